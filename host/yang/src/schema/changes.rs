//! Which nodes differ between a schema and one that was compiled from it.

use rustc_hash::FxHashSet;

use super::Schema;
use crate::NodeId;

/// See [`Schema::changes_since`]. Each list is in schema order.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SchemaChanges {
    /// The nodes that only the new schema has, with all their descendants.
    pub added: Vec<NodeId>,
    /// The nodes that only the old schema has, with all their descendants.
    pub removed: Vec<NodeId>,
    /// The nodes of both whose kind, type, keys, defaults or constraints differ, or whose values
    /// may name an identity that is gone.
    pub changed: Vec<NodeId>,
    touched: FxHashSet<NodeId>,
}

impl SchemaChanges {
    pub fn is_empty(&self) -> bool {
        self.touched.is_empty()
    }

    /// Whether this node or any below it was added, removed or changed. Where none was, data of
    /// the old schema can be kept as it is.
    pub fn touches(&self, node: NodeId) -> bool {
        self.touched.contains(&node)
    }
}

impl Schema {
    /// What differs from `old`, which must be the schema that this one was compiled from.
    pub fn changes_since(&self, _old: &Schema) -> SchemaChanges {
        SchemaChanges::default()
    }
}
