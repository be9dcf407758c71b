//! Which instance-identifiers a change can leave without their instance.
//!
//! The schema cannot say what one reads, so each is filed in an index under the path that it names.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use wasil_yang::value::{Kind, Selector, Type, Value};
use wasil_yang::{NodeId, NodeKind, Schema};

use super::index::IndexId;
use super::indexed_tree::Indexes;
use super::rule::{Check, Rule};
use crate::diff::{ChangeKind, Diff};
use crate::model::Definition;
use crate::tree::Key;
use crate::xpath::lineage;
use crate::xpath::reads::may_be_implicit;

/// Whether `rule` asks for nothing but the instance that a stored value names.
pub(super) fn is_instance_reference(schema: &Schema, rule: &Rule) -> bool {
    let owner = schema.node(rule.owner);
    let members = owner.ty().into_iter().flat_map(Type::members);
    let mut references = members.filter(|member| member.requires_instance());
    rule.check == Check::Reference
        && owner.defaults().is_empty()
        && references.all(|member| matches!(member.kind, Kind::InstanceIdentifier { .. }))
}

/// The nodes that may cease to exist though nothing on the way to them is deleted: the defaults and
/// non-presence containers that depend on a `when`, on a case, or on a leaf-list being empty.
pub(super) fn conditional_targets(schema: &Schema) -> BTreeSet<NodeId> {
    let has_condition = |node: Definition<'_>| {
        node.kind() == NodeKind::LeafList
            || node.all_whens().next().is_some()
            || node.cases().next().is_some()
    };
    let is_conditional = |&node: &Definition<'_>| {
        node.is_config() && lineage(node).take_while(|&it| may_be_implicit(it)).any(has_condition)
    };
    schema.nodes().filter(is_conditional).map(Definition::id).collect()
}

/// Each node and key on the way to the target, so that all targets below a node sort together. It
/// is empty for a target that any change may take away. Another member of a union has none.
pub(super) fn target_terms(value: &Value, conditional: &BTreeSet<NodeId>) -> Option<Key> {
    let Value::Instance(instance) = value else { return None };
    let has_position = instance.steps.iter().any(|it| matches!(it.selector, Selector::Position(_)));
    if has_position || instance.steps.last().is_some_and(|it| conditional.contains(&it.node)) {
        return Some(Key::from_iter([]));
    }
    let mut terms = Vec::new();
    for step in &instance.steps {
        terms.push(node_term(step.node));
        match &step.selector {
            Selector::Keys(keys) => terms.extend(keys.iter().map(|(_, value)| value.clone())),
            Selector::Value(value) => terms.push(value.clone()),
            Selector::None | Selector::Position(_) => {}
        }
    }
    Some(terms.into_iter().collect())
}

/// The terms of each subtree that is deleted.
pub(super) fn deleted_subtrees(diff: &Diff) -> Vec<Key> {
    let mut deleted = Vec::new();
    let _ = diff.walk(|path, change| {
        if change.kind() == ChangeKind::Deleted {
            let terms = path.iter().flat_map(|step| {
                let key = step.key.iter().flat_map(|key| key.iter().cloned());
                std::iter::once(node_term(step.id)).chain(key)
            });
            deleted.push(terms.collect());
        }
        ControlFlow::<(), _>::Continue(change.kind() == ChangeKind::Modified)
    });
    deleted
}

/// The keys on the way to each entry whose reference may have lost its instance.
pub(super) fn endangered_entries<'a>(
    indexes: &'a Indexes<'_>,
    index: IndexId,
    deleted: &'a [Key],
) -> impl Iterator<Item = &'a Key> {
    let after_any_change = indexes.find(index, Key::from_iter([]), Key::from_iter([]));
    after_any_change.chain(deleted.iter().flat_map(move |it| indexes.find_by_prefix(index, it)))
}

fn node_term(node: NodeId) -> Value {
    Value::Uint64(node.index() as u64)
}
