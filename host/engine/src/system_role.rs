//! The system role at run time: users' groups, and the saved configuration.

use std::sync::Arc;
use std::time::Duration;

use wasil_instrumentation::GlobalRole;

use crate::providers::{Instance, Provider};
use crate::shared::{Checkpoints, Shared};

async fn playing(shared: &Arc<Shared>, role: GlobalRole) -> Vec<(Arc<Provider>, Arc<Instance>)> {
    let mut players = Vec::new();
    for provider in shared.snapshot().routes.providers() {
        if provider.last_registration().is_some_and(|registration| registration.has(role)) {
            match provider.ready(Duration::ZERO).await {
                Ok(instance) => players.push((Arc::clone(provider), instance)),
                Err(error) => tracing::warn!("{}", error.message),
            }
        }
    }
    players
}

/// A plugin that fails supplies none, and the user still logs in.
pub(crate) async fn supplied_groups(shared: &Arc<Shared>, user: &str) -> Vec<String> {
    let mut groups = Vec::new();
    for (provider, instance) in playing(shared, GlobalRole::SystemGroups).await {
        match instance.calls.groups(user.to_owned()).await {
            Ok(supplied) => groups.extend(supplied),
            Err(fault) => {
                let error = provider.blame(&instance, fault);
                tracing::warn!(plugin = provider.name(), user, "no groups: {}", error.message);
            }
        }
    }
    groups
}

/// From now on, hands each checkpoint to the plugins that keep the configuration. Of several
/// that come while they are busy, they get the last.
pub(crate) fn forward_checkpoints(shared: &Arc<Shared>) {
    let keeps = |it: &Arc<Provider>| it.grants().system;
    if !shared.snapshot().routes.providers().iter().any(keeps) || shared.checkpoints.get().is_some()
    {
        return;
    }
    let latest = shared.checkpoints.get_or_init(Checkpoints::default).latest.clone();
    let (weak, mut arrivals) = (Arc::downgrade(shared), latest.subscribe());
    shared
        .journal
        .on_checkpoint(Box::new(move |document| drop(latest.send_replace(Some(document)))));
    tokio::spawn(async move {
        while arrivals.changed().await.is_ok() {
            deliver_checkpoint(&weak.upgrade()?).await;
        }
        Some(())
    });
}

/// Hands over the checkpoint that has not been handed over yet, if there is one.
pub(crate) async fn deliver_checkpoint(shared: &Arc<Shared>) {
    let Some(checkpoints) = shared.checkpoints.get() else { return };
    let _in_order = checkpoints.delivering.lock().await;
    let mut document = None;
    checkpoints.latest.send_if_modified(|latest| {
        document = latest.take();
        false
    });
    let Some(document) = document else { return };
    for (provider, instance) in playing(shared, GlobalRole::SystemStorage).await {
        if let Err(fault) = instance.calls.save_config(document.clone()).await {
            let error = provider.blame(&instance, fault);
            tracing::error!(plugin = provider.name(), "did not save: {}", error.message);
            provider.note_error(error.message.as_str());
        }
    }
}
