//! What `/plugins` shows.

use std::sync::Arc;

use wasil_instrumentation::{PluginKind, Profile, Usage};

/// Whether a plugin or sub-agent can be called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PluginState {
    Running,
    Restarting,
    Quarantined,
    /// It cannot be started, or is not connected.
    Down,
}

impl PluginState {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Restarting => "restarting",
            Self::Quarantined => "quarantined",
            Self::Down => "down",
        }
    }
}

#[derive(Clone, Debug)]
pub struct PluginStatus {
    pub name: Arc<str>,
    pub kind: PluginKind,
    pub state: PluginState,
    pub modules: Vec<String>,
    /// The other modules that its YANG reads or constrains.
    pub references: Vec<String>,
    /// The digest of its file, in hexadecimal.
    pub sha256: Option<String>,
    pub profile: Profile,
    /// The calls and fuel of all its instances, and the memory of the present one.
    pub usage: Usage,
    pub restarts: u64,
    pub last_error: Option<String>,
    /// The paths at which its device may differ from running.
    pub may_differ: Vec<String>,
}
