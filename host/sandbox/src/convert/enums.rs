//! Enumerations that have the same cases on both sides.

use wasil_instrumentation::{self as sil, Datastore};

use crate::bindings::imports::{changes, data, registration, transactions};
use crate::bindings::wit;

macro_rules! same_cases {
    ($from:ty => $to:ty: $($case:ident),*) => {
        impl From<$from> for $to {
            fn from(value: $from) -> Self {
                match value { $(<$from>::$case => Self::$case),* }
            }
        }
    };
}

same_cases!(wit::Phase => sil::Phase: Validate, Apply, Commit, Rollback);
same_cases!(sil::Phase => wit::Phase: Validate, Apply, Commit, Rollback);
same_cases!(wit::Datastore => Datastore: Running, Candidate, Startup);
same_cases!(Datastore => wit::Datastore: Running, Candidate, Startup);
same_cases!(data::Extent => wasil_data::flat::Extent: Leaves, WithoutLists, Everything);
same_cases!(registration::Scope => sil::Scope: Node, Subtree);
same_cases!(sil::EditOperation => transactions::EditOperation: Load, Create, Modify, Delete);
same_cases!(changes::ChangeOperation => sil::ChangeOperation:
    Create, Merge, Replace, Delete, Remove, Insert, Move);
