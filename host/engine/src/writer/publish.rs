//! The last step of every write: showing it to readers, and putting its commit on the feed.

use std::sync::Arc;
use std::time::SystemTime;

use wasil_data::{Diff, RpcError, Tree};
use wasil_datastore::{Author, Commit, Event, Snapshot, Validity};
use wasil_instrumentation::{Actor, Data, Datastore, PluginKind};
use wasil_yang::Schema;

use super::turn::Writer;
use crate::module_set::Modules;
use crate::providers::Routes;
use crate::shared::store_error;
use crate::transaction::TransactionRun;

/// What a [`Commit`] says, but for its id and time.
pub(crate) struct CommitDraft {
    pub committer: Actor,
    pub authors: Vec<Author>,
    pub comment: Option<String>,
    pub datastore: Datastore,
    /// The datastore before the change, with a schema that also has what it holds after.
    pub before: Data,
    pub after: Tree,
}

impl CommitDraft {
    /// The commit of what a transaction proposed.
    pub fn of(run: &TransactionRun) -> Self {
        let transaction = run.transaction();
        Self {
            committer: transaction.actor().clone(),
            authors: run.authors(),
            comment: None,
            datastore: transaction.target(),
            before: transaction.current(),
            after: transaction.proposed_tree(),
        }
    }
}

impl Writer {
    /// Makes `next` what readers see, with `modules` if those change. Nothing else changes a
    /// datastore, and nothing else makes a commit. One that changes nothing is left out.
    pub(crate) fn publish(
        &self,
        mut next: Snapshot,
        modules: Option<Modules>,
        draft: Option<CommitDraft>,
    ) {
        self.log_warnings(&next);
        next.locks.partial.forget_deleted(&Diff::new(&self.snapshot().running, &next.running));
        self.shared.publish(|snapshot| {
            if let Some(modules) = modules {
                snapshot.routes = Arc::new(routes_for(&modules, &next.schema, &snapshot.routes));
                snapshot.modules = Arc::new(modules);
            }
            snapshot.datastores = next;
        });
        let Some(CommitDraft { committer, authors, comment, datastore, before, after }) = draft
        else {
            return;
        };
        let (diff, schema) = (Diff::new(&before.tree, &after), before.schema);
        if !diff.is_empty() {
            let (id, time) = (self.shared.journal.next_commit_id(), SystemTime::now());
            let commit = Commit { id, time, committer, authors, comment, datastore, schema, diff };
            self.shared.emit(Event::Commit(commit));
        }
    }

    /// The published datastores, for the writer to change and then [`publish`](Self::publish).
    pub(crate) fn next_datastores(&self) -> Snapshot {
        self.snapshot().datastores.clone()
    }

    /// Publishes what `run` has made of running, and a candidate that has followed it.
    pub(super) fn publish_running(&self, validity: Validity, draft: CommitDraft) {
        let mut next = self.next_datastores();
        next.set_running(draft.after.clone(), validity);
        self.note_unsaved(&draft);
        self.publish(next, None, Some(draft));
    }

    /// Makes running durable, unless it is startup that is saved.
    pub(super) fn save(&self, running: &Tree) -> Result<(), RpcError> {
        if self.shared.config.with_startup {
            return Ok(());
        }
        self.shared.journal.save(&self.snapshot().schema, running, None).map_err(store_error)
    }
}

/// The plugins of `modules`, and the sub-agents that still have a module to serve.
fn routes_for(modules: &Modules, schema: &Schema, old: &Routes) -> Routes {
    let plugins = modules.units.iter().filter_map(|unit| unit.provider.as_ref());
    let subagents = old.providers().iter().filter(|it| {
        it.kind() == PluginKind::Subagent && it.modules().iter().any(|it| modules.is_loaded(it))
    });
    Routes::new(schema, plugins.chain(subagents).cloned().collect())
}
