//! What only the writer needs to know.

use std::sync::Arc;

use tokio::sync::watch;
use tokio::time::Instant;
use wasil_data::Tree;
use wasil_datastore::Validity;
use wasil_instrumentation::SessionInfo;

/// What one writer leaves for the next.
pub(crate) struct WriterState {
    pending: Option<PendingCommit>,
    /// Tells those who are not the writer when the pending commit is to be reverted.
    pub expiry: watch::Sender<Option<Expiry>>,
    pub is_shut_down: bool,
}

/// A confirmed commit that waits for its confirmation.
pub(crate) struct PendingCommit {
    /// Running before the first of the confirmed commits in a row.
    pub before: Tree,
    /// The indexes that validation had for `before`.
    pub validity: Validity,
    pub session: Arc<SessionInfo>,
    /// With this, it outlives its session, and any session that knows it may confirm.
    pub persist: Option<String>,
    pub deadline: Instant,
}

/// What would end a pending confirmed commit.
#[derive(Clone, Copy)]
pub(crate) struct Expiry {
    pub deadline: Instant,
    /// The session whose end reverts it, unless it is persistent.
    pub session: Option<u32>,
}

impl WriterState {
    pub fn new() -> Self {
        Self { pending: None, expiry: watch::Sender::default(), is_shut_down: false }
    }

    pub fn pending(&self) -> Option<&PendingCommit> {
        self.pending.as_ref()
    }

    /// Returns the one that was pending before.
    pub fn set_pending(&mut self, pending: Option<PendingCommit>) -> Option<PendingCommit> {
        if pending.is_some() || self.pending.is_some() {
            self.expiry.send_replace(pending.as_ref().map(|it| Expiry {
                deadline: it.deadline,
                session: it.persist.is_none().then_some(it.session.id),
            }));
        }
        std::mem::replace(&mut self.pending, pending)
    }

    /// Changes what a revert would go back to, as a change of the modules must.
    pub fn set_restore_point(&mut self, before: Tree, validity: Validity) {
        if let Some(pending) = &mut self.pending {
            (pending.before, pending.validity) = (before, validity);
        }
    }
}
