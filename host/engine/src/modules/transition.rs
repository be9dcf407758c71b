//! The swap of the schema together with all data.

use std::sync::Arc;

use wasil_data::{Diff, RpcError, Tree};
use wasil_yang::Schema;

use super::fit::Share;
use super::{Modules, Unit};
use crate::engine::blocking;
use crate::write::{Validity, Writer, store_error};
use crate::{Actor, Data, Datastore, PluginKind, Routes, ServerEvent};

/// Everything as it will be.
pub(super) struct Transition {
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
    pub(super) fn check_undisturbed(&self, unit: &Unit, actor: &Actor) -> Result<(), RpcError> {
        self.engine.locks.lock().check_none(actor.session_id())?;
        self.check_not_pending()?;
        let snapshot = self.snapshot();
        if Share::new(&snapshot.schema, unit.modules())
            .differs(&snapshot.running, &snapshot.candidate)
        {
            let name = unit.name();
            let message =
                format!("the candidate has changes to {name}: commit or discard them first");
            return Err(RpcError::new(wasil_data::ErrorTag::InUse, message));
        }
        Ok(())
    }

    /// Saves the module set, and the configuration that goes with it.
    pub(super) fn save_transition(&self, next: &Transition) -> Result<(), RpcError> {
        let (store, old, records) = (&self.engine.store, self.snapshot(), next.modules.records());
        let restore_point = self.ledger.pending.as_ref().map(|pending| &pending.before);
        let saved = old.startup.as_ref().or(restore_point).unwrap_or(&old.running);
        let to_save =
            next.startup.as_ref().or(next.restore_point.as_ref()).unwrap_or(&next.running);
        let changes = next.schema.changes_since(&old.schema);
        let drops_copies = old.modules.records().iter().any(|record| !records.contains(record));
        let written = blocking(|| {
            if drops_copies || !changes.removed.is_empty() || !changes.changed.is_empty() {
                store.rewrite(&next.schema, to_save, Some(records))
            } else if to_save == saved {
                store.save_modules(records)
            } else {
                store.save(&next.schema, to_save, Some(records))
            }
        });
        written.map_err(store_error)
    }

    /// `change` is what the transaction did to running, in a schema that has both of its sides.
    pub(super) fn publish_transition(
        &mut self,
        by: Actor,
        unit: &Unit,
        next: Transition,
        change: (Data, Tree),
    ) {
        let Transition { modules, schema, running, validity, candidate, startup, restore_point } =
            next;
        let old = self.snapshot();
        if let (Some(pending), Some(before)) = (&mut self.ledger.pending, restore_point) {
            (pending.before, pending.validity) = (before, validity.clone());
        }
        self.ledger.validity = validity;
        self.ledger.authored = None;
        self.engine.locks.lock().forget_deleted(&Diff::new(&old.running, &running));

        // A sub-agent of a module that changed has to learn of it, and so to connect again.
        let is_outdated =
            |module: &String| old.modules.is_loaded(module) && unit.implements(module);
        let subagents =
            old.routes.providers().iter().filter(|it| it.kind() == PluginKind::Subagent);
        let outdated: Vec<_> =
            subagents.filter(|it| it.modules().iter().any(is_outdated)).collect();
        self.engine.publish(|snapshot| {
            let plugins = modules.units.iter().filter_map(|unit| unit.provider.as_ref());
            let subagents = snapshot.routes.providers().iter().filter(|it| {
                it.kind() == PluginKind::Subagent
                    && it.modules().iter().any(|it| modules.is_loaded(it))
            });
            snapshot.routes =
                Arc::new(Routes::new(&schema, plugins.chain(subagents).cloned().collect()));
            snapshot.modules = Arc::new(modules);
            snapshot.validator = self.ledger.validity.validator().clone();
            snapshot.schema = Arc::clone(&schema);
            (snapshot.running, snapshot.candidate, snapshot.startup) =
                (running, candidate, startup);
        });
        outdated.into_iter().for_each(|subagent| subagent.dismiss());

        let diff = Diff::new(&change.0.tree, &change.1);
        if !diff.is_empty() {
            let (by, datastore, schema) = (by.clone(), Datastore::Running, change.0.schema);
            self.engine.emit(ServerEvent::ConfigChange {
                by,
                plugins: Vec::new(),
                datastore,
                schema,
                diff,
            });
        }
        let before = Arc::clone(&old.schema);
        self.engine.emit(ServerEvent::CapabilityChange { by, before, after: schema });
    }
}
