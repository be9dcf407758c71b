//! The stages of a transaction, put together in each order that a write needs.

use std::sync::Arc;

use wasil_data::{RequestResult, Tree};
use wasil_datastore::Event;
use wasil_instrumentation::{Actor, Data, Datastore, Phase, Proposal, Purpose, TransactionHook};

use super::run::TransactionRun;
use crate::providers::{Instance, Provider};
use crate::shared::Shared;

impl TransactionRun {
    /// Tells a new instance of running. If it objects, it has failed.
    pub async fn replay(shared: &Arc<Shared>, provider: &Arc<Provider>, instance: &Arc<Instance>) {
        let running = shared.snapshot().data(Datastore::Running);
        Self::undo_edits_in_doubt(shared, &running, provider, instance).await;
        Self::load(shared, running, [(Arc::clone(provider), Arc::clone(instance))]).await;
    }

    /// Tells new instances of a configuration that none of them can change or stop.
    pub async fn load(
        shared: &Arc<Shared>,
        running: Data,
        newcomers: impl IntoIterator<Item = (Arc<Provider>, Arc<Instance>)>,
    ) {
        let proposal = Proposal {
            target: Datastore::Running,
            purpose: Purpose::Load,
            actor: Actor::Server,
            current: Data { schema: running.schema, tree: Tree::new() },
            proposed: running.tree,
        };
        let mut run =
            Self { refusable: false, bystanders: Vec::new(), ..Self::new(shared, proposal) };
        for (provider, instance) in newcomers {
            run.welcome(provider, instance);
        }
        let outcome = async {
            run.propose(&|_, tree| Ok(tree.clone())).await?;
            run.carry_out().await
        };
        let outcome = outcome.await;
        let _ = run.finish(outcome).await;
    }

    /// The validate phase of a tree that has been proposed before, with no set hooks.
    pub async fn validate(&mut self) -> RequestResult {
        let transaction = self.transaction.clone();
        self.rank(transaction.current_tree(), &transaction.proposed_tree()).await?;
        let plan = self.planned();
        self.run_phase(Phase::Validate, &plan).await
    }

    /// All phases of a tree that has been proposed before, with no set hooks.
    pub async fn run_through(&mut self) -> RequestResult {
        self.enlist().await?;
        self.validate().await?;
        self.carry_out().await
    }

    /// Everything from the end of the validate phase to the end of the commit phase.
    pub async fn carry_out(&mut self) -> RequestResult {
        self.complete_phase(Phase::Validate).await?;
        self.put_into_effect().await
    }

    /// The apply and commit phases, each with its hooks.
    pub async fn put_into_effect(&mut self) -> RequestResult {
        let plan = self.planned();
        self.put_in_doubt(&plan);
        self.run_phase(Phase::Apply, &plan).await?;
        self.complete_phase(Phase::Apply).await?;
        self.run_phase(Phase::Commit, &plan).await?;
        self.call_transaction_hooks().await?;
        self.complete_phase(Phase::Commit).await
    }

    /// Rolls back after an error, tells everyone how it ended, and passes the outcome on. A success
    /// must have been published by now.
    pub async fn finish<T>(mut self, outcome: RequestResult<T>) -> RequestResult<T> {
        self.refusable = false;
        let (succeeded, carried_out) = (outcome.is_ok(), self.applied.is_some());
        if !succeeded && carried_out {
            self.roll_back().await;
            let _ = self.complete_phase(Phase::Rollback).await;
        }
        self.hand_over_doubt(succeeded);
        let _ = self.tell_members(TransactionHook::Complete { succeeded }).await;
        let committed =
            succeeded && (carried_out || self.transaction.target() == Datastore::Startup);
        if committed {
            let notifications = self.transaction.take_notifications();
            notifications.into_iter().for_each(|it| self.shared.emit(Event::Notification(it)));
        }
        for member in &self.members {
            member.release(&self.transaction, committed && self.transaction.serves_a_client());
        }
        outcome
    }
}
