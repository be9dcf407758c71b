//! The configuration that a boot starts with.

use std::sync::Arc;

use wasil_data::Tree;
use wasil_store::{Loaded, OnError, Origin};

use super::{BootError, Starter, describe};
use crate::Data;
use crate::engine::blocking;
use crate::modules::add_factory_defaults;
use crate::sil::GlobalRole;
use crate::write::Writer;

/// Reads it, adds factory defaults, checks it and publishes it. No plugin has been told of it yet.
pub(super) async fn load(writer: &mut Writer, starters: &[Starter]) -> Result<Origin, BootError> {
    let (engine, schema) = (writer.engine.clone(), Arc::clone(&writer.snapshot().schema));
    let mut loaded = match supplied(starters).await {
        Some(document) => blocking(|| engine.store.load_supplied(&schema, document.as_bytes()))?,
        None => blocking(|| engine.store.load(&schema))?,
    };
    let mut on_error = engine.config.running_error;
    let running = loop {
        let running = with_factory_defaults(writer, starters, &loaded.tree).await;
        match (blocking(|| writer.ledger.validity.check(&running)), on_error) {
            (Ok(validity), _) => writer.ledger.validity = validity,
            (Err(errors), OnError::Stop) => return Err(BootError::Invalid(errors)),
            (Err(errors), OnError::Continue) => tracing::error!(
                "the configuration is not valid, and the next commit must mend it:\n{}",
                describe(&errors)
            ),
            (Err(errors), OnError::Fallback) => {
                tracing::error!("the configuration is not valid:\n{}", describe(&errors));
                (loaded, on_error) = (blocking(|| engine.store.fall_back(&schema))?, OnError::Stop);
                continue;
            }
        }
        break running;
    };

    let Loaded { tree: saved, origin } = loaded;
    engine.publish(|snapshot| {
        snapshot.startup = engine.config.with_startup.then_some(saved);
        snapshot.candidate = running.clone();
        snapshot.running = running;
    });
    Ok(origin)
}

/// The first document that a system plugin offers.
async fn supplied(starters: &[Starter]) -> Option<String> {
    for starter in starters {
        if let Some(instance) = starter.playing(GlobalRole::SystemStorage)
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
async fn with_factory_defaults(writer: &Writer, starters: &[Starter], saved: &Tree) -> Tree {
    let validity = &writer.ledger.validity;
    let mut running = Data { schema: Arc::clone(&writer.snapshot().schema), tree: saved.clone() };
    for starter in starters {
        let Some(instance) = starter.live() else { continue };
        let faults = match add_factory_defaults(&starter.provider, instance, &running).await {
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
        instance.life.fail(format!("in its factory defaults: {}", describe(&faults).trim()));
    }
    running.tree
}
