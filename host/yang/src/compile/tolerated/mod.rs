//! Rules of RFC 7950 and RFC 7952 whose breach leaves a module's meaning clear.
//!
//! Such modules are in use, so nothing here may raise an error: each breach is a warning.

mod extensions;
mod features;
mod references;

pub(super) use references::status_breach;
