//! Schema nodes to look for in a change.

use rustc_hash::{FxHashMap, FxHashSet};
use wasil_data::diff::changed_children;
use wasil_data::{Node as DataNode, Tree};
use wasil_yang::{Node, NodeId, Schema};

/// Some schema nodes, each with a value, and all their ancestors: where a walk has to go to find them.
#[derive(Clone, Debug)]
pub struct NodeMap<T> {
    nodes: FxHashMap<NodeId, T>,
    above: FxHashSet<NodeId>,
}

pub type NodeSet = NodeMap<()>;

impl<T> Default for NodeMap<T> {
    fn default() -> Self {
        Self { nodes: FxHashMap::default(), above: FxHashSet::default() }
    }
}

impl<T> NodeMap<T> {
    pub fn insert(&mut self, node: Node<'_>, value: T) {
        self.nodes.insert(node.id(), value);
        self.above.extend(node.ancestors().map(Node::id));
    }

    pub fn get(&self, node: NodeId) -> Option<&T> {
        self.nodes.get(&node)
    }

    pub fn contains(&self, node: NodeId) -> bool {
        self.nodes.contains_key(&node)
    }

    /// Whether one of the nodes is below this one.
    pub fn is_above(&self, node: NodeId) -> bool {
        self.above.contains(&node)
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &T)> {
        self.nodes.iter().map(|(node, value)| (*node, value))
    }

    /// Whether the trees differ at or below one of the nodes.
    pub fn differs(&self, old: &Tree, new: &Tree) -> bool {
        !self.is_empty() && self.differs_below(Some(old), Some(new))
    }

    fn differs_below(&self, old: Option<&DataNode>, new: Option<&DataNode>) -> bool {
        changed_children(old, new).any(|(id, old, new)| {
            self.contains(id) || self.is_above(id) && self.differs_within(old, new)
        })
    }

    fn differs_within(&self, old: Option<&DataNode>, new: Option<&DataNode>) -> bool {
        let [old_list, new_list] = [old, new].map(|node| node.and_then(DataNode::as_list));
        let Some(either) = old_list.or(new_list) else { return self.differs_below(old, new) };
        let empty = either.emptied();
        let entries = new_list.unwrap_or(&empty).changes_since(old_list.unwrap_or(&empty));
        entries.iter().any(|entry| self.differs_below(entry.old, entry.new))
    }
}

impl NodeSet {
    /// The topmost configuration nodes of some modules: at the top level, and where they augment.
    pub fn config_of(schema: &Schema, is_wanted: impl Fn(&str) -> bool) -> Self {
        let mut set = Self::default();
        let mut pending = vec![schema.root()];
        while let Some(parent) = pending.pop() {
            for node in parent.data_children().filter(|node| node.is_config()) {
                match is_wanted(&node.module().name) {
                    true => set.insert(node, ()),
                    false => pending.push(node),
                }
            }
        }
        set
    }
}
