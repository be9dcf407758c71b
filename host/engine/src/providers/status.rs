//! What `/plugins` shows.

use std::sync::Arc;

use crate::Engine;
use crate::sil::{Profile, Usage};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PluginKind {
    Plugin,
    Subagent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PluginState {
    Running,
    Restarting,
    Quarantined,
    /// It cannot be started, or is not connected.
    Down,
}

impl PluginKind {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Plugin => "plugin",
            Self::Subagent => "subagent",
        }
    }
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
    /// Of its file, in hexadecimal.
    pub sha256: Option<String>,
    pub profile: Profile,
    /// The calls and fuel of all its instances, and the memory of the present one.
    pub usage: Usage,
    pub restarts: u64,
    pub last_error: Option<String>,
}

impl Engine {
    pub fn plugins(&self) -> Vec<PluginStatus> {
        self.snapshot().routes.providers().iter().map(|provider| provider.status()).collect()
    }
}
