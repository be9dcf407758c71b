use std::fmt;
use std::sync::Arc;

use wasil_yang::NodeId;
use wasil_yang::value::Value;

use super::{Any, List, Meta};

/// A whole datastore: a branch whose children are the top-level nodes.
///
/// A datastore holds no defaults, no empty list and no empty non-presence container.
pub type Tree = Node;

/// A subtree. Cloning one copies a pointer, and changing the clone copies only the way down to
/// the change.
///
/// A node does not know its name: its parent files it under a [`NodeId`]. It is one of
/// - a *leaf*, also an entry of a leaf-list: see [`value`](Self::value);
/// - a *branch*, which is the root, a container, a list entry, an input, an output or a
///   notification: see [`children`](Self::children);
/// - a whole *list* or leaf-list: see [`as_list`](Self::as_list);
/// - *any*data or anyxml: see [`as_any`](Self::as_any).
#[derive(Clone)]
pub struct Node(Repr);

#[derive(Clone)]
enum Repr {
    Leaf(Value),
    /// Sorted by id.
    Branch(Arc<[(NodeId, Node)]>),
    List(Arc<List>),
    Any(Arc<Any>),
    /// Never nested. As a wrapper, metadata costs the nodes without it nothing.
    Annotated(Arc<(Meta, Node)>),
}

impl Node {
    /// A branch with no children.
    pub fn new() -> Self {
        Self(Repr::Branch(Arc::default()))
    }

    pub fn leaf(value: Value) -> Self {
        Self(Repr::Leaf(value))
    }

    /// A branch. Of several children with one id, the first is kept.
    pub fn branch(children: impl IntoIterator<Item = (NodeId, Node)>) -> Self {
        let mut children: Vec<_> = children.into_iter().collect();
        children.sort_by_key(|(id, _)| *id);
        children.dedup_by_key(|(id, _)| *id);
        Self(Repr::Branch(children.into()))
    }

    pub fn list(list: List) -> Self {
        Self(Repr::List(Arc::new(list)))
    }

    pub fn any(content: Any) -> Self {
        Self(Repr::Any(Arc::new(content)))
    }

    /// The value of a leaf or leaf-list entry.
    pub fn value(&self) -> Option<&Value> {
        match self.bare() {
            Repr::Leaf(value) => Some(value),
            _ => None,
        }
    }

    pub fn as_list(&self) -> Option<&List> {
        match self.bare() {
            Repr::List(list) => Some(list),
            _ => None,
        }
    }

    pub fn as_any(&self) -> Option<&Any> {
        match self.bare() {
            Repr::Any(content) => Some(content),
            _ => None,
        }
    }

    pub fn is_branch(&self) -> bool {
        matches!(self.bare(), Repr::Branch(_))
    }

    /// Whether this is a branch with no children or a list with no entries.
    pub fn is_empty(&self) -> bool {
        match self.bare() {
            Repr::Branch(children) => children.is_empty(),
            Repr::List(list) => list.is_empty(),
            _ => false,
        }
    }

    /// A branch's children by rising id, which need not be the schema's order. A list is one child.
    pub fn children(&self) -> &[(NodeId, Node)] {
        match self.bare() {
            Repr::Branch(children) => children,
            _ => &[],
        }
    }

    pub fn child(&self, id: NodeId) -> Option<&Node> {
        self.children().get(self.search(id).ok()?).map(|(_, child)| child)
    }

    /// The value of the child leaf `id`.
    pub fn child_value(&self, id: NodeId) -> Option<&Value> {
        self.child(id)?.value()
    }

    /// The child list or leaf-list `id`.
    pub fn child_list(&self, id: NodeId) -> Option<&List> {
        self.child(id)?.as_list()
    }

    pub fn child_mut(&mut self, id: NodeId) -> Option<&mut Node> {
        let index = self.search(id).ok()?;
        match self.bare_mut() {
            Repr::Branch(children) => {
                Arc::make_mut(children).get_mut(index).map(|(_, child)| child)
            }
            _ => None,
        }
    }

    pub fn as_list_mut(&mut self) -> Option<&mut List> {
        match self.bare_mut() {
            Repr::List(list) => Some(Arc::make_mut(list)),
            _ => None,
        }
    }

    /// Adds or replaces a child of this branch.
    pub fn set_child(&mut self, id: NodeId, child: Node) {
        if let Some(slot) = self.child_mut(id) {
            *slot = child;
        } else if let Err(index) = self.search(id) {
            let (before, after) = self.children().split_at(index);
            let children = before.iter().cloned().chain([(id, child)]).chain(after.iter().cloned());
            *self.bare_mut() = Repr::Branch(children.collect());
        }
    }

    /// Removes a child of this branch; for a list, all its entries.
    pub fn remove_child(&mut self, id: NodeId) -> Option<Node> {
        let removed = self.child(id)?.clone();
        self.retain_children(|other| other != id);
        Some(removed)
    }

    pub fn retain_children(&mut self, mut keep: impl FnMut(NodeId) -> bool) {
        if !self.children().iter().all(|(id, _)| keep(*id)) {
            let kept = self.children().iter().filter(|(id, _)| keep(*id)).cloned().collect();
            *self.bare_mut() = Repr::Branch(kept);
        }
    }

    pub fn meta(&self) -> Option<&Meta> {
        match &self.0 {
            Repr::Annotated(annotated) => Some(&annotated.0),
            _ => None,
        }
    }

    /// Whether a [`View`](crate::View) put this node here as a default.
    pub fn is_default(&self) -> bool {
        self.meta().is_some_and(|meta| meta.is_default)
    }

    /// This node with `meta` in place of the metadata that it had.
    #[must_use]
    pub fn with_meta(self, meta: Option<Meta>) -> Self {
        let bare = if self.meta().is_some() { Self(self.bare().clone()) } else { self };
        match meta.filter(|meta| *meta != Meta::default()) {
            Some(meta) => Self(Repr::Annotated(Arc::new((meta, bare)))),
            None => bare,
        }
    }

    /// Whether the two are known to be equal without looking below them. Leaves compare by value.
    pub fn ptr_eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Repr::Leaf(a), Repr::Leaf(b)) => a == b,
            (Repr::Branch(a), Repr::Branch(b)) => Arc::ptr_eq(a, b),
            (Repr::List(a), Repr::List(b)) => Arc::ptr_eq(a, b),
            (Repr::Any(a), Repr::Any(b)) => Arc::ptr_eq(a, b),
            (Repr::Annotated(a), Repr::Annotated(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }

    fn search(&self, id: NodeId) -> Result<usize, usize> {
        self.children().binary_search_by_key(&id, |(id, _)| *id)
    }

    fn bare(&self) -> &Repr {
        match &self.0 {
            Repr::Annotated(annotated) => &annotated.1.0,
            bare => bare,
        }
    }

    fn bare_mut(&mut self) -> &mut Repr {
        match &mut self.0 {
            Repr::Annotated(annotated) => &mut Arc::make_mut(annotated).1.0,
            bare => bare,
        }
    }
}

impl Default for Node {
    fn default() -> Self {
        Self::new()
    }
}

impl From<Value> for Node {
    fn from(value: Value) -> Self {
        Self::leaf(value)
    }
}

/// Compares content, and skips what the two share.
impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.ptr_eq(other)
            || match (&self.0, &other.0) {
                (Repr::Branch(a), Repr::Branch(b)) => a == b,
                (Repr::List(a), Repr::List(b)) => a == b,
                (Repr::Any(a), Repr::Any(b)) => a == b,
                (Repr::Annotated(a), Repr::Annotated(b)) => a == b,
                _ => false,
            }
    }
}

impl Eq for Node {}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Leaf(value) => value.fmt(f),
            Repr::Branch(children) => {
                f.debug_map().entries(children.iter().map(|(id, child)| (id, child))).finish()
            }
            Repr::List(list) => list.fmt(f),
            Repr::Any(content) => content.fmt(f),
            Repr::Annotated(annotated) => annotated.fmt(f),
        }
    }
}
