//! The candidate: its edits are only proposed, and `commit` checks them and carries them out.

use itertools::Itertools;
use wasil_data::rebase;

use super::Writer;
use super::requests::Edited;
use crate::sil::{Phase, Purpose};
use crate::{Actor, Datastore, Outcome, Session};

impl Session {
    pub async fn discard_changes(&self) -> Outcome {
        self.engine().require(Datastore::Candidate)?;
        self.write(|mut writer, actor| async move {
            writer.check_writable(Datastore::Candidate, &actor)?;
            writer.discard_changes();
            Ok(())
        })
        .await
    }
}

impl Writer {
    pub(super) async fn write_candidate(&mut self, actor: Actor, edited: Edited) -> Outcome {
        let old = self.snapshot();
        // Going back to running proposes nothing, so no hook may add to it.
        if edited.edit.is_none() && edited.tree.ptr_eq(&old.running) {
            self.discard_changes();
            return Ok(());
        }
        let (tree, edited) = (self.settle(Datastore::Candidate, &edited)?, edited.tree);
        let mut run = self.begin(Datastore::Candidate, Purpose::Edit, actor, tree);
        let outcome = async {
            self.propose(&mut run).await?;
            run.complete_phase(Phase::Validate).await?;
            let candidate = run.transaction().proposed_tree();
            self.ledger.authored = match self.ledger.authored.take() {
                Some(authored) => Some(rebase(&old.schema, &old.candidate, &edited, &authored)),
                None => (candidate != edited).then_some(edited),
            };
            let contributors = self.ledger.contributors.iter().chain(run.contributors());
            self.ledger.contributors = contributors.unique().cloned().collect();
            self.engine.publish(|snapshot| snapshot.candidate = candidate);
            Ok(())
        };
        let outcome = outcome.await;
        run.finish(outcome).await
    }

    /// Makes the candidate running. One that is not `durable` is lost in a crash, as a confirmed
    /// commit must be.
    pub(super) async fn commit_candidate(&mut self, actor: Actor, durable: bool) -> Outcome {
        let old = self.snapshot();
        let tree = old.candidate.clone();
        self.check_access(&actor, &old.running, self.ledger.authored.as_ref().unwrap_or(&tree))?;
        self.check_partial_locks(&actor, &tree)?;
        let validity = self.check(&tree)?;
        let mut run = self.begin(Datastore::Running, Purpose::Commit, actor.clone(), tree.clone());
        let outcome = async {
            run.run_through().await?;
            if durable {
                self.save(&tree)?;
            }
            let plugins = std::mem::take(&mut self.ledger.contributors);
            self.forget_authors();
            self.publish_running(actor, plugins, tree, validity);
            Ok(())
        };
        let outcome = outcome.await;
        run.finish(outcome).await
    }

    pub(super) fn discard_changes(&mut self) {
        self.forget_authors();
        self.engine.publish(|snapshot| snapshot.candidate = snapshot.running.clone());
    }

    pub(super) fn forget_authors(&mut self) {
        self.ledger.authored = None;
        self.ledger.contributors.clear();
    }
}
