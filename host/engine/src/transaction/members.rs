//! The providers that a transaction concerns.

use std::sync::Arc;

use tokio::sync::OwnedMutexGuard;
use wasil_data::{Path, RpcError, Tree};

use super::Run;
use crate::providers::{Instance, Provider, WRITE_PATIENCE};
use crate::sil::{Fault, Instrumentation, Transaction, TransactionHook};
use crate::{Datastore, Outcome, PluginKind};

pub(super) struct Member {
    pub provider: Arc<Provider>,
    /// None if it is down.
    instance: Option<Arc<Instance>>,
    /// Whether it knows nothing yet, and is told of all configuration as `load` edits.
    pub is_new: bool,
    /// Whether it has been through the start hook's turn.
    pub has_started: bool,
    _engaged: Option<OwnedMutexGuard<()>>,
}

impl Member {
    /// The instance that it joined with, even if that has failed since.
    pub fn instance(&self) -> Option<&Arc<Instance>> {
        self.instance.as_ref()
    }

    /// What to call, unless the instance has ended.
    pub fn calls(&self) -> Result<&dyn Instrumentation, Fault> {
        match self.instance.as_deref() {
            Some(instance) if !instance.life.has_ended() => Ok(&*instance.calls),
            ended => {
                let cause = ended.and_then(|instance| instance.life.failure());
                Err(Fault::Failed(cause.unwrap_or("it was stopped").to_owned()))
            }
        }
    }

    /// Whether it can be called at the same time as others.
    pub fn is_remote(&self) -> bool {
        self.provider.kind() == PluginKind::Subagent
    }

    pub fn release(&self, transaction: &Transaction, served: bool) {
        if let Some(instance) = self.instance.as_ref().filter(|it| !it.life.has_ended()) {
            instance.calls.release(transaction);
            if served {
                self.provider.served();
            }
        }
    }
}

impl Run {
    /// Adds an instance that is not in service yet.
    pub fn welcome(&mut self, provider: Arc<Provider>, instance: Arc<Instance>) {
        let instance = Some(instance);
        self.members.push(Member {
            provider,
            instance,
            is_new: true,
            has_started: false,
            _engaged: None,
        });
    }

    /// Keeps a plugin that is being replaced out of the transaction.
    pub fn leave_out_plugin(&mut self, name: &str) {
        self.bystanders.retain(|it| it.name() != name || it.kind() != PluginKind::Plugin);
    }

    /// Brings in the providers that the proposed tree concerns, and calls their start hooks.
    ///
    /// A provider is concerned by the modules that it implements or may hook, and by all if it has
    /// the system role. So one with no grants can neither see nor stop others' transactions.
    pub async fn enlist(&mut self) -> Outcome {
        self.gather_members().await;
        if self.refusable {
            self.members.iter().try_for_each(|member| self.check_available(member))?;
        }
        self.tell_members(TransactionHook::Start).await
    }

    /// For a change to startup, which calls one hook and needs no plugin to be up.
    pub async fn call_startup_hooks(&mut self) -> Outcome {
        self.gather_members().await;
        self.tell_members(TransactionHook::Startup).await
    }

    async fn gather_members(&mut self) {
        let (schema, proposed) = (self.transaction.schema(), self.transaction.proposed_tree());
        let is_concerned = |provider: &mut Arc<Provider>| {
            let concern = &provider.authority.outlook(schema).concern;
            provider.grants().system || concern.differs(self.transaction.current_tree(), &proposed)
        };
        let concerned: Vec<_> = self.bystanders.extract_if(.., is_concerned).collect();
        for provider in concerned {
            let _ = provider.ready(WRITE_PATIENCE).await;
            let _engaged = Some(provider.engage().await);
            let instance = provider.instance();
            self.members.push(Member {
                provider,
                instance,
                is_new: false,
                has_started: false,
                _engaged,
            });
        }
    }

    /// Refuses what a provider that is down would have been told of.
    fn check_available(&self, member: &Member) -> Result<(), RpcError> {
        if member.instance.is_some() {
            return Ok(());
        }
        let (current, proposed) =
            (self.transaction.current_tree(), self.transaction.proposed_tree());
        let own = &member.provider.authority.outlook(self.transaction.schema()).own;
        let is_missed = own.differs(current, &proposed)
            || member.provider.last_registration().is_some_and(|it| {
                [&it.edits, &it.set_hooks, &it.post_set_hooks, &it.transaction_hooks]
                    .iter()
                    .any(|handlers| handlers.differs(current, &proposed))
            });
        if is_missed { Err(member.provider.unavailable()) } else { Ok(()) }
    }

    /// The tree that a member knows.
    pub(super) fn known_to(&self, member: &Member) -> Tree {
        if member.is_new { Tree::new() } else { self.transaction.current_tree().clone() }
    }

    /// Turns a fault into the transaction's error; or, where nobody may say no, into the end of the
    /// instance, which is then restarted and replayed.
    pub(super) fn judge(
        &self,
        member: &Member,
        fault: Fault,
        during: &str,
        about: Option<Path>,
    ) -> Result<(), RpcError> {
        let Some(instance) = member.instance() else { return Ok(()) };
        let fault = match fault {
            Fault::Refused(error) if !self.refusable => Fault::Failed(format!(
                "it refused in {during}, where it may not: {}",
                error.message
            )),
            fault => fault,
        };
        let error = member.provider.blame(instance, fault);
        match about.filter(|_| error.path.is_none()) {
            _ if !self.refusable => Ok(()),
            Some(path) => Err(error.at(self.transaction.schema(), &path)),
            None => Err(error),
        }
    }

    /// Whether validate handlers and set hooks are called at all.
    pub(super) fn consults_plugins(&self) -> bool {
        self.transaction.target() != Datastore::Candidate
            || self.engine.config.sil_validate_candidate
    }
}
