//! The `when` conditions, which take away nodes as an edit is made.

use wasil_data::validate::{IndexedTree, Validator};
use wasil_data::{Edit, RequestResult, Tree};

/// A schema's `when` conditions, and a tree in which they have been settled. The nearer the next
/// tree is to that one, the less it costs to settle.
#[derive(Clone)]
pub struct Conditions {
    pub(crate) validator: Validator,
    pub(crate) settled: IndexedTree,
}

impl Conditions {
    pub fn tree(&self) -> &Tree {
        self.settled.tree()
    }

    /// These for `after`, less the nodes whose `when` has turned false. It is an error if `edit` wrote one.
    pub fn settle(&self, before: &Tree, after: &Tree, edit: Option<&Edit>) -> RequestResult<Self> {
        let settled = self.validator.settle_indexed(&self.settled, before, after.clone(), edit)?;
        Ok(Self { validator: self.validator.clone(), settled })
    }
}
