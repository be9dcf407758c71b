//! The datastores by name, and their content.

use std::fmt;
use std::sync::Arc;

use wasil_data::Tree;
use wasil_yang::Schema;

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
