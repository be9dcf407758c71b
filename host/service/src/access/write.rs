//! Which changes a user may make (RFC 8341 section 3.2.5).

use wasil_data::{
    Change, ChangeKind, Edit, ErrorTag, Node as DataNode, Path, Payload, RpcError, Step, Tree,
    diff, is_password,
};
use wasil_yang::{Node, NodeKind};

use super::marks::is_reserved;
use super::permissions::Permissions;
use super::right::Right;

/// Checks each node that differs. It skips the subtrees in which everything is allowed.
pub(super) fn check_change(
    permissions: &Permissions,
    before: &Tree,
    after: &Tree,
) -> Result<(), RpcError> {
    check_children(permissions, &mut Path::root(), Some(before), Some(after))
}

fn check_children(
    permissions: &Permissions,
    path: &mut Path,
    old: Option<&DataNode>,
    new: Option<&DataNode>,
) -> Result<(), RpcError> {
    let needed: &[Right] = match (old, new) {
        (None, _) => &[Right::Create],
        (_, None) => &[Right::Delete],
        _ => &Right::WRITES,
    };
    if needed.iter().all(|&right| permissions.allows_throughout(right, path)) {
        return Ok(());
    }
    for change in diff::changes(old, new) {
        let node = permissions.schema().node(change.step.id);
        if change.new.is_none() && new.is_some_and(|parent| is_displaced(node, parent)) {
            continue;
        }
        path.push(change.step.clone());
        check_node(permissions, path, node, &change)?;
        check_children(permissions, path, change.old.as_ref(), change.new.as_ref())?;
        path.pop();
    }
    Ok(())
}

fn check_node(
    permissions: &Permissions,
    path: &Path,
    node: Node<'_>,
    change: &Change,
) -> Result<(), RpcError> {
    // A container without presence comes and goes with its children, which are checked instead.
    let is_structural = node.kind() == NodeKind::Container && !node.is_presence();
    let right = match change.kind() {
        _ if is_structural => Right::Update,
        ChangeKind::Created => Right::Create,
        ChangeKind::Deleted => Right::Delete,
        ChangeKind::Modified if change.is_direct() => Right::Update,
        ChangeKind::Modified => return Ok(()),
    };
    let is_allowed = is_structural || permissions.allows(right, path);
    match is_allowed && !is_reserved(node, right) {
        true => Ok(()),
        false => Err(denial(permissions, right.name(), path)),
    }
}

/// Whether `node` goes because `parent` now has another case of its choice, which needs no right.
fn is_displaced(node: Node<'_>, parent: &DataNode) -> bool {
    node.cases().any(|(choice, case)| {
        let active = wasil_data::defaults::active_case(node.schema(), parent, choice.id());
        active.is_some_and(|active| active != case.id())
    })
}

/// Refuses every node in `edit` that the user can neither see nor write, changed or not.
pub(super) fn check_guesses(permissions: &Permissions, edit: &Edit) -> Result<(), RpcError> {
    match permissions.is_unrestricted() {
        true => Ok(()),
        false => guesses(permissions, &mut Path::root(), edit),
    }
}

fn guesses(permissions: &Permissions, path: &mut Path, edit: &Edit) -> Result<(), RpcError> {
    if permissions.allows_throughout(Right::Update, path) {
        return Ok(());
    }
    let mut visit = |step: Step, below: &Edit| {
        let node = permissions.schema().node(step.id);
        path.push(step);
        guesses(permissions, path, below)?;
        let names_only = node.is_key() || !below.items.is_empty() || has_content(node, below);
        let is_visible = !is_password(node) && permissions.may_read(path);
        let is_writable = Right::WRITES.iter().any(|&right| permissions.allows(right, path));
        if !(names_only || is_visible || is_writable) {
            return Err(denial(permissions, "write", path));
        }
        path.pop();
        Ok(())
    };
    for (step, child) in edit.content.children().iter().flat_map(|(id, it)| it.instances(*id)) {
        visit(step, &Edit::from(child.clone()))?;
    }
    edit.items.iter().try_for_each(|item| match &item.payload {
        Payload::Data(below) => visit(item.step.clone(), below),
        Payload::Default(_) => visit(item.step.clone(), &Edit::default()),
        Payload::Masked => Ok(()),
    })
}

/// Whether the edit of `node` has children other than its keys.
fn has_content(node: Node<'_>, edit: &Edit) -> bool {
    edit.content.children().len() > node.key_ids().len()
}

/// The error names no more of `path` than the user may read.
fn denial(permissions: &Permissions, verb: &str, path: &[Step]) -> RpcError {
    let shown = &path[..permissions.readable_depth(path)];
    let message = match shown.len() == path.len() {
        true => format!("access to {verb} this node is denied"),
        false => "access is denied".to_owned(),
    };
    RpcError::new(ErrorTag::AccessDenied, message).at(permissions.schema(), shown)
}
