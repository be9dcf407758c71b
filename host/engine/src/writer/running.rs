//! Writes to running, which take all three stages: propose, check, carry out.

use wasil_data::{RequestResult, Tree};
use wasil_datastore::Conditions;
use wasil_instrumentation::{Datastore, Phase, Purpose};

use super::publish::CommitDraft;
use super::turn::{EditedTree, Writer};
use crate::transaction::TransactionRun;

impl Writer {
    /// Makes `edited` the content of running. Locks on the whole and access rights are not checked.
    pub(super) async fn write_running(&self, edited: EditedTree) -> RequestResult {
        let settled = self.settle(Datastore::Running, &edited)?;
        self.check_partial_locks(settled.tree())?;
        let mut run = self.begin(Datastore::Running, Purpose::Edit, settled.tree().clone());
        let result = async {
            self.propose(&mut run, &settled).await?;
            let tree = run.transaction().proposed_tree();
            if run.has_added_edits() {
                self.check_partial_locks(&tree)?;
            }
            let validity = self.check_constraints(&tree)?;
            run.carry_out().await?;
            if self.state.pending().is_none() {
                self.save(&tree)?;
            }
            self.publish_running(
                validity,
                CommitDraft { comment: edited.comment, ..CommitDraft::of(&run) },
            );
            Ok(())
        };
        let result = result.await;
        run.finish(result).await
    }

    /// `test-only`: all of a write to `target` that comes before the carrying out.
    pub async fn rehearse(&self, target: Datastore, edited: EditedTree) -> RequestResult {
        self.check_access(self.snapshot().tree(target), &edited.tree)?;
        let edited = self.with_hashed_passwords(target, edited)?;
        let settled = self.settle(target, &edited)?;
        let mut run = self.begin(target, Purpose::Validate, settled.tree().clone());
        let result = async {
            self.propose(&mut run, &settled).await?;
            if target == Datastore::Running {
                let tree = run.transaction().proposed_tree();
                self.check_partial_locks(&tree)?;
                self.check_constraints(&tree)?;
            }
            run.complete_phase(Phase::Validate).await
        };
        let result = result.await;
        run.finish(result).await
    }

    /// The plugins' part of `validate`, for a tree whose constraints have been checked.
    pub async fn ask_plugins_about(&self, tree: Tree) -> RequestResult {
        let mut run = self.begin(Datastore::Running, Purpose::Validate, tree);
        let result = async {
            run.enlist().await?;
            run.validate().await?;
            run.complete_phase(Phase::Validate).await
        };
        let result = result.await;
        run.finish(result).await
    }

    /// The edited tree without the nodes whose `when` has turned false.
    pub(super) fn settle(
        &self,
        target: Datastore,
        edited: &EditedTree,
    ) -> RequestResult<Conditions> {
        let snapshot = self.snapshot();
        let conditions = match target {
            Datastore::Candidate => snapshot.candidate.conditions().clone(),
            _ => snapshot.validity.conditions(),
        };
        self.compute(|| {
            conditions.settle(snapshot.tree(target), &edited.tree, edited.edit.as_ref())
        })?
    }

    pub(super) async fn propose(
        &self,
        run: &mut TransactionRun,
        settled: &Conditions,
    ) -> RequestResult {
        run.propose(&|before, after| {
            Ok(self.compute(|| settled.settle(before, after, None))??.tree().clone())
        })
        .await
    }
}
