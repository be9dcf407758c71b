//! The edits of nodes that no tree holds: defaults, as they come into use and go out of use.

use wasil_data::{Cursor, Node as DataNode, Step, Tree, View, WithDefaults, diff, xpath};
use wasil_yang::{Node, NodeId, NodeKind, Schema};

use crate::edit::{EditCall, NodeEdit};
use crate::registration::{NodeHandlers, Registration};

/// Whether the node can be in use without being set, and then holds a default.
pub fn has_defaults(node: Node<'_>) -> bool {
    match node.kind() {
        NodeKind::Container if !node.is_presence() => {
            node.data_children().filter(|it| it.is_config()).any(has_defaults)
        }
        _ => !node.defaults().is_empty(),
    }
}

/// Finds the calls for the handlers of [`NodeRole::DefaultsInUse`](crate::NodeRole::DefaultsInUse).
pub struct DefaultsInUse<'a> {
    pub schema: &'a Schema,
    pub handlers: &'a NodeHandlers,
    /// Whether nothing is to be called for what is below this edit.
    pub stops_at: &'a dyn Fn(&NodeEdit) -> bool,
}

impl DefaultsInUse<'_> {
    /// Parents come before their children. With nothing `before`, all defaults are new.
    pub fn calls(&self, before: Option<&Tree>, after: &Tree) -> Vec<EditCall> {
        let mut calls = Vec::new();
        if !self.handlers.is_empty() {
            let [old, new] = [before, Some(after)].map(|tree| tree.cloned().map(Cursor::new));
            self.visit(NodeId::ROOT, [old.as_ref(), new.as_ref()], &mut calls);
        }
        calls
    }

    /// The node that `steps` lead to, whether it is set or stands in as a default.
    pub fn find(schema: &Schema, root: &Cursor, steps: &[Step]) -> Option<Cursor> {
        steps.iter().try_fold(root.clone(), |parent, step| {
            let child = child_in_use(schema, &parent, step.id)?;
            let node = match &step.key {
                Some(key) => child.as_list()?.get(key)?.clone(),
                None => child,
            };
            Some(parent.adopt(step.clone(), node))
        })
    }

    fn visit(&self, id: NodeId, parents: [Option<&Cursor>; 2], calls: &mut Vec<EditCall>) {
        let children = self.schema.node(id).data_children().map(|child| child.id());
        for id in children.filter(|&id| self.handlers.contains(id) || self.handlers.is_above(id)) {
            let [was_set, is_set] =
                parents.map(|it| it.is_some_and(|it| it.node().child(id).is_some()));
            let [old, new] = parents.map(|parent| {
                let in_use = parent.and_then(|it| child_in_use(self.schema, it, id));
                DataNode::branch(in_use.map(|node| (id, node)))
            });
            for diff::Change { step, old, new, .. } in diff::changes(Some(&old), Some(&new)) {
                // Where either side is set, there is an ordinary edit.
                let is_ordinary = old.is_some() && was_set || new.is_some() && is_set;
                let below = |parent: Option<&Cursor>, node: Option<DataNode>| {
                    Some(parent?.adopt(step.clone(), node?))
                };
                let (old, new) = (below(parents[0], old), below(parents[1], new));
                let Some(edit) = NodeEdit::between(old, new, false) else { continue };
                if let Some(&(handler, _)) = self.handlers.get(id).filter(|_| !is_ordinary) {
                    calls.push(EditCall { handler, edit: edit.clone() });
                }
                if self.handlers.is_above(id) && !(self.stops_at)(&edit) {
                    self.visit(id, [edit.current(), edit.proposed()], calls);
                }
            }
        }
    }
}

impl Registration {
    /// Whether a change brings defaults that it handles into use or out of use. That can happen
    /// with no change to its own nodes, in a new entry of a list that it augments.
    pub fn has_defaults_changed_by(&self, schema: &Schema, before: &Tree, after: &Tree) -> bool {
        let finder =
            DefaultsInUse { schema, handlers: &self.defaults_in_use, stops_at: &|_| false };
        !finder.calls(Some(before), after).is_empty()
    }
}

fn child_in_use(schema: &Schema, parent: &Cursor, id: NodeId) -> Option<DataNode> {
    let when = |at: &Cursor, id| xpath::when_holds(schema, at, id);
    let view = View { defaults: WithDefaults::ReportAll, when: Some(&when), ..View::new(schema) };
    view.child(parent, id)
}
