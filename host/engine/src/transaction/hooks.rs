//! The hooks that add no edits.

use wasil_data::{RequestResult, Tree};
use wasil_instrumentation::{Fault, GlobalRole, Phase, Purpose, TransactionHook};

use super::member::Member;
use super::phases::Callback;
use super::route::Routing;
use super::run::TransactionRun;

impl TransactionRun {
    /// Validate, apply, commit or rollback complete, then edit phase complete.
    pub async fn complete_phase(&mut self, phase: Phase) -> RequestResult {
        if self.transaction.purpose() == Purpose::Commit {
            self.tell_members(TransactionHook::PhaseComplete(phase)).await?;
        }
        if self.consults_plugins() {
            self.tell_members(TransactionHook::EditPhaseComplete(phase)).await?;
        }
        Ok(())
    }

    /// CallsByMember a hook of the whole transaction on every member that registered for it.
    pub(super) async fn tell_members(&mut self, hook: TransactionHook) -> RequestResult {
        let (role, name) = describe(hook);
        // The manual has the server ignore what commit complete returns.
        let is_advisory = hook == TransactionHook::PhaseComplete(Phase::Commit);
        let mut calls = Vec::new();
        for (index, member) in self.members.iter().enumerate() {
            let is_due = match hook {
                TransactionHook::Start => !member.has_started,
                // Its failure since the commit phase comes too late to stop the transaction.
                TransactionHook::EditPhaseComplete(Phase::Commit) => member.calls().is_ok(),
                _ => member.has_started,
            };
            if is_due && member.instance().is_some_and(|it| it.registration.has(role)) {
                calls.push((member, index, self.tell(member, hook, is_advisory)));
            }
        }
        let results = self.fan_out(calls).await;

        let mut errors = Vec::new();
        let mut told = Vec::new();
        for (index, result) in results {
            told.push(index);
            if let Err(fault) = result {
                errors.extend(self.judge(&self.members[index], fault, name, None).err());
            }
        }
        if hook == TransactionHook::Start {
            for (index, member) in self.members.iter_mut().enumerate() {
                member.has_started |= errors.is_empty() || told.contains(&index);
            }
        }
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    async fn tell(
        &self,
        member: &Member,
        hook: TransactionHook,
        is_advisory: bool,
    ) -> Result<(), Fault> {
        let result =
            async { member.calls()?.transaction_hook(hook, self.transaction.clone()).await };
        match (result.await, member.instance()) {
            (Err(fault), Some(instance)) if is_advisory => {
                let error = member.provider.blame(instance, fault);
                tracing::warn!(
                    plugin = member.provider.name(),
                    "in commit complete: {}",
                    error.message
                );
                Ok(())
            }
            (result, _) => result,
        }
    }

    /// Asks the set-order hooks about the entries that change from `before` to `after`.
    pub(super) async fn rank(&mut self, before: &Tree, after: &Tree) -> RequestResult {
        let mut ranks = Vec::new();
        for member in &self.members {
            let mut calls = self.hook_calls(member, |it| &it.order_hooks, before, after);
            calls.retain(|call| !self.adjustments.ranks.contains_key(&call.edit.path()));
            if calls.is_empty() {
                continue;
            }
            let batch = self.batch(calls);
            match async { member.calls()?.order(batch.clone()).await }.await {
                Ok(given) => ranks.extend(batch.calls.iter().map(|it| it.edit.path()).zip(given)),
                Err(fault) => self.judge_batch(member, &batch, fault, "a set-order hook")?,
            }
        }
        self.adjustments.ranks.extend(ranks);
        Ok(())
    }

    pub(super) async fn call_transaction_hooks(&mut self) -> RequestResult {
        for stage in self.arrange(|it| &it.transaction_hooks, Routing::Hooks, |_, _| true) {
            let results = self.deliver(Callback::TransactionHook, &stage).await;
            self.judge_all("a transaction hook", results)?;
        }
        Ok(())
    }
}

fn describe(hook: TransactionHook) -> (GlobalRole, &'static str) {
    match hook {
        TransactionHook::Start => (GlobalRole::TransactionStart, "transaction start"),
        TransactionHook::PhaseComplete(phase) => {
            (GlobalRole::PhaseComplete(phase), "phase complete")
        }
        TransactionHook::EditPhaseComplete(_) => {
            (GlobalRole::EditPhaseComplete, "edit phase complete")
        }
        TransactionHook::Complete { .. } => {
            (GlobalRole::TransactionComplete, "transaction complete")
        }
        TransactionHook::Startup => (GlobalRole::StartupHook, "the startup hook"),
    }
}
