use std::ops::Deref;

use crate::Datastore;
use crate::bindings::transactions;
use crate::datastore::Snapshot;

/// A resource that the server either lent for one call or handed over.
#[derive(Debug)]
pub(crate) enum Handle<'a, R> {
    Lent(&'a R),
    Owned(R),
}

impl<R> Deref for Handle<'_, R> {
    type Target = R;

    fn deref(&self) -> &R {
        match self {
            Self::Lent(resource) => resource,
            Self::Owned(resource) => resource,
        }
    }
}

/// Who asked.
#[derive(Debug)]
pub struct Session(pub(crate) transactions::Session);

impl Session {
    /// The NETCONF `session-id`.
    pub fn id(&self) -> u32 {
        self.0.id()
    }

    /// The user's name.
    pub fn user(&self) -> String {
        self.0.user()
    }

    /// The client's address, if it came over the network.
    pub fn peer(&self) -> Option<String> {
        self.0.peer()
    }
}

/// The write in progress.
#[derive(Debug)]
pub struct Transaction<'a>(pub(crate) Handle<'a, transactions::Transaction>);

impl Transaction<'_> {
    /// A number that all its calls share.
    pub fn id(&self) -> u64 {
        self.0.id()
    }

    /// The datastore that it writes.
    pub fn target(&self) -> Datastore {
        self.0.target()
    }

    /// None when the server or a plugin began it.
    pub fn session(&self) -> Option<Session> {
        self.0.session().map(Session)
    }

    /// The plugin that submitted it, if one did.
    pub fn submitter(&self) -> Option<String> {
        self.0.submitter()
    }

    /// Whether it stops after validation: an edit of the candidate, `validate`, or `test-only`.
    pub fn is_validate_only(&self) -> bool {
        self.0.is_validate_only()
    }

    /// Whether it brings a new instance up to date: at boot, at `load`, or on a replay.
    pub fn is_load(&self) -> bool {
        self.0.is_load()
    }

    /// Whether it reverts a confirmed commit or unloads a module, which no plugin can refuse.
    pub fn is_forced(&self) -> bool {
        self.0.is_forced()
    }

    /// The target before the transaction.
    pub fn current(&self) -> Snapshot {
        Snapshot(self.0.current())
    }

    /// The target with all edits so far.
    pub fn proposed(&self) -> Snapshot {
        Snapshot(self.0.proposed())
    }
}
