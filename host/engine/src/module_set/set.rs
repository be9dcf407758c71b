//! The set of loaded modules, as a value.

use std::collections::BTreeMap;
use std::sync::Arc;

use sha2::{Digest, Sha256};
use wasil_data::RpcError;
use wasil_store::ModuleRecord;
use wasil_yang::{Compiled, Diagnostics, Features, ModulePath, ModuleSet, Schema};

use super::findings::Findings;
use super::unit::Unit;
use crate::config::Config;
use crate::providers::Provider;

use crate::built_in;

const IETF_NETCONF: &str = "ietf-netconf";

/// What is loaded.
#[derive(Clone, Default)]
pub struct Modules {
    pub(crate) id: Arc<str>,
    /// The built-in modules, the module path and the configured features.
    pub(crate) base: Arc<ModuleSet>,
    pub(crate) units: Vec<Arc<Unit>>,
    /// What each plugin's YANG does in the schema that was last vetted, by the plugin's name.
    pub(super) findings: Arc<BTreeMap<String, Findings>>,
    pub(super) references_need_grants: bool,
}

impl Modules {
    /// The built-in modules alone.
    pub(crate) fn built_in(config: &Config, path: ModulePath) -> Result<Self, Diagnostics> {
        let mut base = ModuleSet::new(path);
        for module in built_in::sources()? {
            match module.implemented {
                true => base.implement(module.source),
                false => base.provide(module.source),
            };
        }
        for (module, features) in &config.features {
            base.set_features(module, features.clone());
        }
        base.set_features(IETF_NETCONF, netconf_features(config));
        let references_need_grants = config.references_need_grants;
        Ok(Self { base: Arc::new(base), references_need_grants, ..Self::default() })
    }

    /// The YANG library's id. It differs after every load, unload and upgrade.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Whether the module was loaded, as against built in or brought in by another.
    pub fn is_loaded(&self, module: &str) -> bool {
        self.unit_of(module).is_some()
    }

    /// The modules that were loaded, in that order.
    pub fn loaded(&self) -> impl Iterator<Item = &str> {
        self.units.iter().flat_map(|unit| unit.modules())
    }

    /// Each bundle's name and modules.
    pub fn bundles(&self) -> impl Iterator<Item = (&str, Vec<&str>)> {
        let bundles = self.units.iter().filter(|unit| unit.record.bundle);
        bundles.map(|unit| (unit.name(), unit.modules().collect()))
    }

    pub fn is_built_in(&self, module: &str) -> bool {
        self.base.implemented().any(|source| source.name() == module)
    }

    /// The units that have a plugin.
    pub(crate) fn plugins(&self) -> impl DoubleEndedIterator<Item = &Arc<Unit>> + Clone {
        self.units.iter().filter(|unit| unit.provider.is_some())
    }

    pub(crate) fn provider_of(&self, module: &str) -> Option<&Arc<Provider>> {
        self.unit_of(module)?.provider.as_ref()
    }

    pub(super) fn unit_of(&self, module: &str) -> Option<&Arc<Unit>> {
        self.units.iter().find(|unit| unit.implements(module))
    }

    /// The module or bundle of that name, or else the bundle that has such a module.
    pub(crate) fn unit(&self, name: &str) -> Option<&Arc<Unit>> {
        self.units.iter().find(|unit| unit.name() == name).or_else(|| self.unit_of(name))
    }

    pub(crate) fn records(&self) -> Vec<ModuleRecord> {
        self.units.iter().map(|unit| unit.record.clone()).collect()
    }

    /// These modules and `unit`, which takes the place of any of its name.
    pub(crate) fn with(&self, unit: Arc<Unit>) -> Self {
        let mut modules = self.clone();
        match modules.units.iter_mut().find(|old| old.name() == unit.name()) {
            Some(old) => *old = unit,
            None => modules.units.push(unit),
        }
        modules
    }

    pub(crate) fn without(&self, unit: &Unit) -> Self {
        let mut modules = self.clone();
        modules.units.retain(|other| other.name() != unit.name());
        modules
    }

    pub(super) fn recipe(&self) -> ModuleSet {
        let mut set = ModuleSet::clone(&self.base);
        self.units.iter().for_each(|unit| unit.add_to(&mut set));
        self.restrain_copies(&mut set);
        set
    }

    pub(crate) fn check_compiles(&self) -> Result<(), RpcError> {
        self.recipe().compile().map(drop).map_err(unfit_yang)
    }

    /// The schema that these modules would have. Nothing is logged.
    pub(crate) fn try_compile(&self, previous: &Schema) -> Option<Arc<Schema>> {
        self.recipe().recompile(previous).ok().map(|compiled| compiled.schema)
    }

    /// Compiles the schema, in which whatever `previous` has keeps its id, and takes a new id.
    pub(crate) fn compile(&mut self, previous: &Schema) -> Result<Arc<Schema>, RpcError> {
        let compiled = self.recipe().recompile(previous).map_err(unfit_yang)?;
        Ok(self.adopt(compiled, previous))
    }

    /// Logs the warnings that are new, and takes a new id.
    pub(super) fn adopt(&mut self, compiled: Compiled, previous: &Schema) -> Arc<Schema> {
        let is_new = |file: &str| previous.sources().all(|source| source.origin() != file);
        for warning in compiled.warnings.iter() {
            if warning.location.as_ref().is_none_or(|location| is_new(&location.file)) {
                tracing::warn!("{warning}");
            }
        }
        self.id = self.next_id(&compiled.schema).into();
        compiled.schema
    }

    /// Two boots with the same modules give the same id, so a client's cache survives a restart.
    fn next_id(&self, schema: &Schema) -> String {
        let mut hash = Sha256::new_with_prefix(self.id.as_bytes());
        for module in schema.modules() {
            let features: Vec<_> = module.enabled_features().collect();
            let (name, revision) = (&module.name, &module.revision);
            hash.update(format!("{name} {revision:?} {} {features:?}\n", module.implemented));
        }
        for record in self.units.iter().map(|unit| &unit.record) {
            record.plugin.iter().chain(&record.source).for_each(|it| hash.update(it.to_string()));
        }
        hex::encode(&hash.finalize()[..10])
    }
}

pub(crate) fn unfit_yang(diagnostics: Diagnostics) -> RpcError {
    // Whoever shows an rpc-error gives it a label of their own.
    let unlabelled = |text: String| text.strip_prefix("error: ").unwrap_or(&text).to_owned();
    let errors: Vec<_> = diagnostics.errors().map(|it| unlabelled(it.to_string())).collect();
    RpcError::operation_failed(errors.join("\n\n").trim_end())
}

/// The features of `ietf-netconf` say which datastores there are.
fn netconf_features(config: &Config) -> Features {
    let lacking = [
        ("candidate", !config.target.has_candidate()),
        ("confirmed-commit", !config.target.has_candidate()),
        ("writable-running", !config.target.has_writable_running()),
        ("url", !config.with_url),
        ("startup", !config.with_startup),
    ];
    let lacking = lacking.into_iter().filter(|it| it.1).map(|it| it.0.to_owned()).collect();
    match config.features.get(IETF_NETCONF) {
        None | Some(Features::All) => Features::AllExcept(lacking),
        Some(Features::AllExcept(disabled)) => Features::AllExcept(disabled | &lacking),
        Some(Features::Only(enabled)) => Features::Only(enabled - &lacking),
    }
}
