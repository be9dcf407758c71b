//! Tests a wasil plugin from `cargo test`.
//!
//! A [`Harness`] runs the real component in the real engine and sandbox, with no server, no sockets
//! and a virtual clock. It does so by driving the `wasil` binary, so this crate builds in seconds.
//!
//! ```no_run
//! use wasil_test::{Harness, json};
//!
//! # fn main() -> wasil_test::Result {
//! let mut toaster = Harness::new()?;
//! toaster.set("/toaster", json!({}))?;
//! toaster.commit()?;
//! toaster.call("make-toast", json!({ "toasterDoneness": 10 }))?;
//! toaster.advance(std::time::Duration::from_secs(120))?;
//! assert_eq!(toaster.notification("toastDone")?, json!({ "toastStatus": "done" }));
//! # Ok(()) }
//! ```
//!
//! Paths and data are those of RFC 7951, where a name needs its module only if it is ambiguous.
//! Each method is a step of a scenario file: see wasil's `docs/harness.md`.

mod error;
mod harness;
mod process;
mod program;

pub use error::{Error, Result};
pub use harness::{Harness, Phase};
pub use program::Program;
pub use serde_json::{Value, json};
