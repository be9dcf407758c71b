//! Having a new instance roll back what its predecessors left in doubt.

use std::sync::Arc;

use wasil_data::{Parser, Tree};
use wasil_instrumentation::accounts::blocking;
use wasil_instrumentation::{
    Actor, BatchFault, Data, Datastore, EditCall, Fault, Phase, Proposal, Purpose, TransactionHook,
};

use super::member::Member;
use super::run::TransactionRun;
use crate::providers::{Instance, Provider};
use crate::shared::Shared;

/// After this many refusals in one batch, the rest of it is left for the next attempt.
const MAX_REFUSALS: usize = 100;

impl TransactionRun {
    /// This comes before the instance is told of `running`, so that running has the last word.
    pub async fn undo_edits_in_doubt(
        shared: &Arc<Shared>,
        running: &Data,
        provider: &Arc<Provider>,
        instance: &Arc<Instance>,
    ) {
        let (schema, name) = (&running.schema, provider.name());
        let edits = shared.doubts.begin_undoing(name);
        if edits.is_empty() {
            return;
        }
        // Each edit builds on those before it. One that running has by now changes nothing.
        let (mut steps, mut before) = (Vec::new(), running.tree.clone());
        for edit in edits {
            let parser = Parser::new(schema).config_only().stored();
            match blocking(|| parser.replay(&before, &edit)) {
                Ok(after) if after.value == before => {}
                Ok(after) => {
                    let current = std::mem::replace(&mut before, after.value.clone());
                    steps.push((Data { schema: Arc::clone(schema), tree: current }, after.value));
                }
                Err(error) => tracing::error!(plugin = name, "an edit in doubt is lost: {error}"),
            }
        }
        let mut refusal = None;
        for (current, proposed) in steps.into_iter().rev() {
            let run = Self::for_undoing(shared, current, proposed, provider, instance);
            refusal = refusal.or(run.undo().await);
        }
        if !instance.liveness.has_ended() {
            shared.doubts.note_survived(name);
        }
        let stopped = instance.liveness.has_ended().then(|| "it was stopped".to_owned());
        match instance.liveness.failure().map(str::to_owned).or(refusal).or(stopped) {
            None => blocking(|| shared.doubts.forget(name)),
            Some(cause) => {
                provider.note_error(format!("in undoing an edit: {cause}"));
                shared.report_doubt(provider, cause);
            }
        }
    }

    fn for_undoing(
        shared: &Arc<Shared>,
        current: Data,
        proposed: Tree,
        provider: &Arc<Provider>,
        instance: &Arc<Instance>,
    ) -> Self {
        let (target, purpose, actor) = (Datastore::Running, Purpose::Forced, Actor::Server);
        let member = Member {
            provider: Arc::clone(provider),
            instance: Some(Arc::clone(instance)),
            is_new: false,
            has_started: false,
            _engaged: None,
        };
        let run = Self::new(shared, Proposal { target, purpose, actor, current, proposed });
        Self { bystanders: Vec::new(), members: vec![member], ..run }
    }

    /// A transaction that has only its rollback. Returns the first refusal.
    async fn undo(mut self) -> Option<String> {
        let plan = self.planned();
        if plan.is_empty() {
            return None;
        }
        let _ = self.tell_members(TransactionHook::Start).await;
        let mut refusal = None;
        for delivery in plan.into_iter().flatten().rev() {
            let calls: Vec<_> = delivery.batch.calls.iter().rev().cloned().collect();
            refusal = refusal.or(self.roll_back_past_refusals(&calls).await);
        }
        let _ = self.complete_phase(Phase::Rollback).await;
        let _ = self.finish::<()>(Err(Vec::new())).await;
        refusal
    }

    /// A plugin may well refuse to undo what it never came to do, and that must not stop the rest.
    async fn roll_back_past_refusals(&self, mut calls: &[EditCall]) -> Option<String> {
        let (member, mut refusal) = (self.members.first()?, None);
        for _ in 0..MAX_REFUSALS {
            let batch = self.batch(calls.to_vec());
            match async { member.calls()?.edit(Phase::Rollback, batch).await }.await {
                Ok(()) => break,
                Err(BatchFault { index, fault: Fault::Refused(error) }) => {
                    refusal.get_or_insert_with(|| error.message.clone());
                    calls = calls.get(index.saturating_add(1)..).unwrap_or_default();
                }
                Err(BatchFault { fault, .. }) => {
                    let _ = self.judge(member, fault, "rollback", None);
                    break;
                }
            }
            if calls.is_empty() {
                break;
            }
        }
        refusal
    }
}
