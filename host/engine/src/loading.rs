//! `load`, `upgrade` and `unload`, as a user asks for them.

use std::sync::Arc;

use wasil_data::{Any, ErrorTag, RequestResult, RpcError, excerpt};
use wasil_instrumentation::accounts::{blocking, off_workers};
use wasil_store::ModuleRecord;

use crate::engine::Engine;
use crate::module_set::{Admitted, Modules, Unit};
use crate::providers::{PluginState, Provider};
use crate::staging::{StagedUnit, WantedUnit, not_on_run_path};
use crate::writer::Requester;

/// The parameters of `load` and `load-bundle`.
#[derive(Clone, Debug, Default)]
pub struct Load {
    /// The name of a module, or of a bundle.
    pub name: String,
    pub revision: Option<String>,
    pub bundle: bool,
    /// The features to enable, each `NAME` or `MODULE:NAME`. None leaves that to the configuration.
    pub features: Option<Vec<String>>,
    /// Modules of deviations to load with it.
    pub deviations: Vec<String>,
    /// Top-level nodes to merge in the same transaction.
    pub config: Option<Any>,
}

impl Load {
    pub fn module(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }
}

impl Engine {
    /// Returns the module's revision. Loading it again changes nothing, but for starting its plugin
    /// if that is not running.
    pub async fn load(&self, requester: Requester, request: Load) -> RequestResult<Option<String>> {
        let snapshot = self.snapshot();
        let modules = &snapshot.modules;
        if let Some(module) = snapshot.schema.module_by_name(&request.name)
            && modules.is_built_in(&request.name)
        {
            let revision = module.revision.as_deref().map(str::to_owned);
            check_same_revision(&request, revision.as_deref())?;
            return Ok(revision);
        }
        if let Some(unit) = modules.unit(&request.name) {
            check_same_options(&request, unit)?;
            let is_out = |it: &Arc<Provider>| it.status().state != PluginState::Running;
            return match unit.provider.as_ref().is_some_and(is_out) {
                true => self.reinstall(requester, &request.name, Reinstall::Freely).await,
                false => Ok(unit.revision_of(&request.name)),
            };
        }

        let Load { name, revision, bundle, features, deviations, .. } = request.clone();
        let record =
            ModuleRecord { name, revision, features, deviations, bundle, ..Default::default() };
        // A plugin may take seconds to compile, during which others go on writing.
        let staged =
            off_workers(modules.stage(&self.shared, &WantedUnit { record, file: None })).await?;
        let admitted = self.admit_ahead(&staged)?;
        self.write(requester, |mut writer| async move {
            if let Some(unit) = writer.snapshot().modules.unit(&request.name) {
                check_same_options(&request, unit)?;
                return Ok(unit.revision_of(&request.name));
            }
            writer.install_admitted(&staged, admitted, request.config.as_ref()).await?;
            tracing::info!(module = request.name, "loaded");
            Ok(staged.unit.record.revision.clone())
        })
        .await
    }

    /// Swaps in the plugin that is on the run path now, or for a module with none, the newest YANG.
    /// Returns the module's revision.
    pub async fn upgrade(&self, requester: Requester, name: &str) -> RequestResult<Option<String>> {
        self.reinstall(requester, name, Reinstall::Undisturbed).await
    }

    async fn reinstall(
        &self,
        requester: Requester,
        name: &str,
        restart: Reinstall,
    ) -> RequestResult<Option<String>> {
        let modules = Arc::clone(&self.snapshot().modules);
        let old = Arc::clone(loaded(&modules, name)?);
        let staged = off_workers(self.restage(&modules, &old)).await?;
        let (admitted, name) = (self.admit_ahead(&staged)?, name.to_owned());
        self.write(requester, move |mut writer| async move {
            let old = Arc::clone(loaded(&writer.snapshot().modules, &name)?);
            if restart == Reinstall::Undisturbed || old.record != staged.unit.record {
                writer.check_undisturbed(&old)?;
            }
            writer.install_admitted(&staged, admitted, None).await?;
            tracing::info!(module = name, "upgraded");
            Ok(staged.unit.revision_of(&name))
        })
        .await
    }

    /// Compiles and judges the YANG while others go on writing. If the modules change meanwhile, a
    /// refusal may be out of date, and the writer has to do it again.
    fn admit_ahead(&self, staged: &StagedUnit) -> Result<Option<Admitted>, RpcError> {
        let snapshot = self.snapshot();
        match blocking(|| snapshot.modules.admit(&snapshot.schema, &staged.unit)) {
            Err(_) if self.snapshot().modules.id != snapshot.modules.id => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    async fn restage(&self, modules: &Modules, old: &Unit) -> Result<StagedUnit, RpcError> {
        let shared = &*self.shared;
        let mut flags = shared.config.modules.iter().map(|flag| WantedUnit::from_flag(flag, false));
        let file = flags.find(|flag| flag.name() == old.name()).and_then(|flag| flag.file);
        let wanted =
            WantedUnit { record: ModuleRecord { revision: None, ..old.record.clone() }, file };
        if old.provider.is_none() {
            return modules.stage(shared, &wanted).await;
        }
        let file = wanted.read_plugin(shared).await?;
        let file =
            file.ok_or_else(|| RpcError::operation_failed(not_on_run_path(shared, old.name())))?;
        modules.stage_plugin(shared, wanted.record, file).await
    }

    /// Unloads a module, or with `bundle`, a bundle.
    pub async fn unload(&self, requester: Requester, name: &str, bundle: bool) -> RequestResult {
        let name = name.to_owned();
        self.write(requester, move |mut writer| async move {
            let unit = Arc::clone(loaded(&writer.snapshot().modules, &name)?);
            if unit.name() != name {
                let how = if bundle || unit.record.bundle { "unload-bundle" } else { "unload" };
                let message = format!("{name} came with {0}: {how} {0} to remove it", unit.name());
                return Err(RpcError::new(ErrorTag::InUse, message).into());
            }
            writer.unload(&unit).await?;
            tracing::info!(module = name, "unloaded");
            Ok(())
        })
        .await
    }
}

/// Whether the same file may be started again in spite of others' locks and pending changes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reinstall {
    Freely,
    Undisturbed,
}

fn loaded<'a>(modules: &'a Modules, name: &str) -> Result<&'a Arc<Unit>, RpcError> {
    modules.unit(name).ok_or_else(|| match modules.is_built_in(name) {
        true => RpcError::new(ErrorTag::OperationNotSupported, format!("{name} is built in")),
        false => RpcError::invalid_value(format!("{} is not loaded", excerpt(name))),
    })
}

fn check_same_revision(request: &Load, loaded: Option<&str>) -> Result<(), RpcError> {
    if request.revision.is_none() || request.revision.as_deref() == loaded {
        return Ok(());
    }
    let (name, loaded) = (&request.name, loaded.unwrap_or("none"));
    let message = format!("{name} is loaded at another revision ({loaded}): upgrade or unload it");
    Err(RpcError::new(ErrorTag::InUse, message))
}

fn check_same_options(request: &Load, unit: &Unit) -> Result<(), RpcError> {
    check_same_revision(request, unit.revision_of(&request.name).as_deref())?;
    let has_all = |had: &[String], asked: &[String]| asked.iter().all(|it| had.contains(it));
    let same_features = match (&unit.record.features, &request.features) {
        (_, None) => true,
        (Some(had), Some(asked)) => has_all(had, asked) && has_all(asked, had),
        (None, Some(_)) => false,
    };
    if same_features && has_all(&unit.record.deviations, &request.deviations) {
        return Ok(());
    }
    let message =
        format!("{} is loaded with other features or deviations: unload it first", request.name);
    Err(RpcError::new(ErrorTag::InUse, message))
}
