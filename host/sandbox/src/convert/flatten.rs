//! From a subtree to the flat list that a plugin is given.

use std::sync::Arc;

use wasil_data::{Cursor, Node, Step, View, WithDefaults};
use wasil_engine::sil::Visibility;
use wasil_yang::{NodeId, NodeKind, Schema};

use super::{Weight, value_of};
use crate::bindings::imports::data::Extent;
use crate::bindings::wit;
use crate::budget::{Allowance, Exceeded};

/// What one plugin sees of trees in one schema. Every read of configuration goes through it.
pub(crate) struct Sight {
    pub schema: Arc<Schema>,
    /// None for data that is all the plugin's own, such as an operation's input.
    pub visibility: Option<Arc<Visibility>>,
    /// Whether defaults that are in use read as if they were set.
    pub defaults: bool,
}

impl Sight {
    pub fn may_read(&self, id: NodeId) -> bool {
        self.visibility.as_ref().is_none_or(|visibility| visibility.may_read(id))
    }

    /// The child `id` of the node at `parent`, a whole list being one child.
    pub fn child(&self, parent: &Cursor, id: NodeId) -> Option<Node> {
        if !self.may_read(id) {
            return None;
        }
        let when = |at: &Cursor, id| wasil_data::validate::when_holds(&self.schema, at, id);
        let defaults = if self.defaults { WithDefaults::ReportAll } else { WithDefaults::Explicit };
        View { defaults, when: Some(&when), ..View::new(&self.schema) }.child(parent, id)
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
}

/// `name`, or `module:name` where the module is not the parent's.
pub(crate) fn item_name(node: wasil_yang::Node<'_>) -> String {
    let parent = node.data_parent().filter(|parent| parent.id() != NodeId::ROOT);
    if parent.is_some_and(|parent| parent.module_id() == node.module_id()) {
        node.name().to_owned()
    } else {
        format!("{}:{}", node.module().name, node.name())
    }
}

/// Stops as soon as the call's allowance is used up, however large the subtree.
pub(crate) struct Flattener<'a> {
    sight: &'a Sight,
    extent: Extent,
    allowance: &'a mut Allowance,
    items: wit::Tree,
}

impl<'a> Flattener<'a> {
    pub fn new(sight: &'a Sight, extent: Extent, allowance: &'a mut Allowance) -> Self {
        Self { sight, extent, allowance, items: Vec::new() }
    }

    pub fn children_of(mut self, parent: &Cursor) -> Result<wit::Tree, Exceeded> {
        self.push_children(parent, 0)?;
        Ok(self.items)
    }

    pub fn instances<'n>(
        mut self,
        parent: &Cursor,
        instances: impl Iterator<Item = (Step, &'n Node)>,
    ) -> Result<wit::Tree, Exceeded> {
        for (step, node) in instances {
            self.push(parent, step, node, 0)?;
        }
        Ok(self.items)
    }

    fn push_children(&mut self, parent: &Cursor, depth: u16) -> Result<(), Exceeded> {
        let sight = self.sight;
        let definition = sight.schema.node(parent.id().unwrap_or(NodeId::ROOT));
        let others = definition.data_children().filter(|child| !child.is_key());
        for child in definition.keys().chain(others) {
            let wanted = match child.kind() {
                NodeKind::List | NodeKind::LeafList => self.extent == Extent::Everything,
                NodeKind::Container => self.extent != Extent::Leaves,
                _ => true,
            };
            let Some(node) = wanted.then(|| sight.child(parent, child.id())).flatten() else { continue };
            let before = self.items.len();
            for (step, instance) in node.instances(child.id()) {
                self.push(parent, step, instance, depth)?;
            }
            let is_structural = child.kind() == NodeKind::Container && !child.is_presence();
            if is_structural && self.items.len() == before + 1 {
                self.items.pop();
            }
        }
        Ok(())
    }

    fn push(&mut self, parent: &Cursor, step: Step, node: &Node, depth: u16) -> Result<(), Exceeded> {
        let name = item_name(self.sight.schema.node(step.id));
        let item = wit::Item { depth, name, value: value_of(node) };
        self.allowance.transfer(item.weight())?;
        self.items.push(item);
        if node.is_branch() {
            self.push_children(&parent.adopt(step, node.clone()), depth.saturating_add(1))?;
        }
        Ok(())
    }
}
