//! A change that has taken effect.

use std::sync::Arc;
use std::time::SystemTime;

use wasil_data::Diff;
use wasil_instrumentation::{Actor, Datastore};
use wasil_yang::Schema;

/// One change to running or startup. The audit log and the change events are both made from this.
#[derive(Clone, Debug)]
pub struct Commit {
    /// Ids rise, and none is used again after a restart.
    pub id: u64,
    pub time: SystemTime,
    /// Who made it take effect.
    pub committer: Actor,
    /// Who made the edits. With a shared candidate, those need not include the committer.
    pub authors: Vec<Author>,
    pub comment: Option<String>,
    pub datastore: Datastore,
    /// The schema of both sides of `diff`.
    pub schema: Arc<Schema>,
    pub diff: Diff,
}

/// Someone whose edit is part of a commit.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Author {
    User(Arc<str>),
    /// A plugin or sub-agent that submitted an edit, or added to one in a hook.
    Plugin(Arc<str>),
}

impl Author {
    /// None for the server itself.
    pub fn of(actor: &Actor) -> Option<Self> {
        match actor {
            Actor::Server => None,
            Actor::Session(session) => Some(Self::User(session.user.as_str().into())),
            Actor::Plugin(name) => Some(Self::Plugin(Arc::clone(name))),
        }
    }
}

impl Commit {
    /// The plugins among its authors.
    pub fn plugins(&self) -> impl Iterator<Item = &str> {
        self.authors.iter().filter_map(|author| match author {
            Author::Plugin(name) => Some(&**name),
            Author::User(_) => None,
        })
    }
}
