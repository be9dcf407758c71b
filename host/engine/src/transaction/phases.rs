//! Validate, apply, commit and rollback.

use futures::future::{join, join_all};
use wasil_data::RequestResult;
use wasil_instrumentation::{Batch, BatchFault, NodeHook, Phase};

use super::delivery::{Applied, Delivery, Stage};
use super::member::Member;
use super::run::TransactionRun;

/// What to call with a batch.
#[derive(Clone, Copy)]
pub(super) enum Callback {
    Edit(Phase),
    TransactionHook,
}

impl TransactionRun {
    pub(super) async fn run_phase(&mut self, phase: Phase, plan: &[Stage]) -> RequestResult {
        if phase == Phase::Apply {
            self.applied = Some(Vec::new());
        }
        for stage in plan {
            let results = self.deliver(Callback::Edit(phase), stage).await;
            if let (Phase::Apply, Some(applied)) = (phase, &mut self.applied) {
                applied.push(results.iter().map(|(it, result)| Applied::new(it, result)).collect());
            }
            self.judge_all(phase.as_str(), results)?;
        }
        Ok(())
    }

    /// Undoes, last first, every edit whose apply succeeded. An instance that has failed is passed
    /// over: its successor undoes its edits.
    pub(super) async fn roll_back(&mut self) {
        for applied in self.applied.take().into_iter().flatten().rev() {
            let stage = applied.into_iter().rev().filter_map(Applied::undo).collect();
            let results = self.deliver(Callback::Edit(Phase::Rollback), &stage).await;
            let _ = self.judge_all("rollback", results);
        }
    }

    pub(super) async fn deliver<'s>(
        &self,
        callback: Callback,
        stage: &'s Stage,
    ) -> Vec<(&'s Delivery, Result<(), BatchFault>)> {
        let calls = stage.iter().map(|delivery| {
            let (member, batch) = (&self.members[delivery.member], delivery.batch.clone());
            (member, delivery, send(member, callback, batch))
        });
        self.fan_out(calls.collect()).await
    }

    /// Runs the sub-agents' calls all at once, and beside them the others in turn, up to the first
    /// that stops the transaction. CallsByMember that were never made are not in the result.
    pub(super) async fn fan_out<T, E>(
        &self,
        calls: Vec<(&Member, T, impl Future<Output = Result<(), E>>)>,
    ) -> Vec<(T, Result<(), E>)> {
        let (remote, local): (Vec<_>, Vec<_>) = calls.into_iter().partition(|it| it.0.is_remote());
        let mut together = Vec::with_capacity(remote.len());
        for (_, tag, call) in remote {
            together.push(async move { (tag, call.await) });
        }
        let in_turn = async {
            let mut results = Vec::with_capacity(local.len());
            for (_, tag, call) in local {
                let result = call.await;
                let stops = result.is_err() && self.refusable;
                results.push((tag, result));
                if stops {
                    break;
                }
            }
            results
        };
        let (remote, mut results) = join(join_all(together), in_turn).await;
        results.extend(remote);
        results
    }

    pub(super) fn judge_all(
        &self,
        during: &str,
        results: Vec<(&Delivery, Result<(), BatchFault>)>,
    ) -> RequestResult {
        let faults = results.into_iter().filter_map(|(it, result)| Some((it, result.err()?)));
        let errors: Vec<_> = faults
            .filter_map(|(delivery, fault)| {
                let member = &self.members[delivery.member];
                self.judge_batch(member, &delivery.batch, fault, during).err()
            })
            .flatten()
            .collect();
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    pub(super) fn judge_batch(
        &self,
        member: &Member,
        batch: &Batch,
        BatchFault { index, fault }: BatchFault,
        during: &str,
    ) -> RequestResult {
        let about = batch.calls.get(index).map(|call| call.edit.path());
        Ok(self.judge(member, fault, during, about)?)
    }
}

async fn send(member: &Member, callback: Callback, batch: Batch) -> Result<(), BatchFault> {
    let calls = member.calls()?;
    match callback {
        Callback::Edit(phase) => calls.edit(phase, batch).await,
        Callback::TransactionHook => calls.node_hook(NodeHook::Committed, batch).await,
    }
}
