//! Writes to running, which take all three stages: propose, check, carry out.

use std::sync::Arc;

use wasil_data::{Diff, RpcError, Tree, rebase};

use super::requests::Edited;
use super::{Validity, Writer, store_error};
use crate::engine::blocking;
use crate::sil::{Phase, Purpose};
use crate::transaction::{Proposal, Run};
use crate::{Actor, Datastore, Outcome, ServerEvent};

impl Writer {
    /// A transaction from what `target` holds now to `proposed`.
    pub(super) fn begin(
        &self,
        target: Datastore,
        purpose: Purpose,
        actor: Actor,
        proposed: Tree,
    ) -> Run {
        let current = self.snapshot().data(target);
        Run::new(&self.engine, Proposal { target, purpose, actor, current, proposed })
    }

    /// Makes `edited` the content of running. Locks on the whole and access rights are not checked.
    pub(super) async fn write_running(&mut self, actor: Actor, edited: Edited) -> Outcome {
        let tree = self.settle(Datastore::Running, &edited)?;
        self.check_partial_locks(&actor, &tree)?;
        let mut run = self.begin(Datastore::Running, Purpose::Edit, actor.clone(), tree);
        let outcome = async {
            self.propose(&mut run).await?;
            let tree = run.transaction().proposed_tree();
            if !run.contributors().is_empty() {
                self.check_partial_locks(&actor, &tree)?;
            }
            let validity = self.check(&tree)?;
            run.carry_out().await?;
            if self.ledger.pending.is_none() {
                self.save(&tree)?;
            }
            self.publish_running(actor, run.contributors().to_vec(), tree, validity);
            Ok(())
        };
        let outcome = outcome.await;
        run.finish(outcome).await
    }

    /// `test-only`: all of a write to `target` that comes before the carrying out.
    pub(super) async fn rehearse(
        &self,
        actor: Actor,
        target: Datastore,
        edited: Edited,
    ) -> Outcome {
        self.check_access(&actor, self.snapshot().tree(target), &edited.tree)?;
        let tree = self.settle(target, &edited)?;
        let mut run = self.begin(target, Purpose::Validate, actor.clone(), tree);
        let outcome = async {
            self.propose(&mut run).await?;
            if target == Datastore::Running {
                let tree = run.transaction().proposed_tree();
                self.check_partial_locks(&actor, &tree)?;
                self.check(&tree)?;
            }
            run.complete_phase(Phase::Validate).await
        };
        let outcome = outcome.await;
        run.finish(outcome).await
    }

    /// `validate`: all of a commit of `tree` that comes before the carrying out.
    pub(super) async fn validate(&self, actor: Actor, tree: Tree) -> Outcome {
        self.check(&tree)?;
        let mut run = self.begin(Datastore::Running, Purpose::Validate, actor, tree);
        let outcome = async {
            run.enlist().await?;
            run.validate().await?;
            run.complete_phase(Phase::Validate).await
        };
        let outcome = outcome.await;
        run.finish(outcome).await
    }

    pub(super) fn settle(&self, target: Datastore, edited: &Edited) -> Outcome<Tree> {
        self.ledger.validity.settle(
            self.snapshot().tree(target),
            &edited.tree,
            edited.edit.as_ref(),
        )
    }

    pub(super) async fn propose(&self, run: &mut Run) -> Outcome {
        let validity = &self.ledger.validity;
        run.propose(&|before, after| validity.settle(before, after, None)).await
    }

    /// YANG's constraints, for what differs from running.
    pub(super) fn check(&self, tree: &Tree) -> Outcome<Validity> {
        self.ledger.validity.check(tree).map_err(|mut errors| {
            errors.iter_mut().for_each(|error| self.name_plugin(error, tree));
            errors
        })
    }

    /// A plugin's YANG can refuse an edit of other modules, whose author would not know why.
    fn name_plugin(&self, error: &mut RpcError, tree: &Tree) {
        let snapshot = self.snapshot();
        let module = error.constraint_of.map(|module| &snapshot.schema.module(module).name);
        let Some(provider) = module.and_then(|it| snapshot.modules.provider_of(it)) else { return };
        if !provider.authority.outlook(&snapshot.schema).own.differs(&snapshot.running, tree) {
            error.message = format!("{} (a constraint of {})", error.message, provider.title());
        }
    }

    pub(crate) fn check_partial_locks(&self, actor: &Actor, tree: &Tree) -> Result<(), RpcError> {
        let snapshot = self.snapshot();
        let change = Diff::new(&snapshot.running, tree);
        self.engine.locks.lock().check_partial(&snapshot.schema, &change, actor.session_id())
    }

    /// Makes running durable, unless it is startup that is saved.
    pub(super) fn save(&self, running: &Tree) -> Result<(), RpcError> {
        if self.engine.config.with_startup {
            return Ok(());
        }
        let schema = &self.snapshot().schema;
        blocking(|| self.engine.store.save(schema, running, None)).map_err(store_error)
    }

    /// Shows readers the new running, and a candidate that has followed it.
    pub(super) fn publish_running(
        &mut self,
        by: Actor,
        mut plugins: Vec<Arc<str>>,
        running: Tree,
        validity: Validity,
    ) {
        let old = self.snapshot();
        let follow = |tree: &Tree| {
            if *tree == running || *tree == old.running {
                return running.clone();
            }
            let followed = rebase(&old.schema, &old.running, &running, tree);
            // Should the conditions be too costly to evaluate, the next commit says so.
            validity.settle(tree, &followed, None).unwrap_or(followed)
        };
        let candidate = follow(&old.candidate);
        self.ledger.authored = self.ledger.authored.as_ref().map(follow);
        if candidate.ptr_eq(&running) {
            self.forget_authors();
        }
        self.ledger.validity = validity;
        let diff = Diff::new(&old.running, &running);
        self.engine.locks.lock().forget_deleted(&diff);
        self.engine
            .publish(|snapshot| (snapshot.running, snapshot.candidate) = (running, candidate));

        if let Actor::Plugin(name) = &by
            && !plugins.contains(name)
        {
            plugins.insert(0, Arc::clone(name));
        }
        if !diff.is_empty() {
            let (datastore, schema) = (Datastore::Running, Arc::clone(&old.schema));
            self.engine.emit(ServerEvent::ConfigChange { by, plugins, datastore, schema, diff });
        }
    }
}
