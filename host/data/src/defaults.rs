//! The nodes that exist without being set (RFC 7950 sections 7.6.1, 7.7.2 and 7.9.3).

use rustc_hash::FxHashSet;
use wasil_yang::{NodeId, NodeKind, Schema};

use crate::tree::{List, Node};

/// What stands in for the absent child `id` of the branch `parent`: a leaf's default, a list of a
/// leaf-list's defaults, or an empty non-presence container. `when` is not looked at.
pub fn implicit(schema: &Schema, parent: &Node, id: NodeId) -> Option<Node> {
    let definition = schema.node(id);
    let node = match (definition.kind(), definition.defaults()) {
        (NodeKind::Container, _) if !definition.is_presence() => Node::new(),
        (NodeKind::Leaf, [value]) => Node::leaf(value.clone()),
        (NodeKind::LeafList, values @ [_, ..]) => {
            let mut list = List::new(schema, id);
            values.iter().for_each(|value| list.push_value(Node::leaf(value.clone())));
            Node::list(list)
        }
        _ => return None,
    };
    is_in_active_case(schema, parent, id).then_some(node)
}

/// Whether each case around the child `id` is the one that `parent` has data of, or else is the
/// default case.
pub fn is_in_active_case(schema: &Schema, parent: &Node, id: NodeId) -> bool {
    schema.node(id).cases().all(|(choice, case)| {
        let active = active_case(schema, parent, choice.id());
        active.or(choice.default_case().map(|case| case.id())) == Some(case.id())
    })
}

/// The case of `choice` that the branch `parent` has data of.
pub fn active_case(schema: &Schema, parent: &Node, choice: NodeId) -> Option<NodeId> {
    let mut cases = parent.children().iter().flat_map(|(id, _)| schema.node(*id).cases());
    cases.find(|(other, _)| other.id() == choice).map(|(_, case)| case.id())
}

/// Whether `node`, the leaf or whole leaf-list `id`, holds just what its default is.
pub fn equals_default(schema: &Schema, id: NodeId, node: &Node) -> bool {
    let defaults = schema.node(id).defaults();
    match node.as_list() {
        Some(list) if list.len() != defaults.len() => false,
        Some(list) if list.is_ordered() => {
            list.iter().map(|(_, entry)| entry.value()).eq(defaults.iter().map(Some))
        }
        Some(list) => defaults.iter().all(|value| list.contains(&value.clone().into())),
        None => node.value().is_some_and(|value| defaults.contains(value)),
    }
}

/// The state leaves and leaf-lists that have a default, with their ancestors. They let a read pass
/// over all other subtrees.
#[derive(Debug, Default)]
pub struct StateDefaults(FxHashSet<NodeId>);

impl StateDefaults {
    pub fn of(schema: &Schema) -> Self {
        let mut nodes = FxHashSet::default();
        for leaf in schema.nodes().filter(|it| !it.is_config() && !it.defaults().is_empty()) {
            let is_message = |kind: NodeKind| kind.is_operation() || kind == NodeKind::Notification;
            if !leaf.ancestors().any(|it| is_message(it.kind())) {
                nodes.extend(leaf.ancestors().map(|it| it.id()).chain([leaf.id(), NodeId::ROOT]));
            }
        }
        Self(nodes)
    }

    pub fn are_at_or_below(&self, id: NodeId) -> bool {
        self.0.contains(&id)
    }
}
