//! The configuration that a boot starts with.

use std::sync::Arc;

use wasil_data::{RpcError, Tree};
use wasil_datastore::Validity;
use wasil_instrumentation::accounts::blocking;
use wasil_instrumentation::{Data, GlobalRole};
use wasil_store::{Loaded, OnError, Origin};

use super::error::{BootError, describe};
use super::plugins::BootingPlugin;
use super::unreadable::{hold_down_owners, load_what_is_readable};
use crate::module_data::add_factory_defaults;
use crate::writer::Writer;

/// Reads it, adds factory defaults, checks it and publishes it. No plugin has been told of it yet.
pub(super) async fn load_configuration(
    writer: &Writer,
    plugins: &[BootingPlugin],
) -> Result<Origin, BootError> {
    let (shared, mut next) = (&writer.shared, writer.next_datastores());
    let schema = Arc::clone(&next.schema);
    let mut loaded = match supplied(plugins).await {
        Some(document) => blocking(|| shared.journal.load_supplied(&schema, document.as_bytes()))?,
        None => load_what_is_readable(shared)?,
    };
    let mut on_error = shared.config.running_error;
    let running = loop {
        writer.hash_loaded_passwords(&mut loaded);
        // What plugins add from here on is checked as a change, within the usual limits.
        let stored = blocking(|| next.validity.check_stored(&loaded.tree));
        let near = stored.as_ref().unwrap_or(&next.validity);
        let running = with_factory_defaults(near, plugins, &loaded.tree).await;
        let checked = match running.ptr_eq(&loaded.tree) {
            true => stored,
            false => blocking(|| near.check(&running)),
        };
        match (checked, on_error) {
            (Ok(validity), _) => next.validity = validity,
            (Err(errors), _) if is_plugins_doing(writer, &loaded, &errors) => tracing::error!(
                "the next commit must meet these constraints, or their plugins be unloaded:\n{}",
                describe(&writer.snapshot().modules.name_plugins(&schema, errors))
            ),
            (Err(errors), OnError::Stop) => return Err(BootError::Invalid(errors)),
            (Err(errors), OnError::Continue) => tracing::error!(
                "the configuration is not valid, and the next commit must mend it:\n{}",
                describe(&errors)
            ),
            (Err(errors), OnError::Fallback) => {
                tracing::error!("the configuration is not valid:\n{}", describe(&errors));
                (loaded, on_error) =
                    (blocking(|| shared.journal.fall_back(&schema))?, OnError::Stop);
                continue;
            }
        }
        break running;
    };

    let Loaded { tree: saved, origin, tolerated } = loaded;
    hold_down_owners(&writer.snapshot(), plugins, &tolerated);
    (next.running, next.startup) = (running, shared.config.with_startup.then_some(saved));
    next.discard_changes();
    writer.publish(next, None, None);
    Ok(origin)
}

/// Whether a factory start fails only the constraints of plugins that no flag names.
fn is_plugins_doing(writer: &Writer, loaded: &Loaded, errors: &[RpcError]) -> bool {
    let snapshot = writer.snapshot();
    let is_of_loaded_plugin = |error| {
        let provider = snapshot.modules.plugin_behind(&snapshot.schema, error);
        provider
            .and_then(|it| snapshot.modules.unit(it.name()))
            .is_some_and(|it| !it.record.from_flag)
    };
    matches!(loaded.origin, Origin::Factory(_) | Origin::Nothing)
        && errors.iter().all(is_of_loaded_plugin)
}

/// The first document that a system plugin offers.
async fn supplied(plugins: &[BootingPlugin]) -> Option<String> {
    for booting in plugins {
        if let Some(instance) = booting.playing(GlobalRole::SystemStorage)
            && let Some(document) =
                instance.insist("load-config", instance.calls.load_config().await)
            && document.is_some()
        {
            return document;
        }
    }
    None
}

/// Defaults that would make a valid configuration invalid are their plugin's failure.
async fn with_factory_defaults(
    validity: &Validity,
    plugins: &[BootingPlugin],
    saved: &Tree,
) -> Tree {
    let mut running =
        Data { schema: Arc::clone(validity.validator().schema()), tree: saved.clone() };
    for booting in plugins {
        let Some(instance) = booting.live() else { continue };
        let faults = match add_factory_defaults(&booting.provider, instance, &running).await {
            Ok(tree) if tree.ptr_eq(&running.tree) => continue,
            Ok(tree) => {
                let before = validity.check(&running.tree).err().unwrap_or_default();
                let mut faults = validity.check(&tree).err().unwrap_or_default();
                faults.retain(|fault| !before.contains(fault));
                if faults.is_empty() {
                    running.tree = tree;
                    continue;
                }
                faults
            }
            Err(error) => vec![error],
        };
        instance.liveness.fail(format!("in its factory defaults: {}", describe(&faults).trim()));
    }
    running.tree
}
