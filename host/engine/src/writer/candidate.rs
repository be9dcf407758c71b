//! The candidate: its edits are only proposed, and `commit` checks them and carries them out.

use wasil_data::{RequestResult, RpcError};
use wasil_instrumentation::{Datastore, Phase, Purpose};

use super::publish::CommitDraft;
use super::turn::{EditedTree, Writer};

impl Writer {
    pub fn discard_changes(&self) -> Result<(), RpcError> {
        self.check_writable(Datastore::Candidate)?;
        let mut next = self.next_datastores();
        next.discard_changes();
        self.publish(next, None, None);
        Ok(())
    }

    pub(super) async fn write_candidate(&self, edited: EditedTree) -> RequestResult {
        // Going back to running proposes nothing, so no hook may add to it.
        if edited.edit.is_none() && edited.tree.ptr_eq(&self.snapshot().running) {
            return Ok(self.discard_changes()?);
        }
        let settled = self.settle(Datastore::Candidate, &edited)?;
        let mut run = self.begin(Datastore::Candidate, Purpose::Edit, settled.tree().clone());
        let result = async {
            self.propose(&mut run, &settled).await?;
            run.complete_phase(Phase::Validate).await?;
            let (mut next, proposed) = (self.next_datastores(), run.transaction().proposed_tree());
            next.candidate =
                next.candidate.with_edit(edited.tree, proposed, settled, run.authors());
            self.publish(next, None, None);
            Ok(())
        };
        let result = result.await;
        run.finish(result).await
    }

    /// Makes the candidate running. Unless it `is_saved`, it is lost in a crash, as a confirmed
    /// commit must be.
    pub(super) async fn commit_candidate(
        &self,
        is_saved: bool,
        comment: Option<String>,
    ) -> RequestResult {
        let old = self.snapshot();
        let tree = old.candidate.tree();
        self.check_access(&old.running, old.candidate.as_authored())?;
        self.check_partial_locks(tree)?;
        let validity = self.check_constraints(tree)?;
        let mut run = self.begin(Datastore::Running, Purpose::Commit, tree.clone());
        let result = async {
            run.run_through().await?;
            if is_saved {
                self.save(tree)?;
            }
            let authors = old.candidate.authors().to_vec();
            self.publish_running(
                validity,
                CommitDraft { authors, comment, ..CommitDraft::of(&run) },
            );
            Ok(())
        };
        let result = result.await;
        run.finish(result).await
    }
}
