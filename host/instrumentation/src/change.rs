//! Edits that a plugin makes. Its grants allow them, not the user's access rules.

use std::ops::ControlFlow;

use wasil_data::diff::{ChangeKind, Diff};
use wasil_data::{Edit, Key, Node, Operation, Path, Position, RpcError, Step, Tree};
use wasil_yang::value::Value;
use wasil_yang::{NodeId, NodeKind, Schema};

use crate::authority::Authority;
use crate::crypt_hash::hash_new_passwords;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChangeOperation {
    Create,
    Merge,
    Replace,
    Delete,
    Remove,
    /// Creates an entry at a position.
    Insert,
    /// Gives an existing entry a new position.
    Move,
}

/// One added or submitted edit.
#[derive(Clone, Debug)]
pub struct Change {
    pub operation: ChangeOperation,
    pub path: Path,
    /// A leaf, or a branch with the node's children. The path gives the keys.
    pub content: Option<Node>,
    pub position: Option<Position>,
    /// Calls no hook and no edit handler for it. Only an edit that is added to running may.
    pub skip_callbacks: bool,
}

impl Change {
    pub fn new(operation: ChangeOperation, path: Path) -> Self {
        Self { operation, path, content: None, position: None, skip_callbacks: false }
    }

    /// For a position: the key of the entry at `sibling`, which must be in the same list.
    pub fn sibling_key(&self, sibling: &[Step]) -> Result<Key, RpcError> {
        match (self.path.split_last(), sibling.split_last()) {
            (Some((own, above)), Some((Step { id, key: Some(key), .. }, sibling_above)))
                if own.id == *id && above == sibling_above =>
            {
                Ok(key.clone())
            }
            _ => Err(RpcError::invalid_value("a position must name an entry of the same list")),
        }
    }

    /// Checks what can be checked with no data.
    pub fn to_edit(&self, schema: &Schema, by: &Authority) -> Result<Edit, RpcError> {
        if let Some(node) = self.path.last().map(|step| schema.node(step.id)) {
            if !by.may_edit(&node.module().name) {
                return Err(by.lacks("edit", &node.module().name));
            }
            if !node.is_config() {
                let error = RpcError::invalid_value("only configuration can be edited");
                return Err(error.at(schema, &self.path));
            }
        }
        let positioned = || Some(self.position.clone().unwrap_or(Position::Last));
        let (operation, position) = match self.operation {
            ChangeOperation::Create => (Operation::Create, self.position.clone()),
            ChangeOperation::Merge => (Operation::Merge, self.position.clone()),
            ChangeOperation::Replace => (Operation::Replace, self.position.clone()),
            ChangeOperation::Delete => (Operation::Delete, None),
            ChangeOperation::Remove => (Operation::Remove, None),
            ChangeOperation::Insert => (Operation::Create, positioned()),
            ChangeOperation::Move => (Operation::None, positioned()),
        };
        Edit::at(schema, &self.path, operation, self.content.clone(), position)
    }

    pub fn apply(&self, schema: &Schema, by: &Authority, tree: &Tree) -> Result<Tree, RpcError> {
        let changed = self.to_edit(schema, by)?.apply(schema, tree, Operation::Merge)?;
        let effect = Diff::new(tree, &changed);
        check_effect(schema, by, &effect)?;
        check_references(schema, by, &effect)?;
        hash_new_passwords(schema, tree, &changed)
    }
}

/// An edit also reaches its content, the ancestors that it creates and the cases that it displaces.
fn check_effect(schema: &Schema, by: &Authority, effect: &Diff) -> Result<(), RpcError> {
    let refusal = effect.walk(|path, change| {
        let node = schema.node(change.step.id);
        let is_structural = node.kind() == NodeKind::Container && !node.is_presence();
        let module = &node.module().name;
        if change.is_direct() && !is_structural && !by.may_edit(module) {
            return ControlFlow::Break(by.lacks("edit", module).at(schema, path));
        }
        if !node.is_config() {
            let error = RpcError::invalid_value("only configuration can be edited");
            return ControlFlow::Break(error.at(schema, path));
        }
        // What other modules added to a node goes with it.
        ControlFlow::Continue(change.kind() != ChangeKind::Deleted || !by.may_edit(module))
    });
    refusal.break_value().map_or(Ok(()), Err)
}

/// Refuses an instance-identifier that names a secret: whether it is valid would tell of that.
pub fn check_references(schema: &Schema, by: &Authority, effect: &Diff) -> Result<(), RpcError> {
    let refusal = effect.walk(|path, change| {
        let named = change.new.iter().filter_map(Node::value).flat_map(nodes_named_by);
        match named.map(|id| schema.node(id)).find(|node| by.is_kept_from(*node)) {
            Some(secret) => {
                ControlFlow::Break(by.lacks("secrets", &secret.module().name).at(schema, path))
            }
            None => ControlFlow::Continue(change.new.is_some()),
        }
    });
    refusal.break_value().map_or(Ok(()), Err)
}

/// The schema nodes along an instance-identifier. Other values name none.
pub fn nodes_named_by(value: &Value) -> impl Iterator<Item = NodeId> {
    let steps = match value {
        Value::Instance(instance) => instance.steps.as_slice(),
        _ => &[],
    };
    steps.iter().map(|step| step.node)
}
