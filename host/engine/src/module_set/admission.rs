//! Whether a unit may join the module set, and which plugins are in its way.

use std::sync::Arc;

use itertools::Itertools;
use wasil_data::validate::Validator;
use wasil_data::{ErrorTag, RpcError};
use wasil_instrumentation::Grants;
use wasil_yang::{Allowance, Module, ModuleSet, Schema, Source};

use super::interference::Comparison;
use super::set::{Modules, unfit_yang};
use super::unit::Unit;
use crate::built_in;

/// A module set with one more unit, compiled and judged.
pub(crate) struct Admitted {
    /// The id of the set that it was made from.
    pub made_from: Arc<str>,
    pub modules: Modules,
    /// The constraints of its schema.
    pub validator: Validator,
}

impl Modules {
    /// These modules, whose schema is `schema`, and `unit` in place of any of its name. This is
    /// the slow part of a load, and needs no writer.
    pub(crate) fn admit(&self, schema: &Schema, unit: &Arc<Unit>) -> Result<Admitted, RpcError> {
        self.check_vacant(schema, unit)?;
        self.check_size(unit)?;
        let mut modules = self.with(Arc::clone(unit));
        let mut recipe = modules.recipe();
        if let Some(provider) = &unit.provider {
            recipe.limit(allowance(&unit.carried, provider.grants()));
        }
        let compiled = recipe.recompile(schema).map_err(|faults| {
            let others = modules.plugins().filter(|it| it.name() != unit.name());
            let is_costly = faults.errors().any(|it| it.message.contains(NODE_LIMIT));
            let others: Vec<_> = others.filter(|_| !is_costly).cloned().collect();
            let obstacles = modules.obstacles(&others, |rest| rest.try_compile(schema).is_some());
            in_the_way(unit, &obstacles, unfit_yang(faults))
        })?;
        let validator = Validator::new(modules.adopt(compiled, schema));
        modules.vet_all(&validator);
        modules.check_grants(unit)?;
        modules.check_no_new_needs(self)?;
        modules.check_newcomer(unit, self, Some(schema), validator.schema())?;
        Ok(Admitted { made_from: Arc::clone(&self.id), modules, validator })
    }

    /// Refuses a unit that changes the modules of `earlier`, or that one of those plugins changes.
    /// `schema` is that of this set, and `earlier_schema` that of the set without the newcomer.
    pub(crate) fn check_newcomer(
        &self,
        unit: &Unit,
        earlier: &Self,
        earlier_schema: Option<&Schema>,
        schema: &Schema,
    ) -> Result<(), RpcError> {
        self.check_not_imposed_on(unit, schema)?;
        self.check_no_circle(unit, schema)?;
        let predecessor = earlier.unit(unit.name()).filter(|it| it.name() == unit.name());
        let compare = |without: &Schema| {
            Comparison {
                plugin: unit,
                predecessor: predecessor.map(Arc::as_ref),
                without,
                with: schema,
            }
            .check(earlier.used_by_others(unit, without))
        };
        if unit.provider.is_none() || earlier_schema.is_some_and(|it| compare(it).is_ok()) {
            return Ok(());
        }
        // A file on the module path may have changed since, which is not the plugin's doing.
        let fresh = earlier.try_compile(schema);
        fresh.as_deref().or(earlier_schema).map_or(Ok(()), compare).map_err(|cause| {
            let differs = |copy: &Source| {
                !unit.carries(copy) && unit.carried.iter().any(|own| own.name() == copy.name())
            };
            let others = self.plugins().filter(|it| it.name() != unit.name());
            let rivals: Vec<_> =
                others.filter(|it| it.carried.iter().any(differs)).cloned().collect();
            in_the_way(unit, &rivals, cause)
        })
    }

    /// Plugins that import each other could never be unloaded.
    fn check_no_circle(&self, unit: &Unit, schema: &Schema) -> Result<(), RpcError> {
        let mut dependents = vec![unit];
        let mut next = 0;
        while let Some(imported) = dependents.get(next).copied() {
            next += 1;
            for importer in self.units_importing(schema, imported.modules()) {
                if importer.name() == unit.name() && imported.name() != unit.name() {
                    // A module of deviations imports its targets, and goes with whoever brought it.
                    let has_no_plugin = unit.provider.is_none() && imported.provider.is_none();
                    if has_no_plugin || !unit.deviations.is_empty() {
                        continue;
                    }
                    let message = format!(
                        "{} and {} would import each other, so neither could be unloaded",
                        unit.title(),
                        imported.title()
                    );
                    return Err(RpcError::new(ErrorTag::InUse, message));
                }
                if dependents.iter().all(|it| it.name() != importer.name()) {
                    dependents.push(importer);
                }
            }
        }
        Ok(())
    }

    /// Refuses a plugin whose patterns could take too much memory, before any is compiled.
    fn check_size(&self, unit: &Unit) -> Result<(), RpcError> {
        let Some(provider) = &unit.provider else { return Ok(()) };
        check_patterns(&unit.carried, provider.grants()).map_err(|excess| {
            RpcError::resource_denied(format!("{} cannot be used: {excess}", unit.title()))
        })
    }

    /// Refuses a plugin that passes the limits on its YANG, where [`admit`](Self::admit) is not used.
    pub(crate) fn check_limits(&self, unit: &Unit) -> Result<(), RpcError> {
        let Some(provider) = &unit.provider else { return Ok(()) };
        self.check_size(unit)?;
        let mut recipe: ModuleSet = self.recipe();
        match recipe.limit(allowance(&unit.carried, provider.grants())).compile() {
            Err(faults) if faults.errors().any(|it| it.message.contains(NODE_LIMIT)) => {
                Err(unfit_yang(faults))
            }
            _ => Ok(()),
        }
    }

    /// Those of `suspects` that have to go for the rest to be sound. It is empty if that is no cure.
    pub(crate) fn obstacles(
        &self,
        suspects: &[Arc<Unit>],
        is_sound: impl Fn(&Self) -> bool,
    ) -> Vec<Arc<Unit>> {
        if let Some(only) = suspects.iter().rfind(|it| is_sound(&self.without(it))) {
            return vec![Arc::clone(only)];
        }
        let without_all =
            |units: &[Arc<Unit>]| units.iter().fold(self.clone(), |rest, it| rest.without(it));
        let mut obstacles = suspects.to_vec();
        if obstacles.len() < 2 || !is_sound(&without_all(&obstacles)) {
            return Vec::new();
        }
        for suspect in suspects {
            let others = obstacles.iter().filter(|it| !Arc::ptr_eq(it, suspect));
            let others: Vec<_> = others.cloned().collect();
            if is_sound(&without_all(&others)) {
                obstacles = others;
            }
        }
        obstacles
    }

    /// Refuses a unit that would take the place of a built-in module, or of another unit's.
    pub(crate) fn check_vacant(&self, schema: &Schema, unit: &Unit) -> Result<(), RpcError> {
        let earlier = self.unit(unit.name()).filter(|old| old.name() == unit.name());
        for module in unit.modules().filter(|it| earlier.is_none_or(|old| !old.implements(it))) {
            // The operator who names a module means it, but a manifest can name any.
            let gives_way = |it: &Module| {
                module == unit.name()
                    && (it.revision.as_deref() == unit.revision_of(module).as_deref()
                        || !self.plugins_answering_for(it).is_empty())
            };
            let taken = match (self.unit_of(module), schema.module_by_name(module)) {
                _ if self.is_built_in(module) => "is built in".to_owned(),
                (Some(owner), _) if owner.name() == module => "is already loaded".to_owned(),
                (Some(owner), _) => format!("is already loaded with {}", owner.name()),
                (None, Some(it)) if it.implemented && !gives_way(it) => {
                    let users = self.units_importing(schema, [module]);
                    let users = users.iter().map(|it| it.title()).join(", ");
                    format!("is in use by other modules ({users})")
                }
                _ if unit.provider.is_some() && built_in::is_built_in(module) => {
                    "is built in".to_owned()
                }
                _ => continue,
            };
            let message = format!("{} cannot bring module {module}, which {taken}", unit.name());
            return Err(RpcError::new(ErrorTag::InUse, message));
        }
        Ok(())
    }
}

const NODE_LIMIT: &str = "the limit yang-nodes";

pub(super) fn allowance(carried: &[Source], grants: &Grants) -> Allowance {
    Allowance { sources: carried.to_vec(), nodes: grants.max_yang_nodes, name: NODE_LIMIT.into() }
}

pub(super) fn check_patterns(carried: &[Source], grants: &Grants) -> Result<(), String> {
    let parts: u64 = carried.iter().map(Source::pattern_parts).sum();
    let limit = grants.max_yang_pattern_parts;
    if parts > limit {
        return Err(format!(
            "the patterns in its YANG have {parts} parts, and the limit yang-pattern-parts is {limit}"
        ));
    }
    Ok(())
}

fn in_the_way(unit: &Unit, obstacles: &[Arc<Unit>], cause: RpcError) -> RpcError {
    if obstacles.is_empty() {
        return cause;
    }
    let (name, obstacles) = (unit.name(), obstacles.iter().map(|it| it.title()).join(" and "));
    let message = format!("{name} cannot be loaded beside {obstacles}:\n{}", cause.message);
    cause.with_message(message)
}
