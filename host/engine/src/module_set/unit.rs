//! What is loaded and unloaded as one: a module or a bundle, with its plugin if it has one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use wasil_data::{ErrorTag, RpcError, excerpt};
use wasil_store::{MAX_BACKUP_NAME, ModuleRecord};
use wasil_yang::{Features, Keyword, ModuleSet, Source};

use crate::config::Config;
use crate::providers::Provider;

#[derive(Clone)]
pub(crate) struct Unit {
    pub record: ModuleRecord,
    /// The modules that it implements, each with its features.
    pub(crate) implemented: Vec<(Source, Features)>,
    /// Their submodules, and copies of what they import.
    pub(crate) carried: Vec<Source>,
    pub(crate) deviations: Vec<Source>,
    pub provider: Option<Arc<Provider>>,
    /// The modules that are implemented when it is compiled alone, if it can be.
    pub(crate) implemented_alone: OnceLock<Option<BTreeSet<String>>>,
}

impl Unit {
    pub(crate) fn new(
        config: &Config,
        mut record: ModuleRecord,
        sources: Vec<Source>,
        carried: Vec<Source>,
        deviations: Vec<Source>,
    ) -> Result<Self, RpcError> {
        let main = sources.iter().find(|source| source.name() == record.name);
        record.bundle |= main.is_none();
        record.revision = main.and_then(Source::revision).map(str::to_owned);
        let asked = record.features.iter().flatten().map(|asked| resolve(asked, &sources));
        let asked: Vec<_> = asked.collect::<Result<_, _>>()?;
        let features_of = |module: &str| match record.features {
            Some(_) => {
                let own = asked.iter().filter(|(modules, _)| modules.contains(&module));
                Features::Only(own.map(|(_, feature)| (*feature).to_owned()).collect())
            }
            None => config.features.get(module).unwrap_or(&config.default_features).clone(),
        };
        let implemented = sources.iter().map(|it| (it.clone(), features_of(it.name()))).collect();
        let implemented_alone = OnceLock::new();
        Ok(Self { record, implemented, carried, deviations, provider: None, implemented_alone })
    }

    /// Leaves on only the features that the plugin supports. It is an error to have asked for another.
    pub(crate) fn keep_to(
        &mut self,
        supported: &BTreeMap<String, BTreeSet<String>>,
    ) -> Result<(), RpcError> {
        for (source, features) in &mut self.implemented {
            let Some(supported) = supported.get(source.name()) else { continue };
            if let Features::Only(asked) = features
                && let Some(feature) = asked.difference(supported).next()
            {
                let (plugin, module, feature) =
                    (&self.record.name, source.name(), excerpt(feature));
                let message = format!("plugin {plugin} does not support {module}:{feature}");
                return Err(RpcError::new(ErrorTag::OperationNotSupported, message));
            }
            let enabled = supported.iter().filter(|it| features.contains(it)).cloned();
            *features = Features::Only(enabled.collect());
        }
        Ok(())
    }

    /// Each module's name, with its features.
    pub(crate) fn features(&self) -> impl Iterator<Item = (&str, &Features)> {
        self.implemented.iter().map(|(source, features)| (source.name(), features))
    }

    pub fn name(&self) -> &str {
        &self.record.name
    }

    /// How a message names it.
    pub fn title(&self) -> String {
        self.provider.as_ref().map_or_else(|| self.name().to_owned(), |it| it.title())
    }

    /// The name of the backup that is taken when it is unloaded.
    pub(crate) fn backup_name(&self) -> String {
        format!("unload-{}", self.name()).chars().take(MAX_BACKUP_NAME).collect()
    }

    /// Whether its file has this very text.
    pub(crate) fn carries(&self, source: &Source) -> bool {
        self.carried.iter().any(|it| it.name() == source.name() && it.has_text_of(source))
    }

    pub fn modules(&self) -> impl Iterator<Item = &str> {
        self.implemented.iter().map(|(source, _)| source.name())
    }

    pub fn implements(&self, module: &str) -> bool {
        self.modules().any(|name| name == module)
    }

    pub(crate) fn revision_of(&self, module: &str) -> Option<String> {
        let (source, _) = self.implemented.iter().find(|(source, _)| source.name() == module)?;
        source.revision().map(str::to_owned)
    }

    /// Whether the module came with it: as one of its own, or for its deviations.
    pub(crate) fn brings(&self, module: &str) -> bool {
        self.implements(module) || self.deviations.iter().any(|source| source.name() == module)
    }

    pub(crate) fn add_to(&self, set: &mut ModuleSet) {
        for (source, features) in &self.implemented {
            set.implement_carrying(source.clone(), self.carried.clone());
            set.set_features(source.name(), features.clone());
        }
        for source in &self.deviations {
            if set.implemented().all(|other| other.name() != source.name()) {
                set.implement(source.clone());
            }
        }
    }
}

/// The modules that a feature is asked of, as `NAME` or `MODULE:NAME`, and its name.
fn resolve<'a>(asked: &'a str, sources: &'a [Source]) -> Result<(Vec<&'a str>, &'a str), RpcError> {
    if let Some((module, feature)) = asked.split_once(':') {
        if sources.iter().all(|source| source.name() != module) {
            let message = format!("{} is no feature of what is being loaded", excerpt(asked));
            return Err(RpcError::invalid_value(message));
        }
        return Ok((vec![module], feature));
    }
    let defines =
        |it: &&Source| it.root().all(Keyword::Feature).any(|it| it.argument() == Some(asked));
    let mut modules: Vec<_> = sources.iter().filter(defines).map(Source::name).collect();
    if modules.is_empty() {
        // It is in a submodule, or else the compiler says that there is none.
        modules.extend(sources.first().map(Source::name));
    }
    Ok((modules, asked))
}
