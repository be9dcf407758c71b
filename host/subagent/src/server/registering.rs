//! From `<register-request>` and `<trigger-replay>` to an instance that the engine calls.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::task::JoinHandle;
use tokio::time::timeout;
use wasil_data::{ErrorTag, Result, RpcError, excerpt};
use wasil_instrumentation::Attachment;

use super::channel::Channel;
use super::remote::{Handshake, Remote};
use crate::wire::declaration::Declaration;
use crate::wire::{Body, Xml};

/// How long a sub-agent has to show that it is alive, when another claims its name.
const PROBE_PATIENCE: Duration = Duration::from_secs(1);

pub(super) struct Registrar {
    channel: Arc<Channel>,
    registered: Option<(Attachment, Arc<Declaration>)>,
    remote: Arc<Mutex<Option<Arc<Remote>>>>,
    /// What the latest registration is waiting on for its replay.
    trigger: Option<Arc<Notify>>,
    attaching: Option<JoinHandle<()>>,
}

impl Registrar {
    pub fn new(channel: Arc<Channel>) -> Self {
        Self { channel, registered: None, remote: Arc::default(), trigger: None, attaching: None }
    }

    pub fn remote(&self) -> Result<Arc<Remote>> {
        self.remote.lock().clone().ok_or_else(|| RpcError::operation_failed("register first"))
    }

    /// The request `id` is answered once the engine has accepted each handler.
    pub fn register(&mut self, id: u32, declaration: Declaration) -> Result<()> {
        let attachment = self.check(&declaration)?;
        if self.registered.as_ref().is_some_and(|(earlier, _)| earlier.name != attachment.name) {
            return Err(RpcError::invalid_value("a connection serves only one plugin"));
        }
        let trigger = Arc::new(Notify::new());
        self.attach(
            attachment,
            declaration.into(),
            Some(Handshake { request: id, trigger: Arc::clone(&trigger) }),
        )?;
        self.trigger = Some(trigger);
        Ok(())
    }

    /// After a registration, lets its replay begin. Later, makes a new instance and replays to that.
    pub fn replay(&mut self) -> Result<()> {
        match (self.trigger.take(), self.registered.clone()) {
            (Some(trigger), _) => trigger.notify_one(),
            (None, Some((attachment, declaration))) => {
                self.attach(attachment, declaration, None)?
            }
            (None, None) => drop(self.remote()?),
        }
        Ok(())
    }

    /// Finds what it can before the engine is asked, since that unseats a namesake.
    fn check(&self, declaration: &Declaration) -> Result<Attachment> {
        let (permit, server) = (&self.channel.permit, self.channel.server.gateway.modules());
        let refuse = |message: String| Err(RpcError::invalid_value(message));
        let name = match &declaration.plugin {
            Some(plugin) if !crate::is_name(plugin) => {
                return refuse("<plugin> must be a YANG identifier".into());
            }
            Some(plugin) => format!("{}/{plugin}", permit.subsystem),
            None => permit.subsystem.clone(),
        };
        for (module, revision) in &declaration.modules {
            permit.check_module(module)?;
            let loaded =
                server.schema.module_by_name(module).filter(|_| server.names.contains(module));
            let Some(loaded) = loaded else {
                return refuse(format!("no module {} is loaded", excerpt(module)));
            };
            if revision.is_some() && revision.as_deref() != loaded.revision.as_deref() {
                let ours = loaded.revision.as_deref().unwrap_or("no revision");
                return refuse(format!("the server has another revision of {module}: {ours}"));
            }
        }
        if let Some((_, path)) =
            declaration.nodes.iter().find(|it| server.schema.find(&it.1).is_none())
        {
            return refuse(format!("the schema has no node {}", excerpt(path)));
        }
        if declaration.modules.is_empty() {
            return Err(RpcError::missing_element("register"));
        }
        let profile = permit.profile(&declaration.grants, declaration.version.clone())?;
        Ok(Attachment {
            name,
            modules: declaration.modules.iter().map(|it| it.0.clone()).collect(),
            profile,
        })
    }

    fn attach(
        &mut self,
        attachment: Attachment,
        declaration: Arc<Declaration>,
        handshake: Option<Handshake>,
    ) -> Result<()> {
        if self.attaching.as_ref().is_some_and(|task| !task.is_finished()) {
            return Err(RpcError::new(ErrorTag::InUse, "the replay before is not over"));
        }
        self.registered = Some((attachment.clone(), Arc::clone(&declaration)));
        if let Some(earlier) = &*self.remote.lock() {
            earlier.supersede();
        }
        let (channel, slot) = (Arc::clone(&self.channel), Arc::clone(&self.remote));
        self.attaching = Some(tokio::spawn(async move {
            let (request, link) = (handshake.as_ref().map(|it| it.request), channel.link.clone());
            let gateway = Arc::clone(&channel.server.gateway);
            let attached = async {
                claim(&channel, &attachment.name).await?;
                let make = move |host| {
                    let remote = Remote::new(channel, host, declaration, handshake);
                    *slot.lock() = Some(Arc::clone(&remote));
                    remote as _
                };
                gateway.attach(attachment, Box::new(make)).await
            };
            if let Err(error) = attached.await {
                tracing::warn!("{:?}", error.message);
                // If the instance was made, it has answered and closed the link already.
                request.into_iter().for_each(|id| link.respond(id, &Body::refusal(error.clone())));
                link.close(error.message.clone());
            }
        }));
        Ok(())
    }
}

/// Takes a name, unless its holder still answers: two processes would unseat each other for ever.
async fn claim(channel: &Channel, name: &str) -> Result<()> {
    let links = &channel.server.links;
    let holder = links.lock().get(name).filter(|link| !link.is(&channel.link)).cloned();
    if let Some(holder) = holder {
        if let Ok(Ok(_)) =
            timeout(PROBE_PATIENCE, holder.request(Xml::empty("w:ping")).response()).await
        {
            return Err(RpcError::new(
                ErrorTag::InUse,
                format!("sub-agent {name} is connected already"),
            ));
        }
        holder.close("it has connected again");
    }
    let mut links = links.lock();
    links.retain(|_, link| !link.is_closed());
    links.insert(name.to_owned(), channel.link.clone());
    Ok(())
}
