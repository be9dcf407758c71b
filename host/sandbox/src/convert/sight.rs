//! What a plugin sees of configuration. Every read goes through here.

use std::sync::Arc;

use wasil_data::flat::{self, Extent};
use wasil_data::{Access, Cursor, Node, RpcError, Step, Tree, View, WithDefaults};
use wasil_instrumentation::Visibility;
use wasil_yang::xpath::XPath;
use wasil_yang::{NodeId, Schema};

use super::tree::tree_to_guest;
use crate::bindings::wit;

/// One plugin's view of trees in one schema: what it may read, with the defaults in use.
pub(crate) struct Sight {
    pub schema: Arc<Schema>,
    pub visibility: Arc<Visibility>,
}

impl Sight {
    pub fn may_read(&self, id: NodeId) -> bool {
        self.visibility.may_read(id)
    }

    /// The child `id` of the node at `parent`, a whole list being one child. It may hold hidden
    /// nodes still, so it must be read through this sight too.
    pub fn child(&self, parent: &Cursor, id: NodeId) -> Option<Node> {
        self.may_read(id).then(|| self.view(id, |view| view.child(parent, id)))?
    }

    pub fn enter(&self, parent: &Cursor, step: &Step) -> Option<Cursor> {
        let child = self.child(parent, step.id)?;
        let node = match (&step.key, child.as_list()) {
            (Some(key), Some(list)) => list.get(key)?.clone(),
            (None, None) => child,
            _ => return None,
        };
        Some(parent.adopt(step.clone(), node))
    }

    /// The value of a leaf, or the content of anydata.
    pub fn value(&self, at: &Cursor) -> Option<wit::Value> {
        let id = at.id().filter(|_| !at.node().is_branch())?;
        self.nodes(id, [at.clone()], Extent::Leaves).pop()?.value
    }

    pub fn children(&self, at: &Cursor, extent: Extent) -> wit::Tree {
        let id = at.id().unwrap_or(NodeId::ROOT);
        tree_to_guest(self.view(id, |view| flat::children(view, at, extent)))
    }

    /// Instances of `id`, each at depth 0.
    pub fn nodes(
        &self,
        id: NodeId,
        nodes: impl IntoIterator<Item = Cursor>,
        extent: Extent,
    ) -> wit::Tree {
        let mut items = Vec::new();
        self.view(id, |view| {
            nodes.into_iter().for_each(|at| flat::push_node(view, &at, extent, &mut items));
        });
        tree_to_guest(items)
    }

    /// The expression sees only what the plugin may, so no predicate tells of the rest.
    pub fn select(
        &self,
        tree: &Tree,
        xpath: &XPath,
        max_steps: u64,
    ) -> Result<Vec<Cursor>, RpcError> {
        self.view(NodeId::ROOT, |view| wasil_data::xpath::select(view, tree, xpath, max_steps))
    }

    /// Calls `read` with the view of instances of `id`.
    fn view<T>(&self, id: NodeId, read: impl FnOnce(&View<'_>) -> T) -> T {
        let when = |at: &Cursor, id| wasil_data::xpath::when_holds(&self.schema, at, id);
        let access = |at: &Cursor| match at.id().unwrap_or(NodeId::ROOT) {
            id if self.visibility.may_read_all(id) => Access::Granted,
            id if self.visibility.may_read(id) => Access::Partial,
            _ => Access::Denied,
        };
        read(&View {
            defaults: WithDefaults::ReportAll,
            when: Some(&when),
            access: (!self.visibility.may_read_all(id)).then_some(&access),
            ..View::new(&self.schema)
        })
    }
}
