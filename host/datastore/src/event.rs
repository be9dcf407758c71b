//! What the server reports of itself and of its plugins.

use std::sync::Arc;
use std::time::Duration;

use wasil_instrumentation::{Actor, Notification, SessionInfo};
use wasil_yang::Schema;

use crate::commit::Commit;

/// Something that has happened.
#[derive(Clone, Debug)]
pub enum Event {
    /// The boot has ended. `source` is the file that the configuration came from.
    Startup {
        source: Option<String>,
    },
    SessionStart(Arc<SessionInfo>),
    SessionEnd(Arc<SessionInfo>, SessionEnd),
    Commit(Commit),
    /// A module was loaded, upgraded or unloaded.
    ModulesChanged {
        by: Actor,
        before: Arc<Schema>,
        after: Arc<Schema>,
        /// The new id of the YANG library.
        library_id: Arc<str>,
    },
    ConfirmedCommit {
        by: Actor,
        event: ConfirmEvent,
    },
    Plugin {
        name: Arc<str>,
        event: PluginEvent,
    },
    /// A plugin has sent a notification.
    Notification(Notification),
}

/// Why a session ended: RFC 6470's `termination-reason`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SessionEnd {
    Closed,
    Killed { by: u32 },
    Dropped,
    Timeout,
    BadHello,
    Other,
}

/// A step in the liveness of a confirmed commit: RFC 6470's `confirm-event`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConfirmEvent {
    Start(Duration),
    Extend(Duration),
    Cancel,
    Timeout,
    Complete,
}

/// A change in the health of a plugin or sub-agent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PluginEvent {
    Failed {
        cause: String,
    },
    Restarted,
    Quarantined {
        cause: String,
    },
    /// Edits at these paths could not be undone.
    DeviceMayDiffer {
        cause: String,
        places: Vec<String>,
    },
    SubagentConnected,
    SubagentDisconnected {
        cause: String,
    },
}

impl SessionEnd {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Closed => "closed",
            Self::Killed { .. } => "killed",
            Self::Dropped => "dropped",
            Self::Timeout => "timeout",
            Self::BadHello => "bad-hello",
            Self::Other => "other",
        }
    }
}

impl ConfirmEvent {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Start(_) => "start",
            Self::Extend(_) => "extend",
            Self::Cancel => "cancel",
            Self::Timeout => "timeout",
            Self::Complete => "complete",
        }
    }
}
