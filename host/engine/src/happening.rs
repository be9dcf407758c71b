//! What the engine reports of itself, for notifications and the audit log.

use std::sync::Arc;
use std::time::Duration;

use wasil_data::diff::Diff;
use wasil_yang::Schema;

use crate::{Datastore, SessionEnd, SessionInfo};

/// Who caused something.
#[derive(Clone, Debug)]
pub enum Actor {
    Server,
    Session(Arc<SessionInfo>),
    /// By a submitted edit.
    Plugin(Arc<str>),
}

impl Actor {
    pub fn session(&self) -> Option<&Arc<SessionInfo>> {
        match self {
            Self::Session(session) => Some(session),
            _ => None,
        }
    }

    pub(crate) fn session_id(&self) -> Option<u32> {
        self.session().map(|session| session.id)
    }
}

#[derive(Clone, Debug)]
pub enum ServerEvent {
    /// The boot has ended. `source` is the file that the configuration came from.
    Startup {
        source: Option<String>,
    },
    SessionStart(Arc<SessionInfo>),
    SessionEnd(Arc<SessionInfo>, SessionEnd),
    /// Running or startup has changed.
    ConfigChange {
        by: Actor,
        /// The plugins that submitted the change or added to it.
        plugins: Vec<Arc<str>>,
        datastore: Datastore,
        /// The schema of both sides of `diff`.
        schema: Arc<Schema>,
        diff: Diff,
    },
    CapabilityChange {
        by: Actor,
        before: Arc<Schema>,
        after: Arc<Schema>,
    },
    ConfirmedCommit {
        by: Actor,
        event: ConfirmEvent,
    },
    Plugin {
        name: Arc<str>,
        event: PluginEvent,
    },
}

/// RFC 6470's `confirm-event`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConfirmEvent {
    Start(Duration),
    Extend(Duration),
    Cancel,
    Timeout,
    Complete,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PluginEvent {
    Failed { cause: String },
    Restarted,
    Quarantined { cause: String },
    SubagentConnected,
    SubagentDisconnected { cause: String },
}
