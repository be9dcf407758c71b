//! How much configuration a plugin's own edits may add.
//!
//! An account sums what the edits add, which costs only what they change. The sum also has what was
//! rolled back or what others have deleted, so the plugin's data is measured before anything is refused.

use std::ops::ControlFlow;

use wasil_data::xml::approximate_size;
use wasil_data::{Diff, Node, RpcError, Tree};
use wasil_instrumentation::Authority;
use wasil_instrumentation::accounts::{AccountHolder, Accounts};
use wasil_yang::{NodeId, Schema};

/// Charges a plugin for having made `after` out of `before`. What does not grow is never refused.
pub(crate) fn charge_configuration(
    accounts: &Accounts,
    by: &Authority,
    schema: &Schema,
    before: &Tree,
    after: &Tree,
) -> Result<(), RpcError> {
    let account = accounts.of(AccountHolder::Plugin(by.name.clone()));
    let (limit, (removed, added)) =
        (by.grants.max_configuration_bytes, sizes(schema, before, after));
    let mut total = account.configuration_added().saturating_add(added).saturating_sub(removed);
    if added > removed && total > limit {
        total = total.min(editable_size(by, schema, NodeId::ROOT, after));
        if total > limit {
            return Err(RpcError::resource_denied(format!(
                "{} would have added {} KiB of configuration (limit configuration-size: {} KiB)",
                by.title(),
                total.div_ceil(1 << 10),
                limit >> 10
            )));
        }
    }
    account.set_configuration_added(total);
    Ok(())
}

/// The bytes that a change removes, and those that it adds.
fn sizes(schema: &Schema, before: &Tree, after: &Tree) -> (usize, usize) {
    let (mut removed, mut added) = (0, 0);
    let _ = Diff::new(before, after).walk(|_, change| {
        let size = |node: &Option<Node>| {
            node.as_ref().map_or(0, |it| approximate_size(schema, change.step.id, it))
        };
        if change.is_direct() {
            (removed, added) = (removed + size(&change.old), added + size(&change.new));
        }
        ControlFlow::<(), _>::Continue(!change.is_direct())
    });
    (removed, added)
}

/// The size of what the plugin may edit in `node`, which is an instance of `id` or a whole list.
fn editable_size(by: &Authority, schema: &Schema, id: NodeId, node: &Node) -> usize {
    if id != NodeId::ROOT && by.may_edit(&schema.node(id).module().name) {
        return approximate_size(schema, id, node);
    }
    match node.as_list() {
        Some(list) => list.iter().map(|(_, entry)| editable_size(by, schema, id, entry)).sum(),
        None => node.children().iter().map(|(id, it)| editable_size(by, schema, *id, it)).sum(),
    }
}
