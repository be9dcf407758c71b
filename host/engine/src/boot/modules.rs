//! Which modules a boot brings back, and from which files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use wasil_data::RpcError;
use wasil_store::{Digest, ModuleRecord};
use wasil_yang::{ModulePath, Schema, Source};

use super::error::BootError;
use super::loadpath::{find_unfit, say_skipped};
use crate::config::Config;
use crate::module_set::{Modules, Unit};
use crate::shared::Shared;
use crate::staging::{StagedUnit, WantedUnit, not_on_run_path};

/// The module set that a boot begins with.
pub(super) struct BootModules {
    pub modules: Modules,
    pub entries: Vec<BootUnit>,
    /// The units without a plugin that only `--loadpath` asks for.
    optional: Vec<Arc<Unit>>,
    /// The names that the flags give.
    pub flagged: Vec<String>,
    /// The plugins that had to make way.
    pub evicted: Vec<Arc<Unit>>,
}

/// A unit as the boot first has it, which is with the YANG that the saved data was written for.
pub(super) struct BootUnit {
    pub staged: StagedUnit,
    pub file_change: FileChange,
    /// Whether the server has run it before.
    is_known: bool,
}

/// What is left to do about a file that has changed.
pub(super) enum FileChange {
    None,
    /// Only the code is new, so it boots with the rest.
    FallBackTo(Option<StagedUnit>),
    /// The YANG is new too, so it is an upgrade, once the saved data has been read.
    UpgradeTo {
        changed: StagedUnit,
        kept: Option<StagedUnit>,
    },
}

impl BootUnit {
    fn new(staged: StagedUnit) -> Self {
        Self { staged, file_change: FileChange::None, is_known: false }
    }

    fn known(staged: StagedUnit, file_change: FileChange) -> Self {
        Self { staged, file_change, is_known: true }
    }

    /// Keeps a plugin from running. That stops the boot only if nothing can depend on it yet.
    pub fn withhold(&mut self, cause: RpcError) -> Result<(), BootError> {
        let name = self.staged.unit.name().to_owned();
        if !self.is_known {
            return Err(BootError::Module { name, cause });
        }
        tracing::error!(plugin = name, "stays down: {}", cause.message);
        self.staged.plugin = None;
        self.staged.unit.provider.iter().for_each(|provider| provider.note_error(&cause.message));
        Ok(())
    }
}

impl BootModules {
    /// What the flags name, then what was loaded before the restart.
    pub async fn gather(shared: &Shared) -> Result<Self, BootError> {
        let saved = shared.journal.modules();
        let mut wanted = flagged(&shared.config);
        let first_of_loadpath = wanted.len();
        wanted.extend(on_loadpath(&shared.config)?);
        let flagged = wanted.iter().map(|flag| flag.name().to_owned()).collect();
        for record in saved.iter().filter(|record| !record.from_flag) {
            match wanted.iter_mut().find(|flag| flag.name() == record.name) {
                // It keeps its options, and stays loaded if the flag goes away.
                Some(flag) => {
                    flag.record =
                        ModuleRecord { revision: flag.record.revision.take(), ..record.clone() }
                }
                None => {
                    let revision = record.revision.clone().filter(|_| record.plugin.is_none());
                    wanted.push(WantedUnit {
                        record: ModuleRecord { revision, ..record.clone() },
                        file: None,
                    });
                }
            }
        }
        let files = wanted.iter().filter_map(|it| it.file.as_deref());
        let path = files.fold(ModulePath::new(&shared.config.modpath), ModulePath::beside);
        let modules = Modules::built_in(&shared.config, path)?;
        let (entries, optional, evicted) = Default::default();
        let mut boot_modules = Self { modules, entries, optional, flagged, evicted };

        // A module may be named before the plugin that brings it, so plugins go first.
        let mut later = Vec::new();
        for (index, wanted) in wanted.into_iter().enumerate() {
            let failed = |cause| BootError::Module { name: wanted.name().to_owned(), cause };
            if boot_modules.has(wanted.name()) {
                continue;
            }
            let saved = saved.iter().find(|record| record.name == wanted.name());
            match boot_modules.restore(shared, &wanted, saved).await {
                Ok(entry) if entry.staged.unit.provider.is_some() => {
                    boot_modules.add(entry).map_err(failed)?
                }
                found => {
                    // A plugin that cannot be used is no fault of the YANG, and stops the boot.
                    let is_optional = index >= first_of_loadpath
                        && wanted.record.from_flag
                        && (found.is_ok()
                            || wanted.file.as_deref().is_some_and(is_unreadable_yang));
                    later.push((wanted.name().to_owned(), found, is_optional));
                }
            }
        }
        for (name, found, is_optional) in later {
            let name = found.as_ref().map_or(name, |entry| entry.staged.unit.name().to_owned());
            if boot_modules.has(&name) {
                continue;
            }
            let unit = found.as_ref().ok().map(|entry| Arc::clone(&entry.staged.unit));
            match found.and_then(|it| boot_modules.add(it)) {
                Ok(()) => boot_modules.optional.extend(unit.filter(|_| is_optional)),
                Err(cause) if is_optional => say_skipped(&name, &cause),
                Err(cause) => return Err(BootError::Module { name, cause }),
            }
        }
        Ok(boot_modules)
    }

    /// Leaves out the modules of `--loadpath` that keep the schema from compiling. False if there are none.
    pub fn skip_unfit_modules(&mut self) -> bool {
        let unfit = find_unfit(&self.modules, &std::mem::take(&mut self.optional));
        for (unit, cause) in &unfit {
            say_skipped(unit.name(), cause);
            self.modules = self.modules.without(unit);
            self.entries.retain(|entry| !Arc::ptr_eq(&entry.staged.unit, unit));
        }
        !unfit.is_empty()
    }

    fn has(&self, name: &str) -> bool {
        self.modules.is_built_in(name) || self.modules.unit(name).is_some()
    }

    fn add(&mut self, entry: BootUnit) -> Result<(), RpcError> {
        let unit = &entry.staged.unit;
        if let Err(cause) = self.modules.check_vacant(&Schema::default(), unit) {
            if !self.may_evict(unit) {
                return Err(cause);
            }
            self.evict(Arc::clone(unit), &cause);
            return Ok(());
        }
        self.modules = self.modules.with(Arc::clone(&entry.staged.unit));
        self.entries.push(entry);
        Ok(())
    }

    async fn restore(
        &self,
        shared: &Shared,
        wanted: &WantedUnit,
        saved: Option<&ModuleRecord>,
    ) -> Result<BootUnit, RpcError> {
        let read_kept = |digest: Option<Digest>| {
            shared.journal.kept(digest?).inspect_err(|error| tracing::warn!("{error}")).ok()
        };
        let is_asked_for = |it: &&ModuleRecord| {
            wanted.record.revision.is_none() || wanted.record.revision == it.revision
        };
        if let Some(kept) = read_kept(saved.filter(is_asked_for).and_then(|record| record.plugin)) {
            return self.restore_plugin(shared, wanted, kept.into()).await;
        }
        let origin = format!("the kept copy of {}", wanted.name());
        let kept = || {
            let text = read_kept(saved.filter(is_asked_for)?.source)?;
            let source = Source::parse(&origin, text).ok()?;
            self.modules.stage_yang(shared, wanted.record.clone(), source).ok()
        };
        match self.modules.stage(shared, wanted).await {
            // A plugin has appeared for a module that had none.
            Ok(changed) if changed.plugin.is_some() => {
                Ok(match kept().filter(|_| wanted.record.source.is_some()) {
                    Some(old) => {
                        BootUnit::known(old, FileChange::UpgradeTo { changed, kept: None })
                    }
                    None => BootUnit::new(changed),
                })
            }
            Ok(staged) => Ok(BootUnit::new(staged)),
            Err(cause) => {
                let staged = kept().ok_or_else(|| cause.clone())?;
                tracing::warn!(
                    module = wanted.name(),
                    "using the copy that was kept: {}",
                    cause.message
                );
                Ok(BootUnit::known(staged, FileChange::None))
            }
        }
    }

    async fn restore_plugin(
        &self,
        shared: &Shared,
        wanted: &WantedUnit,
        kept: Arc<[u8]>,
    ) -> Result<BootUnit, RpcError> {
        let (modules, name, record) = (&self.modules, wanted.name(), || wanted.record.clone());
        let dormant =
            |cause: &str| modules.stage_dormant(shared, record(), Arc::clone(&kept), cause);
        let stay_down = |cause: String| {
            tracing::error!(plugin = name, "stays down, and its module and data are kept: {cause}");
            dormant(&cause)
        };
        let open_kept = async || modules.stage_plugin(shared, record(), Arc::clone(&kept)).await;

        let file = match wanted.read_plugin(shared).await {
            Ok(Some(file)) => Ok(file),
            Ok(None) => {
                return Ok(BootUnit::known(
                    stay_down(not_on_run_path(shared, name))?,
                    FileChange::None,
                ));
            }
            Err(cause) if wanted.file.as_ref().is_some_and(|file| !file.exists()) => {
                return Ok(BootUnit::known(stay_down(cause.message.clone())?, FileChange::None));
            }
            Err(cause) => Err(cause),
        };
        let changed = match file {
            Ok(file) if file == kept => None,
            Ok(file) => Some(modules.stage_plugin(shared, record(), file).await),
            Err(cause) => Some(Err(cause)),
        };
        let Some(Ok(changed)) = changed else {
            let staged = open_kept().await.or_else(|cause| stay_down(cause.message.clone()))?;
            if let Some(Err(cause)) = changed.filter(|_| staged.plugin.is_some()) {
                say_kept_copy_is_used(&staged.unit, &cause.message);
            }
            return Ok(BootUnit::known(staged, FileChange::None));
        };

        let (old, reopened) = (dormant("its file has changed")?, open_kept().await.ok());
        if changed.has_yang_of(&old) {
            return Ok(BootUnit::known(changed, FileChange::FallBackTo(reopened)));
        }
        // The old code runs before the upgrade only if the boot itself may need it.
        let is_system =
            |it: &StagedUnit| it.unit.provider.as_ref().is_some_and(|it| it.grants().system);
        Ok(match reopened {
            Some(kept) if is_system(&kept) => {
                BootUnit::known(kept, FileChange::UpgradeTo { changed, kept: None })
            }
            kept => BootUnit::known(old, FileChange::UpgradeTo { changed, kept }),
        })
    }
}

pub(super) fn say_kept_copy_is_used(unit: &Unit, cause: &str) {
    let message = format!("its file has changed and cannot be used, so the kept copy is: {cause}");
    tracing::error!(plugin = unit.name(), "{message}");
    unit.provider.iter().for_each(|provider| provider.note_error(&message));
}

fn flagged(config: &Config) -> Vec<WantedUnit> {
    let mut wanted: Vec<_> =
        config.bundles.iter().map(|flag| WantedUnit::from_flag(flag, true)).collect();
    let modules = config.modules.iter().chain(&config.deviations);
    wanted.extend(modules.map(|flag| WantedUnit::from_flag(flag, false)));
    wanted
}

fn is_unreadable_yang(file: &Path) -> bool {
    file.extension().is_some_and(|it| it != "wasm") && Source::read(file).is_err()
}

fn on_loadpath(config: &Config) -> Result<Vec<WantedUnit>, BootError> {
    let mut wanted = Vec::new();
    for folder in &config.loadpath {
        let files = modules_in(folder)
            .map_err(|cause| BootError::Loadpath { folder: folder.clone(), cause })?;
        wanted
            .extend(files.iter().map(|file| WantedUnit::from_flag(&file.to_string_lossy(), false)));
    }
    Ok(wanted)
}

/// The modules and plugins in a folder and its subfolders. Of one name, the newest comes first.
fn modules_in(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let mut entries = std::fs::read_dir(folder)?.collect::<Result<Vec<_>, _>>()?;
    entries.sort_by_key(|entry| std::cmp::Reverse(entry.file_name()));
    for entry in entries {
        let path = entry.path();
        match path.extension().and_then(|extension| extension.to_str()) {
            _ if entry.file_type()?.is_dir() => files.extend(modules_in(&path)?),
            Some("yang" | "yin") if Source::read(&path).is_ok_and(|it| it.is_submodule()) => {}
            Some("yang" | "yin" | "wasm") => files.push(path),
            _ => {}
        }
    }
    Ok(files)
}
