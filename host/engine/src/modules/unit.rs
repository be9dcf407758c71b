//! What is loaded and unloaded as one: a module or a bundle, with its plugin if it has one.

use std::sync::Arc;

use wasil_data::{RpcError, excerpt};
use wasil_store::ModuleRecord;
use wasil_yang::{Features, ModuleSet, Schema, Source};

use crate::Config;
use crate::providers::Provider;

#[derive(Clone)]
pub(crate) struct Unit {
    pub record: ModuleRecord,
    /// The modules that it implements, each with its features.
    pub(super) implemented: Vec<(Source, Features)>,
    /// Their submodules, and copies of what they import.
    pub(super) carried: Vec<Source>,
    pub(super) deviations: Vec<Source>,
    pub provider: Option<Arc<Provider>>,
}

impl Unit {
    pub(super) fn new(
        config: &Config,
        mut record: ModuleRecord,
        sources: Vec<Source>,
        carried: Vec<Source>,
        deviations: Vec<Source>,
    ) -> Self {
        let main = sources.iter().find(|source| source.name() == record.name);
        record.bundle |= main.is_none();
        record.revision = main.and_then(Source::revision).map(str::to_owned);
        let with_features = |source: Source| {
            let features = features_of(config, &record, source.name());
            (source, features)
        };
        let implemented = sources.into_iter().map(with_features).collect();
        Self { record, implemented, carried, deviations, provider: None }
    }

    pub fn name(&self) -> &str {
        &self.record.name
    }

    pub fn modules(&self) -> impl Iterator<Item = &str> {
        self.implemented.iter().map(|(source, _)| source.name())
    }

    pub fn implements(&self, module: &str) -> bool {
        self.modules().any(|name| name == module)
    }

    pub(super) fn revision_of(&self, module: &str) -> Option<String> {
        let (source, _) = self.implemented.iter().find(|(source, _)| source.name() == module)?;
        source.revision().map(str::to_owned)
    }

    /// Whether the module came with it: as one of its own, or for its deviations.
    pub(super) fn brings(&self, module: &str) -> bool {
        self.implements(module) || self.deviations.iter().any(|source| source.name() == module)
    }

    pub(super) fn add_to(&self, set: &mut ModuleSet) {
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

    /// Refuses a feature that was asked for and that none of its modules has.
    pub(super) fn check_features(&self, schema: &Schema) -> Result<(), RpcError> {
        for asked in self.record.features.iter().flatten() {
            let has_it = |module: &str| {
                let features =
                    schema.module_by_name(module).into_iter().flat_map(|it| &it.features);
                features.into_iter().any(|feature| feature_in(asked, module) == Some(&feature.name))
            };
            if !self.modules().any(has_it) {
                let message = format!("{} has no feature {}", self.name(), excerpt(asked));
                return Err(RpcError::invalid_value(message));
            }
        }
        Ok(())
    }
}

fn features_of(config: &Config, record: &ModuleRecord, module: &str) -> Features {
    match &record.features {
        Some(asked) => {
            let names = asked.iter().filter_map(|asked| feature_in(asked, module));
            Features::Only(names.map(str::to_owned).collect())
        }
        None => config.features.get(module).unwrap_or(&config.default_features).clone(),
    }
}

/// The feature that `NAME` or `MODULE:NAME` means in `module`.
fn feature_in<'a>(asked: &'a str, module: &str) -> Option<&'a str> {
    asked.split_once(':').map_or(Some(asked), |(of, name)| (of == module).then_some(name))
}
