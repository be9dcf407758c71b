//! Starting the plugins at boot.

use std::sync::Arc;

use wasil_instrumentation::{Datastore, GlobalRole, Plugin};

use super::modules::BootUnit;
use crate::backend::new_instance;
use crate::providers::{Instance, Provider};
use crate::shared::Shared;
use crate::transaction::TransactionRun;

/// A plugin on its way through the boot.
pub(super) struct BootingPlugin {
    pub provider: Arc<Provider>,
    pub plugin: Arc<dyn Plugin>,
    pub instance: Result<Arc<Instance>, String>,
}

impl BootingPlugin {
    /// Its instance, if that is still well.
    pub fn live(&self) -> Option<&Arc<Instance>> {
        self.instance.as_ref().ok().filter(|instance| !instance.liveness.has_ended())
    }

    pub fn playing(&self, role: GlobalRole) -> Option<&Arc<Instance>> {
        self.live().filter(|instance| instance.registration.has(role))
    }
}

pub(super) async fn init_plugins(shared: &Arc<Shared>, entries: &[BootUnit]) -> Vec<BootingPlugin> {
    let mut plugins = Vec::new();
    for staged in entries.iter().map(|entry| &entry.staged) {
        if let (Some(provider), Some(plugin)) =
            (staged.unit.provider.clone(), staged.plugin.clone())
        {
            let make = async |host| plugin.instantiate(host).await;
            let instance = new_instance(shared, &provider.authority, None, make).await;
            let instance = instance.map_err(|fault| format!("in init: {fault}"));
            plugins.push(BootingPlugin { provider, plugin, instance });
        }
    }
    plugins
}

pub(super) async fn start_plugins(shared: &Arc<Shared>, plugins: &[BootingPlugin]) {
    let running = shared.snapshot().data(Datastore::Running);
    for booting in plugins {
        if let Some(instance) = booting.live() {
            TransactionRun::undo_edits_in_doubt(shared, &running, &booting.provider, instance)
                .await;
        }
    }
    if !shared.config.sil_skip_load {
        let live = plugins
            .iter()
            .filter_map(|it| Some((Arc::clone(&it.provider), Arc::clone(it.live()?))));
        let live: Vec<_> = live.collect();
        TransactionRun::load(shared, running, live).await;
    }
    for booting in plugins {
        if let Some(instance) = booting.playing(GlobalRole::SystemBoot) {
            instance.insist("after-load", instance.calls.after_load().await);
        }
    }
    for instance in plugins.iter().filter_map(BootingPlugin::live) {
        instance.start().await;
    }
}
