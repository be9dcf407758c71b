//! Making way for the modules that the flags name.
//!
//! A plugin that was loaded by a request does not keep the server from starting. If it is in the
//! way it is unloaded, with a backup, before anything of it runs.

use std::sync::Arc;

use wasil_data::{RpcError, Tree};
use wasil_instrumentation::accounts::blocking;
use wasil_yang::Schema;

use super::error::BootError;
use super::modules::BootModules;
use crate::module_data::ModuleData;
use crate::module_set::{Modules, Unit};
use crate::shared::Shared;

impl BootModules {
    /// Compiles the schema, without any plugin that is in the way.
    pub(super) fn compile(&mut self, shared: &Shared) -> Result<Arc<Schema>, BootError> {
        let saved = shared.journal.modules();
        let is_saved = |unit: &Unit| saved.iter().any(|record| record.name == unit.name());
        let units = self.modules.units.iter().cloned();
        let (known, mut newcomers): (Vec<_>, Vec<_>) = units.partition(|unit| is_saved(unit));
        for unit in &newcomers {
            let failed = |cause| BootError::Module { name: unit.name().to_owned(), cause };
            self.modules.check_limits(unit).map_err(failed)?;
        }

        let schema = loop {
            newcomers.retain(|unit| self.modules.unit(unit.name()).is_some());
            let cause = match compile_and_judge(&mut self.modules, &newcomers) {
                Ok(schema) => break schema,
                Err(cause) => cause,
            };
            let plugins = self.modules.plugins().filter(|it| self.may_evict(it));
            let plugins: Vec<_> = plugins.cloned().collect();
            let is_sound =
                |rest: &Modules| compile_and_judge(&mut rest.clone(), &newcomers).is_ok();
            let obstacles = self.modules.obstacles(&plugins, is_sound);
            if obstacles.is_empty() && !self.skip_unfit_modules() {
                return Err(cause.into());
            }
            obstacles.into_iter().for_each(|unit| self.evict(unit, &cause));
        };
        self.remove_data_of_evicted(shared, known, &schema)?;
        Ok(schema)
    }

    pub(super) fn may_evict(&self, unit: &Unit) -> bool {
        unit.provider.is_some() && self.flagged.iter().all(|name| name != unit.name())
    }

    pub(super) fn evict(&mut self, unit: Arc<Unit>, cause: &RpcError) {
        tracing::error!(
            plugin = unit.name(),
            "is in the way of other modules, and is unloaded; any data of it is in the backup {}: {}",
            unit.backup_name(),
            cause.message
        );
        self.modules = self.modules.without(&unit);
        self.entries.retain(|entry| entry.staged.unit.name() != unit.name());
        self.evicted.push(unit);
    }

    /// `known` are the units that the saved configuration was written for.
    fn remove_data_of_evicted(
        &self,
        shared: &Shared,
        known: Vec<Arc<Unit>>,
        schema: &Schema,
    ) -> Result<(), BootError> {
        if self.evicted.is_empty() {
            return Ok(());
        }
        let mut former = self.modules.clone();
        former.units = known;
        let former = self.evicted.iter().cloned().fold(former, |all, unit| all.with(unit));
        let Some(former) = former.try_compile(&Schema::default()) else { return Ok(()) };
        let strip = |saved: &Tree| {
            let mut tree = saved.clone();
            for unit in &self.evicted {
                let share = ModuleData::leaving_with(unit, &former, schema).and_defined_by(unit);
                if share.is_in(saved) {
                    shared.journal.backups().write(&unit.backup_name(), &former, saved, true)?;
                    tree = share.replace(&tree, &Tree::new());
                }
            }
            Ok(tree)
        };
        Ok(blocking(|| shared.journal.amend_saved(&former, &strip))?)
    }
}

/// What was loaded together before is not judged again.
fn compile_and_judge(
    modules: &mut Modules,
    newcomers: &[Arc<Unit>],
) -> Result<Arc<Schema>, RpcError> {
    let schema = modules.compile(&Schema::default())?;
    for unit in newcomers {
        modules.check_newcomer(unit, &modules.without(unit), None, &schema)?;
    }
    Ok(schema)
}
