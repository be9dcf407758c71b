//! Instrumentation that runs in wasmtime.
//!
//! A [`Sandbox`] is the engine's loader. It reads a [`PluginFile`], checks its signer, settles its
//! [`Grants`] and [`Limits`], and compiles it in a child process. Each instance then lives in a task
//! of its own, which serves the engine's calls and the plugin's timers, one at a time.
//!
//! Everything in a plugin is untrusted: its code, manifest, YANG, names, log lines and data.
//!
//! Internal to wasil: this API may change in any release.

mod bindings;
mod budget;
mod compile;
mod config;
mod convert;
mod file;
mod grants;
mod host;
mod instance;
mod limits;
mod loader;
mod log;
mod manifest;
mod pins;
mod plugin;
mod process;
mod simulation;
mod units;
mod wasi;

pub use budget::Rate;
pub use compile::{COMPILE_SUBCOMMAND, compile_plugin};
pub use config::{Config, PluginConfig, Policy, PolicySource};
pub use file::{FileError, PluginFile, Signature, Signer, SignerError, TrustedSigners, Untrusted};
pub use grants::{Grants, MissingGrants, ModuleGrant, NetworkGrant, PathGrant, ProgramGrant};
pub use limits::Limits;
pub use loader::{Sandbox, SetupError};
pub use log::printable;
pub use manifest::{Manifest, ManifestError, is_name};
pub use pins::{FileDigest, Version};
pub use simulation::{LogObserver, SimulatedPrograms, SimulatedRun, Simulation};
pub use units::{InvalidSize, Size, deadline, duration};
