//! Unload: a backup, the deletion of the module's configuration, and a schema without it.

use std::sync::Arc;

use itertools::Itertools;
use wasil_data::{ErrorTag, Parser, RequestResult, RpcError, Tree};
use wasil_instrumentation::accounts::blocking;
use wasil_instrumentation::{Datastore, Proposal, Purpose};
use wasil_store::MAX_BACKUP_NAME;
use wasil_yang::{Module, Schema};

use super::transition::NextModules;
use crate::module_data::ModuleData;
use crate::module_set::Unit;
use crate::shared::store_error;
use crate::transaction::TransactionRun;
use crate::writer::Writer;

impl Writer {
    pub(crate) async fn unload(&mut self, unit: &Unit) -> RequestResult {
        let old = self.snapshot();
        self.check_undisturbed(unit)?;
        check_no_dependents(&old.schema, unit)?;
        let mut modules = old.modules.without(unit);
        let schema = modules.compile(&old.schema)?;

        let share = ModuleData::new(&old.schema, unit.modules());
        let strip = |tree: &Tree| share.replace(tree, &Tree::new());
        let carry = |tree: &Tree, datastore| {
            let carried = Parser::new(&schema).config_only().carry(&old.schema, &strip(tree));
            carried.strict().map_err(|errors| depended_on(unit, datastore, errors))
        };
        let running = carry(&old.running, Datastore::Running)?;
        let validity = old.validity.for_schema(&schema).check(&running);
        let validity = validity.map_err(|errors| depended_on(unit, Datastore::Running, errors))?;
        let candidate = match old.candidate.is_modified() {
            true => carry(old.candidate.tree(), Datastore::Candidate)?,
            false => running.clone(),
        };
        let startup = old.startup.as_ref().map(|it| carry(it, Datastore::Startup)).transpose()?;
        if let Some(tree) = startup.as_ref().filter(|it| !it.is_empty()) {
            validity.check(tree).map_err(|errors| depended_on(unit, Datastore::Startup, errors))?;
        }
        let next = NextModules {
            modules,
            schema,
            running,
            validity,
            candidate,
            startup,
            restore_point: None,
        };

        self.back_up_before_unload(unit, share.is_in(&old.running))?;
        // Saved first, since no plugin could stop what follows and the disk can.
        self.save_transition(&next)?;
        let (current, proposed) = (old.data(Datastore::Running), strip(&old.running));
        let (target, purpose) = (Datastore::Running, Purpose::Forced);
        let mut run = TransactionRun::new(
            &self.shared,
            Proposal { target, purpose, actor: self.actor().clone(), current, proposed },
        );
        let outcome = run.run_through().await;
        unit.provider.iter().for_each(|provider| provider.end_supervision());
        self.publish_transition(unit, next, &run);
        let outcome = run.finish(outcome).await;
        if let Some(provider) = &unit.provider {
            provider.retire(None).await;
            self.shared.give_up_doubt(provider);
        }
        outcome
    }

    /// An earlier backup is replaced only by one that has some of the module's configuration.
    fn back_up_before_unload(&self, unit: &Unit, has_data: bool) -> Result<(), RpcError> {
        let name: String =
            format!("unload-{}", unit.name()).chars().take(MAX_BACKUP_NAME).collect();
        let (backups, old) = (self.shared.journal.backups(), self.snapshot());
        match blocking(|| backups.write(&name, &old.schema, &old.running, has_data)) {
            Ok(()) | Err(wasil_store::Error::BackupExists(_)) => Ok(()),
            Err(error) => Err(store_error(error)),
        }
    }
}

fn check_no_dependents(schema: &Arc<Schema>, unit: &Unit) -> Result<(), RpcError> {
    let mut reached: Vec<&Module> =
        unit.modules().filter_map(|it| schema.module_by_name(it)).collect();
    let mut next = 0;
    while let Some(module) = reached.get(next).copied() {
        next += 1;
        // One that is only imported passes the need on to whoever imports it.
        if unit.brings(&module.name) || !module.implemented {
            let is_new = |it: &&Module| reached.iter().all(|seen| seen.id != it.id);
            let dependents: Vec<_> = schema.dependents(module.id).filter(is_new).collect();
            reached.extend(dependents);
        }
    }
    let dependents = reached.iter().filter(|it| it.implemented && !unit.brings(&it.name));
    let names = dependents.map(|module| &module.name).sorted().join(", ");
    if names.is_empty() {
        return Ok(());
    }
    let message =
        format!("{} cannot be unloaded while these modules import it: {names}", unit.name());
    Err(RpcError::new(ErrorTag::InUse, message))
}

fn depended_on(unit: &Unit, datastore: Datastore, mut errors: Vec<RpcError>) -> Vec<RpcError> {
    for error in &mut errors {
        let (name, cause) = (unit.name(), &error.message);
        error.message =
            format!("{name} cannot be unloaded while data in {datastore} depends on it: {cause}");
        error.tag = ErrorTag::InUse;
    }
    errors
}
