//! A plugin that has passed every check, and the terms on which its instances run.

use std::collections::BTreeSet;
use std::sync::Arc;

use async_trait::async_trait;
use parking_lot::Mutex;
use wasil_instrumentation::{
    self as sil, Contents, Fault, Instrumentation, LoadError, Plugin, Profile,
};
use wasmtime::component::InstancePre;

use crate::budget::{CpuShare, Rate};
use crate::host::Host;
use crate::instance::{Instance, RoleIndices};
use crate::loader::Runtime;
use crate::log::PluginLog;
use crate::wasi::{Files, Protected};
use crate::{Grants, Limits, Manifest, ModuleGrant, PluginConfig, PluginFile, Signature, process};

/// What a plugin was granted at `load`, and the meters that a restart must not reset.
pub(crate) struct Terms {
    pub runtime: Arc<Runtime>,
    pub name: String,
    pub limits: Limits,
    pub grants: Grants,
    pub settings: Vec<(String, String)>,
    pub files: Files,
    pub log: Arc<PluginLog>,
    pub cpu: Mutex<CpuShare>,
    pub notifications: Mutex<Rate>,
}

impl Terms {
    pub fn new(
        runtime: Arc<Runtime>,
        manifest: &Manifest,
        config: PluginConfig,
    ) -> Result<Self, LoadError> {
        let grants = config.grants.resolve(manifest)?;
        let simulation = runtime.config.simulation.as_ref();
        let files = match simulation {
            Some(simulation) => Files::simulated(&grants, &simulation.root)?,
            None => {
                let programs = grants.programs.iter().flat_map(|it| process::places(it.program()));
                Files::open(&grants, &config.grants, &Protected::new(&runtime.config, programs))?
            }
        };
        let (name, limits) = (manifest.name.clone(), &config.limits);
        let observer = simulation.map(|simulation| Arc::clone(&simulation.log));
        Ok(Self {
            log: Arc::new(PluginLog::new(&name, limits.log_lines_per_second, observer)),
            cpu: Mutex::new(CpuShare::new(limits)),
            notifications: Mutex::new(Rate::new(limits.notifications_per_second)),
            settings: config.flat_settings(),
            limits: config.limits,
            runtime,
            name,
            grants,
            files,
        })
    }

    /// The part that the engine enforces.
    fn engine_grants(&self) -> sil::Grants {
        let names = |modules: &[ModuleGrant]| -> BTreeSet<String> {
            modules.iter().map(|module| module.name().to_owned()).collect()
        };
        sil::Grants {
            read: names(&self.grants.read),
            edit: names(&self.grants.edit),
            hook: names(&self.grants.hook),
            augment: names(&self.grants.augment),
            deviate: names(&self.grants.deviate),
            secrets: names(&self.grants.secrets),
            system: self.grants.system,
            max_yang_nodes: self.limits.yang_nodes,
            max_yang_pattern_parts: self.limits.yang_pattern_parts,
            check_deadline: self.limits.check_deadline,
            max_state_entries: self.limits.state_entries,
            max_submitted_edits: self.limits.submitted_edits,
            max_configuration_bytes: self.limits.configuration_size.bytes(),
            writer_percent: self.limits.writer_percent,
        }
    }
}

/// A plugin's code, compiled and linked.
pub(crate) struct Component {
    pub terms: Arc<Terms>,
    pub linked: InstancePre<Host>,
    pub roles: RoleIndices,
    contents: Contents,
    profile: Profile,
}

impl Component {
    pub fn link(
        file: &PluginFile,
        signature: &Signature,
        code: &wasmtime::component::Component,
        terms: Terms,
    ) -> Result<Self, LoadError> {
        let misfit = |error| format!("it does not fit this server's WIT: {error:#}");
        let linked = terms.runtime.linker.instantiate_pre(code).map_err(misfit)?;
        let roles = RoleIndices::probe(&linked, file.exports()).map_err(misfit)?;
        let profile = Profile {
            version: Some(file.manifest().version.clone()),
            signer: match signature {
                Signature::Intact(signer) => Some(signer.to_string()),
                Signature::Absent | Signature::Broken => None,
            },
            grants: terms.engine_grants(),
            grant_lines: terms.grants.lines(),
            limits: terms.limits.describe(),
        };
        Ok(Self { terms: Arc::new(terms), linked, roles, contents: contents(file), profile })
    }
}

pub(crate) fn contents(file: &PluginFile) -> Contents {
    Contents {
        name: file.manifest().name.clone(),
        modules: file.manifest().modules.clone(),
        features: file.manifest().features.clone(),
        files: file.yang().map(|(name, text)| (name.to_owned(), text.to_vec())).collect(),
    }
}

#[async_trait]
impl Plugin for Component {
    fn contents(&self) -> &Contents {
        &self.contents
    }

    fn profile(&self) -> &Profile {
        &self.profile
    }

    async fn instantiate(&self, engine: sil::Host) -> Result<Arc<dyn Instrumentation>, Fault> {
        Ok(Arc::new(Instance::spawn(self, engine).await?))
    }
}
