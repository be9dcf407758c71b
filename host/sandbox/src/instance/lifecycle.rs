//! Calls of `lifecycle`, `migration` and `system`.

use std::sync::atomic::Ordering;

use wasil_data::flat::{self, Extent};
use wasil_data::{Cursor, Tree, View};
use wasil_instrumentation::deadlines::DeadlineScope::Alone;
use wasil_instrumentation::{Fault, Migration, Registration};

use super::roles::played;
use super::{Instance, call};
use crate::convert::{children_from_guest, tree_to_guest};

/// How much of a saved configuration counts as one node, for the budgets.
const BYTES_PER_NODE: usize = 32;

pub(super) async fn init(instance: &Instance) -> Result<Registration, Fault> {
    let init = call!(instance, Alone, 0, |meter, roles| {
        let registration = meter.host().engine.registration();
        let registrar = meter.lend(registration)?;
        let answer = roles.lifecycle.call_init(meter.call(0)?, registrar.borrow()).await?;
        let registration = meter.reclaim(registrar)?;
        meter.accept(answer).map(|()| (registration, meter.host().edit_phases.clone()))
    });
    let (registration, edit_phases) = init.await?;
    instance.edit_phases.get_or_init(|| edit_phases);
    Ok(registration)
}

pub(super) async fn factory_defaults(instance: &Instance) -> Result<Tree, Fault> {
    call!(instance, Alone, 0, |meter, roles| {
        let answer = roles.lifecycle.call_factory_defaults(meter.call(0)?).await?;
        let items = meter.accept(answer)?;
        Ok(children_from_guest(&meter.host().schema(), &[], items)?)
    })
    .await
}

pub(super) async fn start(instance: &Instance) -> Result<(), Fault> {
    let nodes = instance.loaded_nodes.load(Ordering::Relaxed);
    call!(instance, Alone, nodes, |meter, roles| {
        let answer = roles.lifecycle.call_start(meter.call(nodes)?).await?;
        meter.host().agenda.is_open = answer.is_ok();
        meter.accept(answer)
    })
    .await
}

pub(super) async fn cleanup(instance: &Instance) -> Result<(), Fault> {
    call!(instance, Alone, 0, |meter, roles| {
        meter.host().agenda.is_open = false;
        Ok(roles.lifecycle.call_cleanup(meter.call(0)?).await?)
    })
    .await
}

pub(super) async fn migrate(
    instance: &Instance,
    migration: Migration,
) -> Result<Option<Tree>, Fault> {
    let Migration { module, old_revision, old_schema, data } = migration;
    let nodes = data.size() as u64;
    call!(instance, Alone, nodes, |meter, roles| {
        let Some(role) = &roles.migration else { return Ok(None) };
        let visible =
            meter.host().engine.visibility(&old_schema).prune(wasil_yang::NodeId::ROOT, &data);
        let old =
            flat::children(&View::new(&old_schema), &Cursor::new(visible), Extent::Everything);
        let (store, revision) = (meter.call(nodes)?, old_revision.as_deref());
        let answer = role.call_migrate(store, &module, revision, &tree_to_guest(old)).await?;
        let items = meter.accept(answer)?;
        Ok(Some(children_from_guest(&meter.host().schema(), &[], items)?))
    })
    .await
}

pub(super) async fn before_load(instance: &Instance) -> Result<(), Fault> {
    call!(instance, Alone, 0, |meter, roles| {
        let answer = played(&roles.system)?.call_before_load(meter.call(0)?).await?;
        meter.accept(answer)
    })
    .await
}

pub(super) async fn after_load(instance: &Instance) -> Result<(), Fault> {
    call!(instance, Alone, 0, |meter, roles| {
        let answer = played(&roles.system)?.call_after_load(meter.call(0)?).await?;
        meter.accept(answer)
    })
    .await
}

pub(super) async fn groups(instance: &Instance, user: String) -> Result<Vec<String>, Fault> {
    call!(instance, Alone, 0, |meter, roles| {
        let answer = played(&roles.system)?.call_groups(meter.call(0)?, &user).await?;
        meter.accept(answer)
    })
    .await
}

pub(super) async fn load_config(instance: &Instance) -> Result<Option<String>, Fault> {
    call!(instance, Alone, 0, |meter, roles| {
        let answer = played(&roles.system)?.call_load_config(meter.call(0)?).await?;
        meter.accept(answer)
    })
    .await
}

pub(super) async fn save_config(instance: &Instance, document: String) -> Result<(), Fault> {
    let nodes = (document.len() / BYTES_PER_NODE) as u64;
    call!(instance, Alone, nodes, |meter, roles| {
        let answer = played(&roles.system)?.call_save_config(meter.call(nodes)?, &document).await?;
        meter.accept(answer)
    })
    .await
}
