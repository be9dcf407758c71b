//! A plugin or sub-agent, across its instances.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{OwnedMutexGuard, watch};
use tokio_util::sync::CancellationToken;
use wasil_data::{RpcError, Tree};
use wasil_instrumentation::{
    Authority, Call, Fault, Grants, PluginKind, Profile, Registration, Reply, StateReply,
    StateRequest, Usage,
};
use wasil_yang::Schema;

use super::instance::Instance;
use super::status::{PluginState, PluginStatus};

/// An edit or an operation waits for a restart that is due this soon. A read waits only for an
/// immediate one.
pub(crate) const WRITE_PATIENCE: Duration = Duration::from_secs(1);

/// The longest that a request waits for a restart to be over.
const MAX_WAIT: Duration = Duration::from_secs(10);

/// Whether a provider has an instance to call, and if not, whether one is to come.
#[derive(Clone)]
pub(crate) enum Availability {
    Running(Arc<Instance>),
    Restarting {
        delay: Duration,
    },
    Quarantined,
    Down,
    /// An upgrade has put this one in its place, for requests that began before.
    Succeeded(Arc<Provider>),
}

/// A plugin or sub-agent, which stays the same while its instances fail and are started anew.
pub struct Provider {
    pub(crate) authority: Arc<Authority>,
    profile: Profile,
    sha256: Option<String>,
    state: watch::Sender<Availability>,
    /// This is held by a transaction that concerns it, and by its restart. So the data that a restart
    /// replays cannot change meanwhile, and yet other modules' transactions go on.
    engaged: Arc<tokio::sync::Mutex<()>>,
    pub(crate) history: Mutex<ProviderRecord>,
    /// This is cancelled when it is unloaded, replaced or forgotten.
    pub(crate) retired: CancellationToken,
}

#[derive(Default)]
pub(crate) struct ProviderRecord {
    registration: Option<Arc<Registration>>,
    /// What instances that have ended used.
    spent: Usage,
    /// What is known of a sub-agent's registration from before it last connected.
    pub ignored_edits: bool,
    pub restarts: u64,
    pub failures_in_a_row: u32,
    /// Whether it goes into quarantine with no restart, since none could help.
    pub is_held_down: bool,
    /// A sub-agent shows progress only by answering. So once it has failed to catch up, it is sent
    /// one edit at a time, each with a deadline of its own.
    pub catches_up_singly: bool,
    pub last_error: Option<String>,
    /// Whether a user has changed what concerns it in running, since that was last saved.
    pub has_unsaved_edits_by_users: bool,
}

impl Provider {
    /// A provider that is down.
    pub(crate) fn new(
        name: &str,
        kind: PluginKind,
        modules: Vec<String>,
        profile: Profile,
        sha256: Option<String>,
    ) -> Arc<Self> {
        Arc::new(Self {
            authority: Arc::new(Authority::new(name, kind, modules, profile.grants.clone())),
            profile,
            sha256,
            state: watch::Sender::new(Availability::Down),
            engaged: Arc::default(),
            history: Mutex::default(),
            retired: CancellationToken::new(),
        })
    }

    pub fn name(&self) -> &str {
        &self.authority.name
    }

    pub fn kind(&self) -> PluginKind {
        self.authority.kind
    }

    /// How a message names it: `plugin NAME` or `sub-agent NAME`.
    pub fn title(&self) -> String {
        self.authority.title()
    }

    pub fn modules(&self) -> &[String] {
        &self.authority.modules
    }

    pub fn grants(&self) -> &Grants {
        &self.authority.grants
    }

    /// One page of state. The request's handler is set here, from the instance that answers.
    pub async fn get(self: &Arc<Self>, mut request: StateRequest) -> Result<StateReply, RpcError> {
        loop {
            let instance = self.ready(Duration::ZERO).await?;
            let Some((handler, _)) = instance.registration.state.get(request.node) else {
                return Ok(StateReply::new(&request, Vec::new(), false));
            };
            request.handler = *handler;
            match instance.calls.get(request.clone()).await {
                // An upgrade stopped it in the middle of the call.
                Err(_)
                    if instance.liveness.has_ended() && instance.liveness.failure().is_none() => {}
                reply => return reply.map_err(|fault| self.blame(&instance, fault)),
            }
        }
    }

    /// Validates and invokes an rpc or action. The call's handler is set here.
    pub async fn invoke(self: &Arc<Self>, mut call: Call) -> Result<Reply, RpcError> {
        let instance = self.ready(WRITE_PATIENCE).await?;
        let Some((handler, _)) = instance.registration.operations.get(call.operation) else {
            return Err(self.blame(&instance, Fault::unsupported("this operation")));
        };
        call.handler = *handler;
        let reply = instance.calls.invoke(call).await;
        reply.inspect(|_| self.served()).map_err(|fault| self.blame(&instance, fault))
    }

    pub async fn post_reply(&self, mut call: Call) {
        let Some(instance) = self.instance() else { return };
        let Some((handler, _)) = instance.registration.operations.get(call.operation) else {
            return;
        };
        call.handler = *handler;
        if let Err(fault) = instance.calls.post_reply(call).await {
            tracing::warn!("after a reply: {}", self.blame(&instance, fault).message);
        }
    }

    /// Puts a fault that does not end the instance, such as unfit state data, in `/plugins`.
    pub fn note_error(&self, error: impl Into<String>) {
        self.history.lock().last_error = Some(error.into());
    }

    pub fn status(&self) -> PluginStatus {
        let (state, live) = match self.state() {
            Availability::Running(instance) if !instance.liveness.has_ended() => {
                (PluginState::Running, instance.calls.usage())
            }
            Availability::Running(_) | Availability::Restarting { .. }
                if self.kind() == PluginKind::Subagent =>
            {
                (PluginState::Down, Usage::default())
            }
            Availability::Running(_)
            | Availability::Restarting { .. }
            | Availability::Succeeded(_) => (PluginState::Restarting, Usage::default()),
            Availability::Quarantined => (PluginState::Quarantined, Usage::default()),
            Availability::Down => (PluginState::Down, Usage::default()),
        };
        let history = self.history.lock();
        PluginStatus {
            name: Arc::clone(&self.authority.name),
            kind: self.kind(),
            state,
            modules: self.authority.modules.clone(),
            references: Vec::new(),
            sha256: self.sha256.clone(),
            profile: self.profile.clone(),
            usage: Usage { memory: live.memory, ..sum(history.spent, live) },
            restarts: history.restarts,
            last_error: history.last_error.clone(),
            may_differ: Vec::new(),
        }
    }

    /// Whether it is a sub-agent that last registered for no part in transactions.
    pub fn ignores_edits(&self) -> bool {
        let history = self.history.lock();
        self.kind() == PluginKind::Subagent
            && history.registration.as_ref().map_or(history.ignored_edits, |it| it.ignores_edits())
    }

    /// Whether it has an instance that can be called now.
    pub fn is_running(&self) -> bool {
        self.instance().is_some()
    }

    /// Whether a change from `before` to `after` is its business: one to a module that it implements
    /// or may hook, or any change if it has the system role.
    pub(crate) fn is_concerned_by(
        &self,
        schema: &Arc<Schema>,
        before: &Tree,
        after: &Tree,
    ) -> bool {
        self.grants().system
            || self.authority.access_in(schema).concern.differs(before, after)
            || self
                .last_registration()
                .is_some_and(|it| it.has_defaults_changed_by(schema, before, after))
    }

    pub(crate) fn state(&self) -> Availability {
        self.state.borrow().clone()
    }

    pub(crate) fn set_state(&self, state: Availability) {
        if let Availability::Running(instance) = &state {
            self.remember(instance);
        }
        if let Availability::Running(old) = self.state.send_replace(state) {
            let mut history = self.history.lock();
            history.spent = sum(history.spent, old.calls.usage());
        }
    }

    /// Keeps the instance's registration, for its routes and for the time after it.
    pub(crate) fn remember(&self, instance: &Instance) {
        self.history.lock().registration = Some(Arc::clone(&instance.registration));
    }

    /// Has requests wait, should they find it in the routes before `instance` is in service.
    pub(crate) fn await_publication(&self, instance: &Instance) {
        self.remember(instance);
        self.set_state(Availability::Restarting { delay: Duration::ZERO });
    }

    pub(crate) fn last_registration(&self) -> Option<Arc<Registration>> {
        self.history.lock().registration.clone()
    }

    /// The instance that can be called now.
    pub(crate) fn instance(&self) -> Option<Arc<Instance>> {
        match self.state() {
            Availability::Running(instance) if !instance.liveness.has_ended() => Some(instance),
            _ => None,
        }
    }

    /// The instance, after any restart that is due within `patience`.
    pub(crate) async fn ready(
        self: &Arc<Self>,
        patience: Duration,
    ) -> Result<Arc<Instance>, RpcError> {
        let is_settled = |state: &Availability| match state {
            Availability::Running(instance) => !instance.liveness.has_ended(),
            Availability::Restarting { delay } => *delay > patience,
            _ => true,
        };
        let mut provider = Arc::clone(self);
        loop {
            if !is_settled(&provider.state()) {
                let mut states = provider.state.subscribe();
                drop(tokio::time::timeout(MAX_WAIT, states.wait_for(is_settled)).await);
            }
            match provider.state() {
                Availability::Succeeded(successor) => provider = successor,
                _ => return provider.instance().ok_or_else(|| provider.unavailable()),
            }
        }
    }

    pub(crate) async fn engage(&self) -> OwnedMutexGuard<()> {
        Arc::clone(&self.engaged).lock_owned().await
    }

    /// None if an instance is being brought up, and that takes longer than a request may wait.
    pub(crate) async fn engage_in_time(&self) -> Option<OwnedMutexGuard<()>> {
        tokio::time::timeout(MAX_WAIT, self.engage()).await.ok()
    }

    /// No further instance will be started.
    pub(crate) fn end_supervision(&self) {
        self.retired.cancel();
    }

    /// Ends its instance and its supervision for good.
    pub(crate) async fn retire(&self, successor: Option<Arc<Self>>) {
        self.end_supervision();
        self.suspend().await;
        self.set_state(successor.map_or(Availability::Down, Availability::Succeeded));
    }

    /// Drops a sub-agent with no further call, since it may no longer answer.
    pub(crate) fn dismiss(&self) {
        self.retired.cancel();
        if let Some(instance) = self.instance() {
            instance.liveness.end();
            instance.calls.stop();
        }
        self.set_state(Availability::Down);
    }

    /// Ends its instance in good order. Unless it is retired, its supervisor starts another.
    pub(crate) async fn suspend(&self) {
        if let Some(instance) = self.instance() {
            self.set_state(Availability::Restarting { delay: Duration::ZERO });
            instance.retire().await;
        }
    }

    /// It has done what a client asked, so its next failure is not one in a row.
    pub(crate) fn served(&self) {
        self.history.lock().failures_in_a_row = 0;
    }

    /// The error for a client. A failure also ends the instance.
    pub(crate) fn blame(&self, instance: &Instance, fault: Fault) -> RpcError {
        if let Fault::Failed(cause) = &fault {
            instance.liveness.fail(cause.clone());
        }
        self.error(fault)
    }

    /// The error for a fault in the life cycle, where a refusal too must say whose it is.
    pub(crate) fn error_in(&self, during: &str, fault: Fault) -> RpcError {
        match fault {
            Fault::Refused(error) => {
                let message = format!("{} refused in {during}: {}", self.title(), error.message);
                error.with_message(message)
            }
            Fault::Failed(cause) => self.error(Fault::Failed(format!("in {during}: {cause}"))),
        }
    }

    fn error(&self, fault: Fault) -> RpcError {
        match fault {
            Fault::Refused(error) => error,
            Fault::Failed(cause) => {
                RpcError::operation_failed(format!("{} failed: {cause}", self.title()))
                    .with_app_tag("plugin-failed")
            }
        }
    }

    /// The error for a request that needs it while it is not running.
    pub(crate) fn unavailable(&self) -> RpcError {
        let PluginStatus { state, last_error, .. } = self.status();
        let advice = match (state, self.kind()) {
            (PluginState::Quarantined, _) => "; upgrade, load or unload it",
            (PluginState::Down, PluginKind::Subagent) => "; if it is gone for good, forget it",
            _ => "",
        };
        let cause = last_error.map(|cause| format!(" ({cause})")).unwrap_or_default();
        let state = if state == PluginState::Running { PluginState::Restarting } else { state };
        RpcError::operation_failed(format!("{} is {}{cause}{advice}", self.title(), state.as_str()))
            .with_app_tag("plugin-unavailable")
    }
}

fn sum(spent: Usage, more: Usage) -> Usage {
    let (calls, fuel) = (spent.calls.wrapping_add(more.calls), spent.fuel.wrapping_add(more.fuel));
    Usage { calls, fuel, memory: 0 }
}
