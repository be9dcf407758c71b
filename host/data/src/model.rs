//! The questions that data asks of its schema.

use wasil_yang::{NodeId, NodeKind, Schema};

/// A node of the schema, as against one of the data.
pub(crate) type Definition<'s> = wasil_yang::Node<'s>;

/// What a password reads as.
pub const MASK: &str = "****";

/// Whether a leaf or leaf-list has Yuma's `ncx:password`.
pub fn is_password(node: wasil_yang::Node<'_>) -> bool {
    node.extension("yuma-ncx", "password").is_some()
}

pub(crate) trait Model {
    fn name_of(&self, id: NodeId) -> &str;
    fn order_of(&self, id: NodeId) -> u32;
    fn keys_of(&self, id: NodeId) -> &[NodeId];
    fn is_key(&self, id: NodeId) -> bool;
    /// A list or leaf-list.
    fn is_multiple(&self, id: NodeId) -> bool;
    fn is_keyless(&self, id: NodeId) -> bool;
    /// A non-presence container.
    fn is_structural(&self, id: NodeId) -> bool;
    /// Whether its instances are branches.
    fn holds_children(&self, id: NodeId) -> bool;
    /// Whether its entries stay in the order in which they were given.
    fn keeps_order(&self, id: NodeId) -> bool;
    /// Whether two siblings are in different cases of one choice.
    fn excludes(&self, a: NodeId, b: NodeId) -> bool;
}

impl Model for Schema {
    fn name_of(&self, id: NodeId) -> &str {
        self.node(id).name()
    }

    fn order_of(&self, id: NodeId) -> u32 {
        self.node(id).order()
    }

    fn keys_of(&self, id: NodeId) -> &[NodeId] {
        self.node(id).key_ids()
    }

    fn is_key(&self, id: NodeId) -> bool {
        self.node(id).is_key()
    }

    fn is_multiple(&self, id: NodeId) -> bool {
        matches!(self.node(id).kind(), NodeKind::List | NodeKind::LeafList)
    }

    fn is_keyless(&self, id: NodeId) -> bool {
        self.node(id).kind() == NodeKind::List && self.keys_of(id).is_empty()
    }

    fn is_structural(&self, id: NodeId) -> bool {
        let node = self.node(id);
        node.kind() == NodeKind::Container && !node.is_presence()
    }

    fn holds_children(&self, id: NodeId) -> bool {
        use NodeKind::{Anydata, Anyxml, Leaf, LeafList};
        !matches!(self.node(id).kind(), Leaf | LeafList | Anydata | Anyxml)
    }

    fn keeps_order(&self, id: NodeId) -> bool {
        let node = self.node(id);
        match node.kind() {
            NodeKind::LeafList => node.is_user_ordered() || !node.is_config(),
            _ => node.is_user_ordered() && !self.is_keyless(id),
        }
    }

    fn excludes(&self, a: NodeId, b: NodeId) -> bool {
        self.node(a).cases().any(|(choice, case)| {
            self.node(b).cases().any(|other| other.0 == choice && other.1 != case)
        })
    }
}
