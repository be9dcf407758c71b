//! What a callback is told of the write in progress.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use parking_lot::Mutex;
use wasil_data::Tree;
use wasil_yang::Schema;

use crate::actor::{Actor, SessionInfo};
use crate::data::{Data, Datastore};
use crate::notification::Notification;

/// One round of a transaction's edit callbacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Phase {
    Validate,
    Apply,
    Commit,
    Rollback,
}

impl Phase {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Validate => "validate",
            Self::Apply => "apply",
            Self::Commit => "commit",
            Self::Rollback => "rollback",
        }
    }
}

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
    id: u64,
    target: Datastore,
    purpose: Purpose,
    actor: Actor,
    current: Data,
    proposed: Mutex<Tree>,
    batches: AtomicU32,
    /// The notifications that wait for the transaction to commit.
    notifications: Mutex<Vec<Notification>>,
}

/// What a transaction is to do.
pub struct Proposal {
    pub target: Datastore,
    pub purpose: Purpose,
    pub actor: Actor,
    /// What the target holds now.
    pub current: Data,
    /// What the target is to hold, before hooks add to that.
    pub proposed: Tree,
}

impl Transaction {
    pub fn new(id: u64, proposal: Proposal) -> Self {
        let Proposal { target, purpose, actor, current, proposed } = proposal;
        Self(Arc::new(Inner {
            id,
            target,
            purpose,
            actor,
            current,
            proposed: Mutex::new(proposed),
            batches: AtomicU32::new(0),
            notifications: Mutex::default(),
        }))
    }

    pub fn id(&self) -> u64 {
        self.0.id
    }

    pub fn target(&self) -> Datastore {
        self.0.target
    }

    pub fn purpose(&self) -> Purpose {
        self.0.purpose
    }

    pub fn actor(&self) -> &Actor {
        &self.0.actor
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

    /// Whether committing it shows a plugin to be of use. One in a crash loop may well get through
    /// its load, and through edits that it or another plugin submits.
    pub fn serves_a_client(&self) -> bool {
        self.session().is_some() && !self.is_load()
    }

    /// How many of `nodes` lengthen the deadline of `plugin`. Other writers wait meanwhile, so an
    /// edit that it submitted itself earns it no time.
    pub fn nodes_earning_time(&self, plugin: &str, nodes: u64) -> u64 {
        if self.submitter() == Some(plugin) { 0 } else { nodes }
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

    /// Whether `phase` catches up on what many commits may have done, as a load does, and the
    /// undoing of edits in doubt. The deadline then counts from the last progress.
    pub fn is_catching_up(&self, phase: Phase) -> bool {
        self.is_load() || self.is_forced() && phase == Phase::Rollback
    }

    pub fn schema(&self) -> &Arc<Schema> {
        &self.0.current.schema
    }

    /// The target before the transaction.
    pub fn current(&self) -> Data {
        self.0.current.clone()
    }

    /// The target with all edits so far.
    pub fn proposed(&self) -> Data {
        Data { schema: Arc::clone(self.schema()), tree: self.proposed_tree() }
    }

    pub fn current_tree(&self) -> &Tree {
        &self.0.current.tree
    }

    pub fn proposed_tree(&self) -> Tree {
        self.0.proposed.lock().clone()
    }

    pub fn propose(&self, tree: Tree) {
        *self.0.proposed.lock() = tree;
    }

    pub fn next_batch_id(&self) -> u32 {
        self.0.batches.fetch_add(1, Ordering::Relaxed)
    }

    /// Keeps a notification back until the transaction commits.
    pub fn hold(&self, notification: Notification) {
        self.0.notifications.lock().push(notification);
    }

    pub fn take_notifications(&self) -> Vec<Notification> {
        std::mem::take(&mut self.0.notifications.lock())
    }
}
