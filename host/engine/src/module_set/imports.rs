//! Who imports what, directly or not.

use std::collections::BTreeSet;
use std::sync::Arc;

use wasil_yang::{ModuleId, Schema};

use super::set::Modules;
use super::unit::Unit;

/// The ids of those of the modules that the schema has.
pub(super) fn ids_of<'a>(
    schema: &Schema,
    names: impl IntoIterator<Item = &'a str>,
) -> BTreeSet<ModuleId> {
    names.into_iter().filter_map(|name| Some(schema.module_by_name(name)?.id)).collect()
}

/// The modules, and all that any revision of them imports.
pub(super) fn with_imports(schema: &Schema, modules: BTreeSet<ModuleId>) -> BTreeSet<ModuleId> {
    closure(modules, |id| {
        let revisions = schema.modules().filter(|module| module.id == id);
        revisions.flat_map(|module| module.imports.iter().copied()).collect()
    })
}

/// The modules, and all that import them.
pub(super) fn with_importers(schema: &Schema, modules: BTreeSet<ModuleId>) -> BTreeSet<ModuleId> {
    closure(modules, |id| schema.dependents(id).map(|module| module.id).collect())
}

fn closure(
    mut reached: BTreeSet<ModuleId>,
    neighbours: impl Fn(ModuleId) -> Vec<ModuleId>,
) -> BTreeSet<ModuleId> {
    let mut pending: Vec<_> = reached.iter().copied().collect();
    while let Some(module) = pending.pop() {
        pending.extend(neighbours(module).into_iter().filter(|it| reached.insert(*it)));
    }
    reached
}

impl Modules {
    /// The units that have a module which is one of `modules`, or imports one.
    pub(crate) fn units_importing<'a>(
        &self,
        schema: &Schema,
        modules: impl IntoIterator<Item = &'a str>,
    ) -> Vec<&Arc<Unit>> {
        let importers = with_importers(schema, ids_of(schema, modules));
        let imports = |unit: &&Arc<Unit>| {
            importers.iter().any(|module| unit.brings(&schema.module(*module).name))
        };
        self.units.iter().filter(imports).collect()
    }
}
