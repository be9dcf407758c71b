//! The swap of the schema together with all data.

use std::sync::Arc;

use wasil_data::{ErrorTag, RpcError, Tree};
use wasil_datastore::{Event, Snapshot, Validity};
use wasil_instrumentation::PluginKind;
use wasil_instrumentation::accounts::blocking;
use wasil_yang::Schema;

use crate::module_data::ModuleData;
use crate::module_set::{Modules, Unit};
use crate::shared::store_error;
use crate::transaction::TransactionRun;
use crate::writer::{CommitDraft, Writer};

/// The modules and every datastore as they will be.
pub(super) struct NextModules {
    pub modules: Modules,
    pub schema: Arc<Schema>,
    pub running: Tree,
    pub validity: Validity,
    pub candidate: Tree,
    /// What the next boot starts from, where that is not running: the startup datastore.
    pub startup: Option<Tree>,
    /// What a pending confirmed commit would revert to.
    pub restore_point: Option<Tree>,
}

impl Writer {
    /// Refuses an unload or upgrade that would pull the ground from under another session.
    pub(crate) fn check_undisturbed(&self, unit: &Unit) -> Result<(), RpcError> {
        let snapshot = self.snapshot();
        snapshot.locks.check_none(self.actor().session_id())?;
        self.check_nothing_pending()?;
        if ModuleData::new(&snapshot.schema, unit.modules())
            .differs(&snapshot.running, snapshot.candidate.tree())
        {
            let name = unit.name();
            let message =
                format!("the candidate has changes to {name}: commit or discard them first");
            return Err(RpcError::new(ErrorTag::InUse, message));
        }
        Ok(())
    }

    /// Saves the module set, and the configuration that goes with it.
    pub(super) fn save_transition(&self, next: &NextModules) -> Result<(), RpcError> {
        let (journal, old, records) =
            (&self.shared.journal, self.snapshot(), next.modules.records());
        let restore_point = self.state.pending().map(|pending| &pending.before);
        let saved = old.startup.as_ref().or(restore_point).unwrap_or(&old.running);
        let to_save =
            next.startup.as_ref().or(next.restore_point.as_ref()).unwrap_or(&next.running);
        let changes = next.schema.changes_since(&old.schema);
        let drops_copies = old.modules.records().iter().any(|record| !records.contains(record));
        let written = blocking(|| {
            if drops_copies || !changes.removed.is_empty() || !changes.changed.is_empty() {
                journal.rewrite(&next.schema, to_save, Some(records))
            } else if to_save == saved {
                journal.save_modules(records)
            } else {
                journal.save(&next.schema, to_save, Some(records))
            }
        });
        written.map_err(store_error)
    }

    /// `run` is the transaction on running, in a schema that has both of its sides.
    pub(super) fn publish_transition(
        &mut self,
        unit: &Unit,
        next: NextModules,
        run: &TransactionRun,
    ) {
        let NextModules { modules, schema, running, validity, candidate, startup, restore_point } =
            next;
        let (old, library_id) = (self.snapshot(), Arc::clone(&modules.id));
        if let Some(before) = restore_point {
            self.state.set_restore_point(before, validity.clone());
        }
        let candidate = old.candidate.carried_over(candidate, &running, &validity);
        let (after, locks) = (Arc::clone(&schema), old.locks.clone());
        let datastores = Snapshot { schema, running, validity, candidate, startup, locks };
        self.publish(datastores, Some(modules), Some(CommitDraft::of(run)));

        // A sub-agent of a module that changed has to learn of it, and so to connect again.
        let is_outdated =
            |module: &String| old.modules.is_loaded(module) && unit.implements(module);
        let subagents =
            old.routes.providers().iter().filter(|it| it.kind() == PluginKind::Subagent);
        subagents.filter(|it| it.modules().iter().any(is_outdated)).for_each(|it| it.dismiss());

        let (by, before) = (self.actor().clone(), Arc::clone(&old.schema));
        self.shared.emit(Event::ModulesChanged { by, before, after, library_id });
    }
}
