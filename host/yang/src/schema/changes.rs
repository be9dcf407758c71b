//! Which nodes differ between a schema and one that was compiled from it.

use rustc_hash::FxHashSet;

use super::{Node, Schema};
use crate::NodeId;
use crate::value::{Kind, Type};

/// See [`Schema::changes_since`]. Each list is in schema order.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SchemaChanges {
    /// The nodes that only the new schema has, with all their descendants.
    pub added: Vec<NodeId>,
    /// The nodes that only the old schema has, with all their descendants.
    pub removed: Vec<NodeId>,
    /// The nodes of both whose kind, type, keys, defaults or constraints differ, or whose values
    /// may name an identity or a node that is gone.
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
    pub fn changes_since(&self, old: &Schema) -> SchemaChanges {
        let only_in = |one: &Schema, other: &Schema| -> Vec<NodeId> {
            one.nodes().map(Node::id).filter(|&id| other.get(id).is_none()).collect()
        };
        let (added, removed) = (only_in(self, old), only_in(old, self));
        let lost = Lost {
            nodes: !removed.is_empty(),
            identities: old.identities().filter(|it| it.enabled).any(|before| {
                let now = self.identity(before.id);
                !now.enabled || !before.ancestors.iter().all(|&base| now.is_derived_from(base))
            }),
        };
        let is_changed = |now: &Node<'_>| {
            old.get(now.id()).is_some_and(|before| {
                !is_same(before, *now) || now.ty().is_some_and(|ty| lost.may_affect(ty))
            })
        };
        let changed: Vec<_> = self.nodes().filter(is_changed).map(Node::id).collect();

        let mut touched = FxHashSet::default();
        for (schema, ids) in [(self, &added), (old, &removed), (self, &changed)] {
            for node in ids.iter().map(|&id| schema.node(id)) {
                touched.insert(node.id());
                for ancestor in node.ancestors() {
                    if !touched.insert(ancestor.id()) {
                        break;
                    }
                }
            }
        }
        SchemaChanges { added, removed, changed, touched }
    }
}

impl Node<'_> {
    /// Whether it has the kind, type, keys, defaults, constraints and marks that `old` has, in
    /// the schema that this one was compiled from.
    pub fn is_defined_like(self, old: Node<'_>) -> bool {
        is_same(old, self)
            && all_same(old.extensions(), self.extensions(), |a, b| {
                (a.module, a.name(), a.argument()) == (b.module, b.name(), b.argument())
            })
    }
}

/// What values could name in the old schema, and no longer can.
struct Lost {
    nodes: bool,
    identities: bool,
}

impl Lost {
    fn may_affect(&self, ty: &Type) -> bool {
        ty.members().any(|member| match &member.kind {
            Kind::Identityref { .. } => self.identities,
            Kind::InstanceIdentifier { .. } => self.nodes || self.identities,
            Kind::Leafref(leafref) => {
                leafref.target.iter().any(|it| self.may_affect(&it.value_type))
            }
            _ => false,
        })
    }
}

fn is_same(old: Node<'_>, new: Node<'_>) -> bool {
    let shape = |node: Node<'_>| {
        let flags =
            [node.is_config(), node.is_mandatory(), node.is_presence(), node.is_user_ordered()];
        let default_case = node.default_case().map(Node::id);
        (node.kind(), flags, node.is_key(), node.min_elements(), node.max_elements(), default_case)
    };
    shape(old) == shape(new)
        && old.namespace() == new.namespace()
        && old.key_ids() == new.key_ids()
        && old.ty() == new.ty()
        && old.defaults() == new.defaults()
        && all_same(old.musts(), new.musts(), |a, b| a.xpath == b.xpath)
        && all_same(old.whens(), new.whens(), |a, b| a.xpath == b.xpath && a.context == b.context)
        && all_same(old.uniques(), new.uniques(), |a, b| a.leaves == b.leaves)
}

fn all_same<T>(old: &[T], new: &[T], is_same: impl Fn(&T, &T) -> bool) -> bool {
    old.len() == new.len() && old.iter().zip(new).all(|(a, b)| is_same(a, b))
}
