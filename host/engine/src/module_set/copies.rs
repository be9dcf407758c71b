//! The copies of other modules that plugins carry.

use std::collections::BTreeSet;
use std::sync::Arc;

use wasil_data::RpcError;
use wasil_yang::{Module, ModuleSet, Schema, Source};

use super::set::Modules;
use super::unit::Unit;
use crate::built_in;
use crate::providers::Provider;

impl Modules {
    /// Keeps each copy from deviating what its carrier may not, and from being implemented for
    /// another plugin when its own carrier only imports it.
    pub(super) fn restrain_copies(&self, set: &mut ModuleSet) {
        for unit in &self.units {
            let Some(provider) = &unit.provider else { continue };
            let mut may_deviate = provider.grants().deviate.clone();
            may_deviate.extend(unit.modules().map(str::to_owned));
            for copy in unit.carried.iter().filter(|it| !it.is_submodule()) {
                set.confine(copy.clone(), may_deviate.clone());
                let mut carriers = self.plugins().filter(|it| it.carries(copy));
                if self.has_rival(copy) && carriers.all(|it| self.only_imports(it, copy.name())) {
                    set.rank_last(copy.clone());
                }
            }
        }
    }

    /// Whether another copy could be implemented in its place.
    fn has_rival(&self, copy: &Source) -> bool {
        let mut copies = self.plugins().flat_map(|unit| &unit.carried);
        !built_in::is_built_in(copy.name())
            && !self.is_loaded(copy.name())
            && copies.any(|other| other.name() == copy.name() && !other.has_text_of(copy))
    }

    fn only_imports(&self, unit: &Unit, module: &str) -> bool {
        let implemented = unit.implemented_alone.get_or_init(|| {
            let mut set = ModuleSet::clone(&self.base);
            unit.add_to(&mut set);
            let schema = set.compile().ok()?.schema;
            Some(schema.implemented_modules().map(|it| it.name.to_string()).collect())
        });
        implemented.as_ref().is_some_and(|names: &BTreeSet<_>| !names.contains(module))
    }

    /// The plugins that answer for a module: the one that implements it, or else those whose copy
    /// it is. There are none for what the operator provides.
    pub(super) fn plugins_answering_for(&self, module: &Module) -> Vec<&Arc<Unit>> {
        if let Some(owner) = self.unit_of(&module.name) {
            return owner.provider.iter().map(|_| owner).collect();
        }
        let is_copy = |source: &&Source| self.plugins().any(|it| it.carried.contains(source));
        let Some(copy) = module.source().filter(is_copy) else { return Vec::new() };
        self.plugins().filter(|unit| unit.carries(copy)).collect()
    }

    /// The modules of `schema` that are implemented from the unit's own files.
    pub(crate) fn defined_by<'a>(schema: &'a Schema, unit: &Unit) -> impl Iterator<Item = &'a str> {
        let is_its = |module: &&Module| {
            unit.implements(&module.name)
                || module.source().is_some_and(|it| unit.carried.contains(it))
        };
        schema.implemented_modules().filter(is_its).map(|module| module.name.as_str())
    }

    /// The plugin whose YANG states the constraint that an error is about.
    pub(crate) fn plugin_behind(
        &self,
        schema: &Schema,
        error: &RpcError,
    ) -> Option<&Arc<Provider>> {
        let module = schema.module(error.constraint_of?);
        self.plugins_answering_for(module).into_iter().next()?.provider.as_ref()
    }

    /// Adds to each error of a plugin's constraint whose that is.
    pub(crate) fn name_plugins(&self, schema: &Schema, mut errors: Vec<RpcError>) -> Vec<RpcError> {
        for error in &mut errors {
            if let Some(provider) = self.plugin_behind(schema, error) {
                error.message = format!("{} (a constraint of {})", error.message, provider.title());
            }
        }
        errors
    }
}
