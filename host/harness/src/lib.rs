//! Runs a plugin against the real engine on a virtual clock.
//!
//! Every kind of test is a sequence of steps on a rig: one engine and sandbox of its own. The steps
//! come from a scenario file, from the automatic checks, or from `wasil-test` through
//! [`Subject::serve`]. `docs/harness.md` is their manual.
//!
//! Internal to wasil: this API may change in any release.

mod checks;
mod failure;
mod generate;
mod interactive;
mod machine;
mod probe;
mod rig;
mod scenario;
mod step;
mod suite;

use std::io;
use std::path::PathBuf;

pub use generate::smallest_config;
pub use suite::{Selection, Subject, Summary};

/// Why tests could not be run.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot read {}", path.display())]
    Read { path: PathBuf, source: io::Error },
    #[error("{}:{line}: {message}", path.display())]
    Scenario { path: PathBuf, line: usize, message: String },
    #[error("{} is not a plugin", path.display())]
    Plugin { path: PathBuf, source: wasil_sandbox::FileError },
    #[error("{0}")]
    Setup(String),
    #[error(transparent)]
    Io(#[from] io::Error),
}
