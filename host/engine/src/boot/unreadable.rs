//! Saved data of a plugin that cannot be read, which keeps that plugin down and stops nothing else.

use std::sync::Arc;

use wasil_data::{ErrorTag, RpcError};
use wasil_instrumentation::accounts::blocking;
use wasil_store::Loaded;

use super::error::BootError;
use super::plugins::BootingPlugin;
use crate::module_data::ModuleData;
use crate::providers::Provider;
use crate::shared::Shared;
use crate::snapshot::ServerSnapshot;

/// What is saved, without the nodes of plugins that cannot be read. The store keeps a copy of those.
pub(super) fn load_what_is_readable(shared: &Shared) -> Result<Loaded, BootError> {
    let snapshot = shared.snapshot();
    let (schema, is_a_plugins) = (&snapshot.schema, |it: &RpcError| owner(&snapshot, it).is_some());
    let mut loaded = blocking(|| shared.journal.load_tolerating(schema, &is_a_plugins))?;
    if !loaded.tolerated.is_empty()
        && blocking(|| snapshot.validity.check_stored(&loaded.tree)).is_err()
    {
        // The rest of their data is not valid without those nodes, and so goes with them.
        let owners = loaded.tolerated.iter().filter_map(|fault| owner(&snapshot, fault));
        let modules = owners.flat_map(|it| it.modules()).map(String::as_str);
        loaded.tree = ModuleData::new(schema, modules).replace(&loaded.tree, &Default::default());
        blocking(|| shared.journal.rewrite(schema, &loaded.tree, None))?;
    }
    Ok(loaded)
}

/// Told of less than was saved, a plugin would change its device. So that waits for the operator.
pub(super) fn hold_down_owners(
    snapshot: &ServerSnapshot,
    plugins: &[BootingPlugin],
    faults: &[RpcError],
) {
    for BootingPlugin { provider, instance, .. } in plugins {
        let is_its =
            |it: &&RpcError| owner(snapshot, it).is_some_and(|it| Arc::ptr_eq(it, provider));
        let Some(fault) = faults.iter().find(is_its) else { continue };
        provider.history.lock().is_held_down = true;
        let place = fault.path.as_ref().map(|it| snapshot.schema.node(it.steps.id()).path());
        tracing::error!(plugin = provider.name(), "its saved data cannot be read: {fault}");
        if let Ok(instance) = instance {
            // Anyone may read /plugins, so the value stays in the log.
            instance.liveness.fail(format!(
                "its saved data at {} cannot be read, and was put aside",
                place.unwrap_or_default()
            ));
        }
    }
}

/// An unknown node is of some module that is missing, whichever node it is in.
fn owner<'a>(snapshot: &'a ServerSnapshot, fault: &RpcError) -> Option<&'a Arc<Provider>> {
    if matches!(fault.tag, ErrorTag::UnknownElement | ErrorTag::UnknownNamespace) {
        return None;
    }
    let node = snapshot.schema.get(fault.path.as_ref()?.steps.last()?.id)?;
    snapshot.modules.provider_of(&node.module().name)
}
