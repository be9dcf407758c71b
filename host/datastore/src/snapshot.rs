//! All datastores at one moment.

use std::sync::Arc;

use wasil_data::Tree;
use wasil_instrumentation::{Data, Datastore};
use wasil_yang::Schema;

use crate::candidate::Candidate;
use crate::locks::Locks;
use crate::validity::Validity;

/// A schema and the data that goes with it. Holding one delays nobody.
#[derive(Clone, Default)]
pub struct Snapshot {
    pub schema: Arc<Schema>,
    pub running: Tree,
    /// The constraints of the schema, with the indexes that validation keeps for running.
    pub validity: Validity,
    /// The shared candidate. On a server that has none, it is the same as running.
    pub candidate: Candidate,
    /// None on a server that has no startup datastore.
    pub startup: Option<Tree>,
    pub locks: Locks,
}

impl Snapshot {
    /// A datastore's content. One that the server lacks has that of running.
    pub fn tree(&self, datastore: Datastore) -> &Tree {
        match datastore {
            Datastore::Running => &self.running,
            Datastore::Candidate => self.candidate.tree(),
            Datastore::Startup => self.startup.as_ref().unwrap_or(&self.running),
        }
    }

    pub fn data(&self, datastore: Datastore) -> Data {
        Data { schema: Arc::clone(&self.schema), tree: self.tree(datastore).clone() }
    }

    /// Makes running `tree`, which `validity` has checked. The candidate follows.
    pub fn set_running(&mut self, tree: Tree, validity: Validity) {
        self.candidate = self.candidate.following(&tree, &validity);
        (self.running, self.validity) = (tree, validity);
    }

    pub fn discard_changes(&mut self) {
        self.candidate = Candidate::new(&self.running, &self.validity);
    }

    /// Frees the locks of the sessions that have ended. What one of them left in a candidate that
    /// it had locked is discarded in the same step, so nobody can commit it (RFC 6241 section 8.3.5.2).
    pub fn release_abandoned_locks(&mut self) {
        if self.locks.global(Datastore::Candidate).is_some_and(|lock| lock.session.has_ended()) {
            self.discard_changes();
        }
        self.locks.release_abandoned();
    }
}
