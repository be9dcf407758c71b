//! The steps of a boot, in their order.

use itertools::Itertools;
use wasil_datastore::{Event, Snapshot, Validity};
use wasil_instrumentation::GlobalRole;
use wasil_instrumentation::accounts::blocking;
use wasil_store::Origin;

use super::data::load_configuration;
use super::error::{BootError, describe};
use super::modules::{BootModules, BootUnit, FileChange, say_kept_copy_is_used};
use super::plugins::{BootingPlugin, init_plugins, start_plugins};
use crate::config::Config;
use crate::engine::Engine;
use crate::shared::Surroundings;
use crate::supervision::supervise;
use crate::system_role::forward_checkpoints;
use crate::writer::Writer;

impl Engine {
    /// Loads the modules and the saved configuration, and starts the plugins. One that fails does
    /// not stop the boot: it is left to its supervisor, and its data is kept.
    pub async fn boot(config: Config, surroundings: Surroundings) -> Result<Self, BootError> {
        let engine = Self::empty(config, surroundings);
        let shared = &engine.shared;
        let mut writer = engine.queue.server_writer().await?;
        blocking(|| shared.doubts.recover());
        let boot_modules = BootModules::gather(shared).await?;
        let entries = boot_modules.publish(&writer)?;

        let plugins = init_plugins(shared, &entries).await;
        forward_checkpoints(shared);
        for instance in plugins.iter().filter_map(|it| it.playing(GlobalRole::SystemBoot)) {
            instance.insist("before-load", instance.calls.before_load().await);
        }
        let origin = load_configuration(&writer, &plugins).await?;
        start_plugins(shared, &plugins).await;

        let started = plugins.iter().filter(|booting| booting.live().is_some());
        let started: Vec<_> = started.map(|it| it.provider.name().to_owned()).collect();
        for BootingPlugin { provider, plugin, instance } in plugins {
            supervise(shared, &provider, plugin, instance);
        }
        shared.reroute(|_| {});
        for entry in entries {
            let has_failed = started.iter().all(|name| name != entry.staged.unit.name());
            writer.follow_up(entry, has_failed).await?;
        }
        let records = engine.snapshot().modules.records();
        if records != shared.journal.modules() {
            blocking(|| shared.journal.save_modules(records))?;
        }

        let source = match origin {
            Origin::Saved(file) | Origin::Factory(file) => Some(file.display().to_string()),
            Origin::Supplied | Origin::Nothing => None,
        };
        engine.emit(Event::Startup { source });
        drop(writer);
        Ok(engine)
    }
}

impl BootModules {
    /// Compiles the schema and publishes it, with no data yet.
    fn publish(mut self, writer: &Writer) -> Result<Vec<BootUnit>, BootError> {
        let schema = self.compile(&writer.shared)?;
        let Self { mut modules, mut entries, .. } = self;
        let validity = Validity::new(&schema, &writer.shared.config.lenient_modules);
        modules.vet_all(validity.validator());
        for entry in entries.iter_mut().filter(|entry| entry.staged.plugin.is_some()) {
            if let Err(cause) = modules.check_grants(&entry.staged.unit) {
                entry.withhold(cause)?;
            }
        }
        writer.publish(Snapshot { schema, validity, ..Snapshot::default() }, Some(modules), None);
        Ok(entries)
    }
}

impl Writer {
    /// Takes a changed file as an upgrade, and goes back to the kept copy if that fails.
    async fn follow_up(&mut self, entry: BootUnit, has_failed: bool) -> Result<(), BootError> {
        let name = entry.staged.unit.name();
        let (kept, cause) = match entry.file_change {
            FileChange::None => return Ok(entry.staged.keep(&self.shared)?),
            FileChange::FallBackTo(_) if !has_failed => {
                return Ok(entry.staged.keep(&self.shared)?);
            }
            FileChange::FallBackTo(kept) => (kept, "it failed to start".to_owned()),
            FileChange::UpgradeTo { changed, kept } => match self.install(&changed, None).await {
                Ok(()) => {
                    tracing::info!(module = name, "upgraded, since its file has changed");
                    return Ok(());
                }
                Err(errors) => (kept, errors.iter().map(|error| &error.message).join("; ")),
            },
        };
        if let Some(kept) = kept.filter(|kept| kept.plugin.is_some())
            && let Err(errors) = self.install(&kept, None).await
        {
            tracing::error!(module = name, "the kept copy does not start:\n{}", describe(&errors));
        }
        if let Some(unit) = self.snapshot().modules.unit(name) {
            say_kept_copy_is_used(unit, &cause);
        }
        Ok(())
    }
}
