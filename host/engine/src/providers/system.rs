//! The system role at run time: users' groups, and the saved configuration.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;

use super::{Instance, Provider};
use crate::Engine;
use crate::sil::GlobalRole;

impl Engine {
    async fn playing(&self, role: GlobalRole) -> Vec<(Arc<Provider>, Arc<Instance>)> {
        let mut players = Vec::new();
        for provider in self.snapshot().routes.providers() {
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
    pub(crate) async fn supplied_groups(&self, user: &str) -> Vec<String> {
        let mut groups = Vec::new();
        for (provider, instance) in self.playing(GlobalRole::SystemGroups).await {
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
    pub(crate) fn forward_checkpoints(&self) {
        let keeps = |it: &Arc<Provider>| it.grants().system;
        if !self.snapshot().routes.providers().iter().any(keeps) || self.checkpoints.get().is_some()
        {
            return;
        }
        let latest = self.checkpoints.get_or_init(Checkpoints::default).latest.clone();
        let (engine, mut arrivals) = (self.downgrade(), latest.subscribe());
        self.store.on_checkpoint(move |document| drop(latest.send_replace(Some(document))));
        tokio::spawn(async move {
            while arrivals.changed().await.is_ok() {
                engine.upgrade()?.deliver_checkpoint().await;
            }
            Some(())
        });
    }

    /// Hands over the checkpoint that has not been handed over yet, if there is one.
    pub(crate) async fn deliver_checkpoint(&self) {
        let Some(checkpoints) = self.checkpoints.get() else { return };
        let _in_order = checkpoints.delivering.lock().await;
        let mut document = None;
        checkpoints.latest.send_if_modified(|latest| {
            document = latest.take();
            false
        });
        let Some(document) = document else { return };
        for (provider, instance) in self.playing(GlobalRole::SystemStorage).await {
            if let Err(fault) = instance.calls.save_config(document.clone()).await {
                let error = provider.blame(&instance, fault);
                tracing::error!(plugin = provider.name(), "did not save: {}", error.message);
                provider.note_error(error.message.as_str());
            }
        }
    }
}

/// The checkpoints on their way from the store to plugins.
#[derive(Default)]
pub(crate) struct Checkpoints {
    latest: watch::Sender<Option<String>>,
    delivering: tokio::sync::Mutex<()>,
}
