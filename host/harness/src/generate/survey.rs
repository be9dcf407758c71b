//! What is worth knowing of a schema before drawing from it.

use std::collections::HashSet;

use wasil_data::Path;
use wasil_yang::value::Kind;
use wasil_yang::{ModuleId, Schema};

use super::Definition;

/// The way from a key's list entry to the leaf inside it that the key refers to, if it does.
pub(super) fn inner_target(key: Definition<'_>) -> Option<Path> {
    let Kind::Leafref(leafref) = &key.ty()?.kind else { return None };
    let (list, target) =
        (Path::of(key.data_parent()?), key.schema().node(leafref.target.as_ref()?.node));
    let inside = Path::from(Path::of(target).strip_prefix(&list[..])?);
    (!target.is_key() && inside.is_complete(key.schema())).then_some(inside)
}

/// By node id, whether configuring `modules` may involve the node.
pub(super) fn relevant_nodes(schema: &Schema, modules: &[ModuleId]) -> Vec<bool> {
    let mut relevant = vec![false; schema.node_id_limit()];
    let mut pending: Vec<_> =
        schema.nodes().filter(|it| modules.contains(&it.module_id())).collect();
    while let Some(node) = pending.pop() {
        if node.is_config() && !std::mem::replace(&mut relevant[node.id().index()], true) {
            pending.extend(node.parent());
            pending.extend(node.children().filter(|it| it.is_key() || it.is_mandatory_node()));
            let targets = node.ty().into_iter().flat_map(|ty| ty.members()).filter_map(|it| {
                let Kind::Leafref(leafref) = &it.kind else { return None };
                Some(schema.node(leafref.target.as_ref()?.node))
            });
            pending.extend(targets);
        }
    }
    relevant
}

/// The words in the conditions of the relevant nodes. An identity or enum of such a name is likely
/// to be what lets a node exist, as an interface's type does.
pub(super) fn condition_words<'s>(schema: &'s Schema, relevant: &[bool]) -> HashSet<&'s str> {
    let whens =
        schema.nodes().filter(|node| relevant[node.id().index()]).flat_map(Definition::whens);
    let is_outside_name = |it: char| !it.is_alphanumeric() && !"-_.".contains(it);
    whens.flat_map(|when| when.text().split(is_outside_name)).collect()
}
