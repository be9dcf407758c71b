//! Bringing in the providers that a transaction concerns.

use std::ops::ControlFlow;
use std::sync::Arc;

use wasil_data::{ChangeKind, Diff, RequestResult, RpcError, Tree};
use wasil_instrumentation::{PluginKind, TransactionHook};

use super::member::Member;
use super::run::{SettleWhens, TransactionRun};
use crate::configuration_quota::charge_configuration;
use crate::providers::{Instance, Provider, WRITE_PATIENCE};

impl TransactionRun {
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
    pub async fn enlist(&mut self) -> RequestResult {
        self.gather_members().await;
        if self.refusable {
            self.members.iter().try_for_each(|member| self.check_available(member))?;
        }
        self.tell_members(TransactionHook::Start).await
    }

    pub(super) async fn gather_members(&mut self) {
        let (schema, proposed) = (self.transaction.schema(), self.transaction.proposed_tree());
        let current = self.transaction.current_tree();
        let is_concerned = |it: &mut Arc<Provider>| it.is_concerned_by(schema, current, &proposed);
        let concerned: Vec<_> = self.bystanders.extract_if(.., is_concerned).collect();
        for provider in concerned {
            // A replay may go on for long, and the writer waits for its end only where it must.
            let _engaged = match provider.ready(WRITE_PATIENCE).await {
                Err(_) if self.refusable => provider.engage_in_time().await,
                _ => Some(provider.engage().await),
            };
            let instance = provider.instance().filter(|_| _engaged.is_some());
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
        if member.instance.is_some() || member.provider.ignores_edits() {
            return Ok(());
        }
        let (current, proposed) =
            (self.transaction.current_tree(), self.transaction.proposed_tree());
        let own = &member.provider.authority.access_in(self.transaction.schema()).own;
        // That may be the only way to get it running. Its next instance takes them off the device.
        let may_clear = self.is_by_superuser && !member.is_remote() && member._engaged.is_some();
        if may_clear && own.differs(current, &proposed) && only_deletes(current, &proposed) {
            return Ok(());
        }
        let is_missed = own.differs(current, &proposed)
            || member.provider.last_registration().is_some_and(|it| {
                [&it.edits, &it.set_hooks, &it.post_set_hooks, &it.transaction_hooks]
                    .iter()
                    .any(|handlers| handlers.differs(current, &proposed))
                    || it.has_defaults_changed_by(self.transaction.schema(), current, &proposed)
            });
        if is_missed { Err(member.provider.unavailable()) } else { Ok(()) }
    }

    /// Makes what a member has added since `before` part of the transaction.
    pub(super) async fn take_in(
        &mut self,
        index: usize,
        before: &Tree,
        settle: &SettleWhens<'_>,
    ) -> RequestResult {
        let authority = &self.members[index].provider.authority;
        let (schema, after) = (self.transaction.schema(), self.transaction.proposed_tree());
        charge_configuration(&self.shared.accounts, authority, schema, before, &after)?;
        let name = &authority.name;
        if !self.contributors.contains(name) {
            self.contributors.push(Arc::clone(name));
        }
        self.plan = None;
        self.transaction.propose(settle(before, &after)?);
        self.enlist().await
    }
}

fn only_deletes(before: &Tree, after: &Tree) -> bool {
    let other = Diff::new(before, after).walk(|_, change| match change.kind() {
        ChangeKind::Deleted => ControlFlow::Continue(false),
        _ if change.is_direct() => ControlFlow::Break(()),
        _ => ControlFlow::Continue(true),
    });
    other.is_continue()
}
