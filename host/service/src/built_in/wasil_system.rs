//! `wasil-system`: plugins, sub-agents and backups.

use futures::FutureExt;
use wasil_data::RequestResult;
use wasil_engine::{Writer, store_error};
use wasil_instrumentation::Datastore;
use wasil_instrumentation::accounts::blocking;

use super::registry::{BuiltInCall, BuiltInReply, Registry, StateContext};
use super::yuma_system::load_module;
use crate::branch_writer::BranchWriter;

pub(super) fn register(registry: &mut Registry) {
    registry.on_state("/wasil-system:plugins", plugins);
    registry.on_state("/wasil-system:backups", backups);
    registry.on_operation("/wasil-system:load-bundle", |call| load_module(call, true).boxed());
    registry.on_operation("/wasil-system:unload", |call| unload(call, false).boxed());
    registry.on_operation("/wasil-system:unload-bundle", |call| unload(call, true).boxed());
    registry.on_operation("/wasil-system:upgrade", |call| upgrade(call).boxed());
    registry.on_operation("/wasil-system:backup", |call| backup(call).boxed());
    registry.on_operation("/wasil-system:restore", |call| restore(call).boxed());
    registry.on_operation("/wasil-system:delete-backup", |call| delete_backup(call).boxed());
    registry.on_operation("/wasil-system:forget-subagent", |call| forget_subagent(call).boxed());
    registry.on_operation("/wasil-system:cancel-subscription", |call| {
        cancel_subscription(call).boxed()
    });
}

fn plugins(branch: &mut BranchWriter<'_>, StateContext { service, .. }: StateContext<'_>) {
    for plugin in service.engine.plugins() {
        let (profile, usage) = (&plugin.profile, plugin.usage);
        branch.entry("plugin", |it| {
            it.leaf("name", &plugin.name)
                .leaf("kind", plugin.kind.as_str())
                .leaf("state", plugin.state.as_str())
                .optional("version", profile.version.as_ref())
                .optional("sha256", plugin.sha256.as_ref())
                .optional("signer", profile.signer.as_ref())
                .leaves("module", &plugin.modules)
                .leaves("refers-to", &plugin.references)
                .leaves("grant", &profile.grant_lines)
                .leaf("calls", usage.calls)
                .leaf("fuel", usage.fuel)
                .leaf("memory", usage.memory)
                .leaves("may-differ", &plugin.may_differ)
                .leaf("restarts", plugin.restarts)
                .optional("last-error", plugin.last_error.as_ref());
            for (name, value) in &profile.limits {
                it.entry("limit", |limit| _ = limit.leaf("name", name).leaf("value", value));
            }
        });
    }
}

fn backups(branch: &mut BranchWriter<'_>, StateContext { service, .. }: StateContext<'_>) {
    let backups = service
        .engine
        .backups()
        .list()
        .inspect_err(|error| tracing::warn!("listing backups: {error}"));
    for backup in backups.unwrap_or_default() {
        branch.entry("backup", |it| _ = it.leaf("name", &backup.name).time("time", backup.taken));
    }
}

async fn unload(call: BuiltInCall<'_>, is_bundle: bool) -> RequestResult<BuiltInReply> {
    call.principal.unload(call.subject().unwrap_or_default(), is_bundle).await?;
    call.audited(BuiltInReply::default())
}

async fn upgrade(call: BuiltInCall<'_>) -> RequestResult<BuiltInReply> {
    let revision = call.principal.upgrade(call.subject().unwrap_or_default()).await?;
    call.audited(call.reply(|it| _ = it.optional("mod-revision", revision)))
}

/// Saves all of running under a name, passwords too.
async fn backup(call: BuiltInCall<'_>) -> RequestResult<BuiltInReply> {
    let (engine, name) = (&call.principal.service.engine, call.subject().unwrap_or_default());
    let (snapshot, overwrite) = (engine.snapshot(), call.input.is_true("overwrite"));
    blocking(|| engine.backups().write(name, &snapshot.schema, &snapshot.running, overwrite))
        .map_err(store_error)?;
    call.audited(BuiltInReply::default())
}

/// Replaces running with a backup, also where clients edit only the candidate.
async fn restore(call: BuiltInCall<'_>) -> RequestResult<BuiltInReply> {
    let (engine, name) =
        (call.principal.service.engine.clone(), call.subject().unwrap_or_default().to_owned());
    let restore = |writer: Writer| async move {
        writer.check_writable(Datastore::Running)?;
        let tree = writer.compute(|| engine.backups().read(&name, &writer.snapshot().schema))?;
        writer.replace(Datastore::Running, tree.map_err(store_error)?.into()).await
    };
    call.principal.write(restore).await?;
    call.audited(BuiltInReply::default())
}

async fn delete_backup(call: BuiltInCall<'_>) -> RequestResult<BuiltInReply> {
    let backups = call.principal.service.engine.backups();
    blocking(|| backups.delete(call.subject().unwrap_or_default())).map_err(store_error)?;
    call.audited(BuiltInReply::default())
}

async fn forget_subagent(call: BuiltInCall<'_>) -> RequestResult<BuiltInReply> {
    let name = call.subject().unwrap_or_default().to_owned();
    call.principal.write(|writer| async move { writer.forget_subagent(&name) }).await?;
    call.audited(BuiltInReply::default())
}

async fn cancel_subscription(
    BuiltInCall { principal, .. }: BuiltInCall<'_>,
) -> RequestResult<BuiltInReply> {
    principal.service.stream.cancel(principal.info().id);
    Ok(BuiltInReply::default())
}
