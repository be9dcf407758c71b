//! What a callback is told of the write in progress.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use parking_lot::Mutex;
use wasil_data::Tree;
use wasil_yang::Schema;

use crate::events::Notification;
use crate::{Actor, Data, Datastore, SessionInfo};

/// Why a transaction runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// An edit, copy or restore of its target.
    Edit,
    /// `commit`.
    Commit,
    /// `validate`, or an edit with `test-only`.
    Validate,
    /// Bringing a new instance up to date: at boot, at `load` or `upgrade`, or on a replay.
    Load,
    /// The revert of a confirmed commit, or an unload. No plugin can refuse it.
    Forced,
}

/// A write in progress. Clones are the same transaction.
#[derive(Clone)]
pub struct Transaction(Arc<Inner>);

struct Inner {
    opening: Opening,
    proposed: Mutex<Tree>,
    batches: AtomicU32,
    /// Held back until the transaction commits.
    notifications: Mutex<Vec<Notification>>,
}

/// What is fixed when a transaction begins.
#[derive(Clone)]
pub(crate) struct Opening {
    pub id: u64,
    pub target: Datastore,
    pub purpose: Purpose,
    pub actor: Actor,
    pub schema: Arc<Schema>,
    pub current: Tree,
}

impl Transaction {
    pub(crate) fn new(opening: Opening, proposed: Tree) -> Self {
        Self(Arc::new(Inner {
            opening,
            proposed: Mutex::new(proposed),
            batches: AtomicU32::new(0),
            notifications: Mutex::default(),
        }))
    }

    pub fn id(&self) -> u64 {
        self.0.opening.id
    }

    pub fn target(&self) -> Datastore {
        self.0.opening.target
    }

    pub fn purpose(&self) -> Purpose {
        self.0.opening.purpose
    }

    pub fn actor(&self) -> &Actor {
        &self.0.opening.actor
    }

    /// None when the server or a plugin began it.
    pub fn session(&self) -> Option<&Arc<SessionInfo>> {
        self.actor().session()
    }

    /// The plugin that submitted it, if one did.
    pub fn submitter(&self) -> Option<&str> {
        match self.actor() {
            Actor::Plugin(name) => Some(name),
            _ => None,
        }
    }

    /// Whether it stops after validation: an edit of the candidate, `validate`, or `test-only`.
    pub fn is_validate_only(&self) -> bool {
        self.purpose() == Purpose::Validate || self.target() != Datastore::Running
    }

    pub fn is_load(&self) -> bool {
        self.purpose() == Purpose::Load
    }

    pub fn is_forced(&self) -> bool {
        self.purpose() == Purpose::Forced
    }

    pub fn schema(&self) -> &Arc<Schema> {
        &self.0.opening.schema
    }

    /// The target before the transaction.
    pub fn current(&self) -> Data {
        Data { schema: Arc::clone(self.schema()), tree: self.current_tree().clone() }
    }

    /// The target with all edits so far.
    pub fn proposed(&self) -> Data {
        Data { schema: Arc::clone(self.schema()), tree: self.proposed_tree() }
    }

    pub(crate) fn current_tree(&self) -> &Tree {
        &self.0.opening.current
    }

    pub(crate) fn proposed_tree(&self) -> Tree {
        self.0.proposed.lock().clone()
    }

    pub(crate) fn propose(&self, tree: Tree) {
        *self.0.proposed.lock() = tree;
    }

    pub(crate) fn next_batch_id(&self) -> u32 {
        self.0.batches.fetch_add(1, Ordering::Relaxed)
    }

    pub(crate) fn hold(&self, notification: Notification) {
        self.0.notifications.lock().push(notification);
    }

    pub(crate) fn take_notifications(&self) -> Vec<Notification> {
        std::mem::take(&mut self.0.notifications.lock())
    }
}
