//! Instrumentation that runs in another process (SIL-SA), both ends.
//!
//! - [`Subagents`] is the server's end. It shows each connection to the engine as one instance.
//! - [`Subsystem`] is the other end, for plugins. Each has a connection of its own, and so is
//!   routed to, granted and restarted alone, as it is in the server.
//!
//! `docs/subagents.md` describes the messages. All that a sub-agent sends is untrusted.
//!
//! Internal to wasil: this API may change in any release.

mod link;
mod server;
mod subsystem;
mod wire;

pub use server::{Grants, Limits, Policy, SubagentConfig, Subagents};
pub use subsystem::{Address, Error, Subsystem};
use wasil_sandbox::is_name;

/// In a client's `<hello>`, this turns the session into a sub-agent's connection.
pub const CAPABILITY: &str = "urn:wasil:capability:sil-sa:1.0";

/// Another process's words, fit for one line of a log.
fn printable(text: &str) -> String {
    wasil_sandbox::printable(text, 2000)
}
