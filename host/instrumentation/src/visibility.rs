//! Which nodes a plugin may see.

use wasil_data::Node as DataNode;
use wasil_yang::{Node, NodeId, Schema};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exposure {
    Hidden,
    /// Something below it is hidden.
    Partial,
    Whole,
}

/// One plugin's view of one schema: its own modules, those that it is granted but for their
/// secrets, and the containers, lists and keys on the way to either.
#[derive(Debug)]
pub struct Visibility(Vec<Exposure>);

impl Visibility {
    pub fn new(schema: &Schema, may_read: impl Fn(Node<'_>) -> bool) -> Self {
        let mut exposures = vec![Exposure::Hidden; schema.node_id_limit()];
        let nodes: Vec<_> = std::iter::once(schema.root()).chain(schema.nodes()).collect();
        // In reverse pre-order, a node's children are settled before it is.
        for node in nodes.into_iter().rev().filter(|node| !node.kind().is_choice_or_case()) {
            let exposure = |child: Node<'_>| exposures[child.id().index()];
            let leads_on = node.visible_children().any(|child| exposure(child) != Exposure::Hidden);
            if leads_on || node.id() == NodeId::ROOT || may_read(node) {
                let whole = |child: Node<'_>| child.is_key() || exposure(child) == Exposure::Whole;
                let is_whole = node.visible_children().all(whole);
                exposures[node.id().index()] =
                    if is_whole { Exposure::Whole } else { Exposure::Partial };
                node.key_ids().iter().for_each(|key| exposures[key.index()] = Exposure::Whole);
            }
        }
        Self(exposures)
    }

    fn exposure(&self, node: NodeId) -> Exposure {
        self.0.get(node.index()).copied().unwrap_or(Exposure::Hidden)
    }

    pub fn may_read(&self, node: NodeId) -> bool {
        self.exposure(node) != Exposure::Hidden
    }

    /// Whether the node and everything below it may be read.
    pub fn may_read_all(&self, node: NodeId) -> bool {
        self.exposure(node) == Exposure::Whole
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
