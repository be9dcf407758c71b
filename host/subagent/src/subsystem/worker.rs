//! One plugin's life in a subsystem: an instance for each connection.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use wasil_instrumentation::{
    Authority, Fault, Host, Instrumentation, Plugin, PluginKind, Registration,
};
use wasil_yang::Schema;

use super::backoff::Backoff;
use super::calls::Calls;
use super::finder::modules_of;
use super::replica::Replica;
use super::uplink::Uplink;
use super::{Error, Subsystem};
use crate::Grants;
use crate::wire::Xml;
use crate::wire::declaration::{Declaration, GLOBAL_ROLES};
use crate::wire::edit::Detail;

/// A failure after this long is not one in a row.
const STABLE_AFTER: Duration = Duration::from_secs(30);

pub(super) async fn run(subsystem: Arc<Subsystem>, name: String, stop: CancellationToken) {
    let mut backoff = Backoff::for_plugin();
    while let Some(started) = stop.run_until_cancelled(Worker::start(&subsystem, &name)).await {
        let outcome = match started {
            Ok(mut worker) => {
                let began = Instant::now();
                let outcome = worker.serve(&subsystem, &stop).await;
                if worker.calls.has_served() || began.elapsed() > STABLE_AFTER {
                    backoff.reset();
                }
                outcome
            }
            Err(error) => Err(error),
        };
        let cause = outcome.map_or_else(|error| error.to_string(), |()| "it was stopped".into());
        if !stop.is_cancelled() {
            backoff.wait(&format!("plugin {name}: {cause}"), &stop).await;
        }
    }
}

struct Worker {
    uplink: Uplink,
    host: Host,
    replica: Arc<Replica>,
    calls: Calls,
    instance: Running,
}

/// Stops the instance however the worker ends.
struct Running(Arc<dyn Instrumentation>);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.stop();
    }
}

impl Worker {
    async fn start(subsystem: &Subsystem, name: &str) -> Result<Self, Error> {
        let plugin =
            subsystem.finder.open(name).await.map_err(|error| Error::Refused(error.to_string()))?;
        let uplink = Uplink::connect(subsystem).await?;
        let schema = uplink.schema(subsystem, &uplink.config).await?;
        let replica = Arc::new(Replica::new(uplink.link.clone(), Arc::clone(&schema)));
        // A subsystem is not there when the server boots, which is what the system role is for.
        let grants =
            wasil_instrumentation::Grants { system: false, ..plugin.profile().grants.clone() };
        let authority =
            Authority::new(name, PluginKind::Plugin, plugin.contents().modules.clone(), grants);
        let host = Host::new(replica.clone(), Arc::new(authority), Arc::default(), None);

        let in_init = |fault: Fault| Error::Refused(format!("in init: {fault}"));
        let instance = Running(plugin.instantiate(host.clone()).await.map_err(in_init)?);
        let registration = instance.0.init().await.map_err(in_init)?;
        uplink.ask(declare(name, &*plugin, &registration, &schema).write(&schema)).await?;
        uplink.link.event(Xml::empty("trigger-replay"));
        tracing::info!(plugin = name, "registered");
        let calls = Calls::new(
            uplink.link.clone(),
            host.clone(),
            Arc::clone(&instance.0),
            &registration,
            Arc::clone(&replica),
        );
        Ok(Self { uplink, host, replica, calls, instance })
    }

    /// The plugin is cleaned up only after an orderly end. When just the connection is lost, the
    /// device should go on as it is until the replay.
    async fn serve(
        &mut self,
        subsystem: &Subsystem,
        stop: &CancellationToken,
    ) -> Result<(), Error> {
        loop {
            let (id, message) = tokio::select! {
                received = self.uplink.next() => received?,
                () = self.host.ended() => {
                    let cause = self.host.failure().unwrap_or_default();
                    self.uplink.link.event(Xml::of("w:failed", |xml| xml.leaf("cause", cause)));
                    return Err(Error::Lost(format!("failed: {cause}")));
                }
                () = stop.cancelled() => break,
            };
            match message.name.as_str() {
                "cleanup" => break,
                "mirror" => self.replica.update(&message)?,
                // If the link has closed, a `<cleanup>` may still be waiting in the queue.
                "load-event" => match self.uplink.schema(subsystem, &message).await {
                    Ok(schema) => self.replica.set_schema(schema),
                    Err(Error::Lost(_)) => break self.uplink.next_named("cleanup").await?,
                    Err(refusal) => return Err(refusal),
                },
                _ => self.calls.take(id, message).await,
            }
        }
        self.instance.0.cleanup().await;
        Ok(())
    }
}

fn declare(
    name: &str,
    plugin: &dyn Plugin,
    registration: &Registration,
    schema: &Schema,
) -> Declaration {
    let (profile, grants) = (plugin.profile(), plugin.profile().grants.clone());
    Declaration {
        plugin: Some(name.to_owned()),
        version: profile.version.clone(),
        modules: modules_of(plugin.contents()),
        nodes: registration
            .nodes()
            .map(|(role, node, _)| (role, schema.node(node).path()))
            .collect(),
        global: GLOBAL_ROLES
            .iter()
            .map(|(role, _)| *role)
            .filter(|&role| registration.has(role))
            .collect(),
        grants: Grants {
            read: grants.read,
            edit: grants.edit,
            hook: grants.hook,
            secrets: grants.secrets,
        },
        detail: Detail::Mirror,
        lifecycle: true,
    }
}
