use std::fmt;
use std::sync::Arc;

use wasil_yang::value::Value;
use wasil_yang::{NodeId, Schema};

use super::{Key, Node, Tree};
use crate::path::{Path, Step};

/// A node of a snapshot, with its ancestors. It is at the root, a container, a leaf, anydata or
/// one entry, never at a whole list. Cloning one copies a pointer.
#[derive(Clone)]
pub struct Cursor(Arc<NodeWithAncestors>);

struct NodeWithAncestors {
    node: Node,
    above: Option<(Cursor, Step)>,
    depth: usize,
}

impl Cursor {
    /// A cursor at the root of `tree`.
    pub fn new(tree: Tree) -> Self {
        Self(Arc::new(NodeWithAncestors { node: tree, above: None, depth: 0 }))
    }

    pub fn node(&self) -> &Node {
        &self.0.node
    }

    pub fn value(&self) -> Option<&Value> {
        self.node().value()
    }

    /// The step from the parent to here; none at the root.
    pub fn step(&self) -> Option<&Step> {
        self.0.above.as_ref().map(|(_, step)| step)
    }

    /// The schema node; none at the root.
    pub fn id(&self) -> Option<NodeId> {
        self.step().map(|step| step.id)
    }

    pub fn key(&self) -> Option<&Key> {
        self.step()?.key.as_ref()
    }

    /// 0 at the root.
    pub fn depth(&self) -> usize {
        self.0.depth
    }

    pub fn parent(&self) -> Option<&Cursor> {
        self.0.above.as_ref().map(|(parent, _)| parent)
    }

    /// This cursor, its parent, and so on up to the root.
    pub fn ancestors(&self) -> impl Iterator<Item = &Cursor> {
        std::iter::successors(Some(self), |cursor| cursor.parent())
    }

    pub fn root(&self) -> &Cursor {
        self.ancestors().last().unwrap_or(self)
    }

    pub fn path(&self) -> Path {
        let steps: Vec<_> = self.ancestors().filter_map(Cursor::step).collect();
        steps.into_iter().rev().cloned().collect()
    }

    /// A cursor at `node` as a child of this one, whether or not the tree holds it. This is how
    /// defaults, inputs and notifications get their ancestors.
    #[must_use]
    pub fn adopt(&self, step: Step, node: Node) -> Cursor {
        Self(Arc::new(NodeWithAncestors {
            node,
            above: Some((self.clone(), step)),
            depth: self.depth() + 1,
        }))
    }

    /// The child container, leaf or anydata `id`.
    pub fn child(&self, id: NodeId) -> Option<Cursor> {
        self.enter(&Step::new(id))
    }

    /// One entry of the child list or leaf-list `id`.
    pub fn entry(&self, id: NodeId, key: &Key) -> Option<Cursor> {
        self.enter(&Step::entry(id, key.clone()))
    }

    pub fn enter(&self, step: &Step) -> Option<Cursor> {
        let node = self.node().step(step).filter(|node| node.as_list().is_none())?;
        Some(self.adopt(step.clone(), node.clone()))
    }

    /// The node that `steps` lead to from here.
    pub fn descend(&self, steps: &[Step]) -> Option<Cursor> {
        steps.iter().try_fold(self.clone(), |cursor, step| cursor.enter(step))
    }

    /// Like [`descend`](Self::descend), with bare nodes for those that the tree lacks.
    #[must_use]
    pub fn reach(&self, schema: &Schema, steps: &[Step]) -> Cursor {
        steps.iter().fold(self.clone(), |at, step| {
            at.enter(step).unwrap_or_else(|| at.adopt(step.clone(), Node::stub(schema, step)))
        })
    }

    /// The instances of the child `id`: the node, or each entry in order.
    pub fn instances(&self, id: NodeId) -> impl Iterator<Item = Cursor> {
        let instances = self.node().child(id).into_iter().flat_map(move |node| node.instances(id));
        instances.map(|(step, node)| self.adopt(step, node.clone()))
    }

    /// All children, in document order.
    pub fn children(&self, schema: &Schema) -> impl Iterator<Item = Cursor> + use<'_> {
        self.node().children_in_order(schema).into_iter().flat_map(|(id, _)| self.instances(id))
    }
}

/// Cursors are equal when they have the same path.
impl PartialEq for Cursor {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || self.step() == other.step() && self.parent() == other.parent()
    }
}

impl Eq for Cursor {}

impl fmt::Debug for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Cursor").field(&self.path()).finish()
    }
}
