//! Which nodes a plugin may see.

use wasil_data::Node as DataNode;
use wasil_yang::{Node, NodeId, Schema};

use crate::providers::Authority;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Sight {
    Hidden,
    /// Something below it is hidden.
    Partial,
    Whole,
}

/// One plugin's view of one schema: its own modules, those that it is granted but for their
/// secrets, and the containers, lists and keys on the way to either.
#[derive(Debug)]
pub struct Visibility(Vec<Sight>);

impl Visibility {
    pub(crate) fn new(schema: &Schema, authority: &Authority) -> Self {
        let mut sights = vec![Sight::Hidden; schema.node_id_limit()];
        let nodes: Vec<_> = std::iter::once(schema.root()).chain(schema.nodes()).collect();
        // In reverse pre-order, a node's children are settled before it is.
        for node in nodes.into_iter().rev().filter(|node| !node.kind().is_choice_or_case()) {
            let sight = |child: Node<'_>| sights[child.id().index()];
            let leads_on = node.visible_children().any(|child| sight(child) != Sight::Hidden);
            if leads_on || node.id() == NodeId::ROOT || authority.may_read(node) {
                let whole = |child: Node<'_>| child.is_key() || sight(child) == Sight::Whole;
                let is_whole = node.visible_children().all(whole);
                sights[node.id().index()] = if is_whole { Sight::Whole } else { Sight::Partial };
                node.key_ids().iter().for_each(|key| sights[key.index()] = Sight::Whole);
            }
        }
        Self(sights)
    }

    fn sight(&self, node: NodeId) -> Sight {
        self.0.get(node.index()).copied().unwrap_or(Sight::Hidden)
    }

    pub fn may_read(&self, node: NodeId) -> bool {
        self.sight(node) != Sight::Hidden
    }

    /// Whether the node and everything below it may be read.
    pub fn may_read_all(&self, node: NodeId) -> bool {
        self.sight(node) == Sight::Whole
    }

    /// A copy of `node`, which is an instance of `id` or a whole list, without what is hidden. It
    /// shares every subtree in which nothing can be.
    pub fn prune(&self, id: NodeId, node: &DataNode) -> DataNode {
        if self.may_read_all(id) {
            return node.clone();
        }
        if let Some(list) = node.as_list() {
            let mut pruned = list.emptied();
            for (key, entry) in list {
                pruned.insert(key.clone(), self.prune(id, entry));
            }
            return DataNode::list(pruned);
        }
        let visible = node.children().iter().filter(|(id, _)| self.may_read(*id));
        DataNode::branch(visible.map(|(id, child)| (*id, self.prune(*id, child))))
    }
}

/// Whether another module's plugin needs the `secrets` grant to read the node.
pub(crate) fn is_secret(node: Node<'_>) -> bool {
    node.module().name == "ietf-netconf-acm" || wasil_data::is_password(node)
}
