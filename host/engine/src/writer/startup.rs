//! The startup datastore, where the server has one.

use wasil_data::{RequestResult, Tree};
use wasil_datastore::Snapshot;
use wasil_instrumentation::{Datastore, Purpose};

use super::publish::CommitDraft;
use super::turn::{EditedTree, Writer};
use crate::providers::Provider;
use crate::shared::store_error;
use crate::system_role::deliver_checkpoint;

impl Writer {
    /// Copies running to startup, which needs no right to the data (RFC 8341 section 3.2.6).
    pub async fn save_running(&self) -> RequestResult {
        self.store_startup(self.snapshot().running.clone().into()).await
    }

    pub async fn delete_startup(&self) -> RequestResult {
        self.store_startup(Tree::new().into()).await
    }

    pub(super) async fn write_startup(&self, edited: EditedTree) -> RequestResult {
        self.check_constraints(&edited.tree)?;
        self.store_startup(edited).await
    }

    /// Notes whose startup hooks a commit to running gives a say in the next save.
    pub(super) fn note_unsaved(&self, CommitDraft { committer, before, after, .. }: &CommitDraft) {
        if !self.shared.config.with_startup || committer.session().is_none() {
            return;
        }
        for provider in self.snapshot().routes.providers() {
            if provider.is_concerned_by(&before.schema, &before.tree, after) {
                provider.history.lock().has_unsaved_edits_by_users = true;
            }
        }
    }

    async fn store_startup(&self, EditedTree { tree, comment, .. }: EditedTree) -> RequestResult {
        self.check_writable(Datastore::Startup)?;
        // A crash during a confirmed commit has to boot into the configuration before it.
        self.check_nothing_pending()?;
        let mut run = self.begin(Datastore::Startup, Purpose::Edit, tree.clone());
        let snapshot = self.snapshot();
        // A plugin may object to what users wrote, and not to data that it put there itself.
        let may_refuse = |provider: &Provider| {
            let is_sent_along = || {
                !tree.is_empty()
                    && provider.is_concerned_by(&snapshot.schema, &snapshot.running, &tree)
            };
            let was_edited = provider.history.lock().has_unsaved_edits_by_users;
            provider.grants().system || was_edited || is_sent_along()
        };
        let result = async {
            run.call_startup_hooks(may_refuse).await?;
            let next = Snapshot { startup: Some(tree.clone()), ..self.next_datastores() };
            self.shared.journal.rewrite(&next.schema, &tree, None).map_err(store_error)?;
            self.publish(next, None, Some(CommitDraft { comment, ..CommitDraft::of(&run) }));
            Ok(())
        };
        let result = result.await;
        run.finish(result).await?;
        if tree.ptr_eq(&snapshot.running) {
            for provider in snapshot.routes.providers() {
                provider.history.lock().has_unsaved_edits_by_users = false;
            }
        }
        deliver_checkpoint(&self.shared).await;
        Ok(())
    }
}
