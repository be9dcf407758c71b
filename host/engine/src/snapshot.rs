//! The server's whole state at one moment.

use std::fmt;
use std::sync::Arc;

use wasil_data::Tree;
use wasil_data::validate::Validator;
use wasil_yang::Schema;

use crate::{Modules, Routes};

/// A configuration datastore that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Datastore {
    Running,
    Candidate,
    Startup,
}

impl Datastore {
    pub const ALL: [Self; 3] = [Self::Running, Self::Candidate, Self::Startup];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Candidate => "candidate",
            Self::Startup => "startup",
        }
    }
}

impl fmt::Display for Datastore {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.as_str())
    }
}

/// A whole tree, with the schema that gives it meaning.
#[derive(Clone, Debug, Default)]
pub struct Data {
    pub schema: Arc<Schema>,
    pub tree: Tree,
}

/// A schema, with the data and the instrumentation that go with it. Holding one delays nobody.
#[derive(Clone)]
pub struct Snapshot {
    pub schema: Arc<Schema>,
    pub validator: Validator,
    pub running: Tree,
    /// The same as running on a server that has no candidate.
    pub candidate: Tree,
    pub startup: Option<Tree>,
    pub modules: Arc<Modules>,
    pub routes: Arc<Routes>,
}

/// No modules and no data.
impl Default for Snapshot {
    fn default() -> Self {
        let schema = Arc::<Schema>::default();
        Self {
            validator: Validator::new(Arc::clone(&schema)),
            schema,
            running: Tree::new(),
            candidate: Tree::new(),
            startup: None,
            modules: Arc::default(),
            routes: Arc::default(),
        }
    }
}

impl Snapshot {
    /// A datastore's content. Ask [`Engine::require`](crate::Engine::require) whether it exists.
    pub fn tree(&self, datastore: Datastore) -> &Tree {
        match datastore {
            Datastore::Running => &self.running,
            Datastore::Candidate => &self.candidate,
            Datastore::Startup => self.startup.as_ref().unwrap_or(&self.running),
        }
    }

    pub fn data(&self, datastore: Datastore) -> Data {
        Data { schema: Arc::clone(&self.schema), tree: self.tree(datastore).clone() }
    }

    /// Whether the candidate has changes that were neither committed nor discarded.
    pub fn is_candidate_modified(&self) -> bool {
        self.candidate != self.running
    }
}
