//! What a server's basic mode of with-defaults changes about edits (RFC 6243 section 2).

use wasil_yang::{NodeId, Schema};

use crate::diff::changed_children;
use crate::model::Model;
use crate::path::Step;
use crate::tree::{Cursor, List, Node, Tree};
use crate::view::{View, WithDefaults};
use crate::{defaults, xpath};

/// Whether `report-all` shows a node at `path`, which `tree` does not hold.
pub(super) fn is_reported_as_default(schema: &Schema, tree: &Tree, path: &[Step]) -> bool {
    let when = |at: &Cursor, id| xpath::when_holds(schema, at, id);
    let view = View { defaults: WithDefaults::ReportAll, when: Some(&when), ..View::new(schema) };
    let reached = path.iter().try_fold(Cursor::new(tree.clone()), |at, step| {
        let child = view.child(&at, step.id)?;
        let node = match &step.key {
            Some(key) => child.as_list()?.get(key)?.clone(),
            None => child,
        };
        Some(at.adopt(step.clone(), node))
    });
    tree.get(path).is_none() && reached.is_some_and(|at| view.subtree(&at).is_some())
}

/// The branch `new` without the leaves and leaf-lists that were set to their defaults since `old`.
/// None if it has no such node.
pub(super) fn trimmed(schema: &Schema, old: Option<&Node>, new: &Node) -> Option<Node> {
    let mut result: Option<Node> = None;
    for (id, old, child) in changed_children(old, Some(new)) {
        let Some(child) = child else { continue };
        let remainder = match child.as_list() {
            _ if !schema.holds_children(id) => {
                if !is_plain_default(schema, id, child) {
                    continue;
                }
                None
            }
            Some(list) => match trimmed_entries(schema, old.and_then(Node::as_list), list) {
                Some(list) => Some(Node::list(list)),
                None => continue,
            },
            None => match trimmed(schema, old, child) {
                Some(branch) => Some(branch).filter(|it| !it.is_void(schema, &Step::new(id))),
                None => continue,
            },
        };
        let mut parent = result.clone().unwrap_or_else(|| new.clone());
        match remainder {
            Some(remainder) => parent.set_child(id, remainder),
            None => drop(parent.remove_child(id)),
        }
        // A default that is all there is of a case must stay, or the case would go with it.
        if defaults::is_in_active_case(schema, &parent, id) {
            result = Some(parent);
        }
    }
    result
}

fn trimmed_entries(schema: &Schema, old: Option<&List>, new: &List) -> Option<List> {
    let (empty, mut result) = (new.emptied(), None);
    for change in new.changes_since(old.unwrap_or(&empty)) {
        if let Some(entry) = change.new.and_then(|entry| trimmed(schema, change.old, entry)) {
            result.get_or_insert_with(|| new.clone()).insert(change.key.clone(), entry);
        }
    }
    result
}

/// Annotations would be lost with the node.
fn is_plain_default(schema: &Schema, id: NodeId, node: &Node) -> bool {
    !schema.is_key(id)
        && defaults::equals_default(schema, id, node)
        && node.instances(id).all(|(_, it)| it.meta().is_none())
}
