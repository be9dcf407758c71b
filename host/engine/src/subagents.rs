//! Sub-agents, which bring their own instances and restart themselves.

use std::sync::{Arc, Weak};

use wasil_data::{ErrorTag, RequestResult, RpcError};
use wasil_datastore::PluginEvent;
use wasil_instrumentation::accounts::spawn_request;
use wasil_instrumentation::{
    Attachment, Host, Instrumentation, KnownSubagent, PluginKind, Profile,
};

use crate::engine::Engine;
use crate::providers::{Availability, Instance, Provider};
use crate::shared::Shared;
use crate::supervision::bring_up;
use crate::writer::Writer;

impl Engine {
    /// Puts a sub-agent into service: `init`, a replay of running, and `start`. It takes the place
    /// of any of the same name. It then serves until it fails, as by [`Host::failed`], and from
    /// then on requests that need it are refused, until it attaches again or is forgotten.
    pub async fn attach(
        &self,
        attachment: Attachment,
        make: impl FnOnce(Host) -> Arc<dyn Instrumentation> + Send + 'static,
    ) -> Result<(), RpcError> {
        let engine = self.clone();
        spawn_request(async move {
            let is_known = |it: &Arc<Provider>| it.name() == attachment.name;
            let is_new = !engine.snapshot().routes.providers().iter().any(is_known);
            let provider = engine.admit(attachment, false).await?;
            match bring_up(&engine.shared, &provider, async |host| Ok(make(host))).await {
                Ok(instance) => {
                    tracing::info!(subagent = provider.name(), "connected");
                    engine.shared.report(&provider, PluginEvent::SubagentConnected);
                    tokio::spawn(watch_over(Arc::downgrade(&engine.shared), provider, instance));
                    Ok(())
                }
                Err(cause) => {
                    provider.note_error(&cause);
                    provider.set_state(Availability::Down);
                    // One whose registration was refused has never served, and is not waited for.
                    if is_new {
                        engine.shared.reroute(|all| all.retain(|it| !Arc::ptr_eq(it, &provider)));
                    }
                    Err(RpcError::operation_failed(format!("{} failed: {cause}", provider.title())))
                }
            }
        })
        .await
    }

    /// Lists a sub-agent that is away, such as one that served before the server restarted.
    pub async fn expect_subagent(&self, subagent: KnownSubagent) -> Result<(), RpcError> {
        let KnownSubagent { name, modules, ignores_edits } = subagent;
        self.admit(Attachment { name, modules, profile: Profile::default() }, ignores_edits)
            .await
            .map(drop)
    }

    /// Lists the sub-agent, as down, between two transactions.
    async fn admit(
        &self,
        attachment: Attachment,
        ignored_edits: bool,
    ) -> Result<Arc<Provider>, RpcError> {
        let Attachment { name, modules, profile } = attachment;
        let writer = self.queue.server_writer().await?;
        let snapshot = writer.snapshot();
        if let Some(module) = modules.iter().find(|module| !snapshot.modules.is_loaded(module)) {
            return Err(RpcError::invalid_value(format!("no module {module} is loaded")));
        }
        let old = snapshot.routes.providers().iter().find(|old| old.name() == name);
        if old.is_some_and(|old| old.kind() == PluginKind::Plugin) {
            return Err(RpcError::new(ErrorTag::InUse, format!("a plugin is named {name}")));
        }
        let provider = Provider::new(&name, PluginKind::Subagent, modules, profile, None);
        provider.history.lock().ignored_edits = old.map_or(ignored_edits, |it| it.ignores_edits());
        if let Some(old) = old {
            provider.history.lock().restarts = old.status().restarts + 1;
            let catches_up_singly = old.history.lock().catches_up_singly;
            provider.history.lock().catches_up_singly = catches_up_singly;
            old.dismiss();
        }
        self.shared.reroute(|providers| {
            match providers.iter_mut().find(|old| old.name() == name) {
                Some(old) => *old = Arc::clone(&provider),
                None => providers.push(Arc::clone(&provider)),
            }
        });
        Ok(provider)
    }
}

async fn watch_over(shared: Weak<Shared>, provider: Arc<Provider>, instance: Arc<Instance>) {
    instance.liveness.ended().await;
    instance.calls.stop();
    let cause = instance.liveness.failure().map(str::to_owned);
    cause.iter().for_each(|cause| provider.note_error(cause));
    provider.set_state(Availability::Down);
    if let (Some(cause), Some(shared)) = (cause, shared.upgrade()) {
        tracing::warn!(subagent = provider.name(), "disconnected: {cause}");
        shared.report(&provider, PluginEvent::SubagentDisconnected { cause });
    }
}

impl Writer {
    /// Stops waiting for a sub-agent that is away, so that its nodes can be edited again. A
    /// subsystem's name also stands for all its plugins, which are named `SUBSYSTEM/PLUGIN`.
    pub fn forget_subagent(&self, name: &str) -> RequestResult {
        let snapshot = self.snapshot();
        let is_meant = |it: &Arc<Provider>| {
            let rest = it.name().strip_prefix(name).filter(|_| it.kind() == PluginKind::Subagent);
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        let meant = snapshot.routes.providers().iter().filter(|it| is_meant(it));
        if meant.clone().next().is_none() {
            return Err(RpcError::invalid_value(format!("there is no sub-agent {name}")).into());
        }
        if let Some(connected) = meant.clone().find(|it| it.instance().is_some()) {
            let message = format!("{} is connected; stop it first", connected.title());
            return Err(RpcError::new(ErrorTag::InUse, message).into());
        }
        meant.clone().for_each(|provider| provider.dismiss());
        meant.for_each(|provider| self.shared.give_up_doubt(provider));
        self.shared.reroute(|providers| providers.retain(|it| !is_meant(it)));
        Ok(())
    }
}
