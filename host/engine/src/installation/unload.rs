//! Unload: a backup, the deletion of the module's configuration, and a schema without it.

use std::sync::Arc;

use itertools::Itertools;
use wasil_data::{ErrorTag, Parser, RequestResult, RpcError, Tree};
use wasil_datastore::Validity;
use wasil_instrumentation::accounts::blocking;
use wasil_instrumentation::{Datastore, Proposal, Purpose};

use super::transition::NextModules;
use crate::module_data::ModuleData;
use crate::module_set::{Modules, Unit};
use crate::shared::store_error;
use crate::snapshot::ServerSnapshot;
use crate::transaction::TransactionRun;
use crate::writer::Writer;

/// The modules that an unload leaves.
struct Remainder<'a> {
    old: &'a ServerSnapshot,
    unit: &'a Unit,
    modules: &'a Modules,
    /// The constraints of their schema.
    unchecked: Validity,
}

impl Remainder<'_> {
    /// Every datastore without `share`, if what is left is valid.
    fn without(&self, share: &ModuleData<'_>) -> RequestResult<NextModules> {
        let Self { old, unit, modules, unchecked } = self;
        let schema = unchecked.validator().schema();
        let depended_on =
            |datastore, errors| depended_on(unit, datastore, modules.name_plugins(schema, errors));
        let carry = |tree: &Tree, datastore| {
            let stripped = share.replace(tree, &Tree::new());
            let carried = Parser::new(schema).config_only().carry(&old.schema, &stripped);
            carried.strict().map_err(|errors| depended_on(datastore, errors))
        };
        let running = carry(&old.running, Datastore::Running)?;
        let validity = unchecked.check(&running).or_else(|mut errors| {
            // After a factory start, several plugins' constraints may be unmet at once.
            let earlier = old.validity.check(&old.running).err().unwrap_or_default();
            errors.retain(|error| !earlier.contains(error));
            match errors.is_empty() {
                true => Ok(unchecked.clone()),
                false => Err(depended_on(Datastore::Running, errors)),
            }
        })?;
        let candidate = match old.candidate.is_modified() {
            true => carry(old.candidate.tree(), Datastore::Candidate)?,
            false => running.clone(),
        };
        let startup = old.startup.as_ref().map(|it| carry(it, Datastore::Startup)).transpose()?;
        if let Some(tree) = startup.as_ref().filter(|it| !it.is_empty()) {
            validity.check(tree).map_err(|errors| depended_on(Datastore::Startup, errors))?;
        }
        let (modules, schema) = (Modules::clone(modules), Arc::clone(schema));
        Ok(NextModules {
            modules,
            schema,
            running,
            validity,
            candidate,
            startup,
            restore_point: None,
        })
    }
}

impl Writer {
    pub(crate) async fn unload(&mut self, unit: &Unit) -> RequestResult {
        let old = self.snapshot();
        self.check_undisturbed(unit)?;
        check_no_dependents(&old, unit)?;
        let mut modules = old.modules.without(unit);
        let schema = modules
            .compile(&old.schema)
            .map_err(|cause| imported_by_others(&old, unit, unit.modules()).unwrap_or(cause))?;
        let unchecked = old.validity.for_schema(&schema);
        modules.vet_all(unchecked.validator());
        modules.check_no_new_needs(&old.modules)?;
        modules.check_successors(unit, &old.schema, &schema)?;
        let rest = Remainder { old: &old, unit, modules: &modules, unchecked };

        // A module that stays for others keeps its data, unless only the plugin's version allowed that.
        let mut share = ModuleData::leaving_with(unit, &old.schema, &schema);
        let next = rest.without(&share).or_else(|_| {
            share = share.and_defined_by(unit);
            rest.without(&share)
        })?;
        let strip = |tree: &Tree| share.replace(tree, &Tree::new());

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
        let name = unit.backup_name();
        let (backups, old) = (self.shared.journal.backups(), self.snapshot());
        match blocking(|| backups.write(&name, &old.schema, &old.running, has_data)) {
            Ok(()) | Err(wasil_store::Error::BackupExists(_)) => Ok(()),
            Err(error) => Err(store_error(error)),
        }
    }
}

/// A manifest can name any module, so it is only the plugin's namesake that others can hold on to.
/// They may have the plugin's further modules from elsewhere.
fn check_no_dependents(old: &ServerSnapshot, unit: &Unit) -> Result<(), RpcError> {
    let held = unit.modules().filter(|module| *module == unit.name());
    imported_by_others(old, unit, held).map_or(Ok(()), Err)
}

fn imported_by_others<'a>(
    old: &ServerSnapshot,
    unit: &Unit,
    modules: impl Iterator<Item = &'a str>,
) -> Option<RpcError> {
    let importers = old.modules.units_importing(&old.schema, modules);
    let others = importers.iter().filter(|it| it.name() != unit.name());
    let names = others.map(|it| it.name()).sorted().join(", ");
    let message =
        format!("{} cannot be unloaded while these modules import it: {names}", unit.name());
    (!names.is_empty()).then(|| RpcError::new(ErrorTag::InUse, message))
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
