//! What a sub-agent asks of the server.

use std::collections::VecDeque;
use std::pin::pin;
use std::sync::Arc;

use wasil_data::{Cursor, ErrorTag, Result, RpcError, Step, View, WithDefaults, excerpt};
use wasil_instrumentation::Datastore;
use wasil_sandbox::Rate;
use wasil_transport::{Origin, Peer};

use super::Shared;
use super::channel::Channel;
use super::config::Permit;
use super::registering::Registrar;
use super::remote::Remote;
use crate::link::{Incoming, Link};
use crate::wire::{self, Body, Field, Kind, Message, Xml};

/// The requests and events that are read ahead while an earlier one is being dealt with.
const READ_AHEAD: usize = 16;

pub(super) struct Conversation {
    peer: Peer,
    channel: Arc<Channel>,
    registrar: Registrar,
    notifications: Rate,
    requests: Rate,
    /// For the warnings that a sub-agent's bad events cause.
    warnings: Rate,
}

enum Answer {
    Now(Option<Xml>),
    /// Another task responds.
    Later,
}

impl Conversation {
    pub fn new(server: Arc<Shared>, peer: Peer, permit: Permit, link: Link) -> Self {
        let notifications = Rate::new(permit.limits.notifications_per_second);
        let requests = Rate::new(permit.limits.requests_per_second);
        let channel = Arc::new(Channel::new(server, permit, link));
        let registrar = Registrar::new(Arc::clone(&channel));
        Self { peer, channel, registrar, notifications, requests, warnings: Rate::new(10) }
    }

    /// Answers the `config-request` with this id, and then all that follows.
    pub async fn run(mut self, first: u32, mut incoming: Incoming) {
        let channel = Arc::clone(&self.channel);
        let mut snapshots = channel.server.gateway.watch();
        channel.link.respond(first, &Body::Payload(channel.config_response()));
        let converse = async {
            let mut waiting = VecDeque::new();
            loop {
                tokio::select! {
                    message = incoming.next() => match message {
                        Some(message) => waiting.push_back(message),
                        None => return,
                    },
                    Ok(()) = snapshots.changed() => channel.refresh(),
                }
                while let Some(message) = waiting.pop_front() {
                    listen_during(self.take(message), &mut incoming, &mut waiting).await;
                }
                tokio::task::coop::consume_budget().await;
            }
        };
        tokio::select! {
            () = converse => {}
            () = channel.watch() => {}
            () = channel.server.stopping.cancelled() => {
                channel.link.announce_shutdown();
                channel.link.close("the server is stopping");
                channel.link.flushed().await;
            }
        }
    }

    async fn take(&mut self, Message { id, kind, body, .. }: Message) {
        let Body::Payload(message) = body else { return };
        let link = self.channel.link.clone();
        let outcome = match kind {
            Kind::Request => self.request(id, &message),
            _ => self.event(&message).await.map(|()| Answer::Later),
        };
        match outcome {
            Ok(Answer::Later) => {}
            Ok(Answer::Now(payload)) => link.respond(id, &Body::answer(Ok(payload))),
            Err(error) if kind == Kind::Request => link.respond(id, &Body::refusal(error)),
            Err(error) if self.warnings.admit() => {
                let (subsystem, name) = (&self.channel.permit.subsystem, excerpt(&message.name));
                tracing::warn!(subsystem, "dropped a <{name}>: {:?}", error.message);
            }
            Err(_) => {}
        }
    }

    fn request(&mut self, id: u32, message: &Field) -> Result<Answer> {
        if !self.requests.admit() {
            return Err(too_many("requests", self.channel.permit.limits.requests_per_second));
        }
        Ok(match message.name.as_str() {
            "config-request" => Answer::Now(Some(self.channel.config_response())),
            "schema-request" => {
                let schema = self.channel.schema(message.need("schema-id")?.parse()?);
                let schema =
                    schema.ok_or_else(|| RpcError::invalid_value("that schema is gone"))?;
                Answer::Now(Some(wire::schema::write(&schema)))
            }
            "register-request" => {
                self.registrar.register(id, wire::declaration::Declaration::read(message)?)?;
                Answer::Later
            }
            "hook-get-request" => Answer::Now(Some(get_data(&*self.registrar.remote()?, message)?)),
            "submit-request" => {
                let host = &self.registrar.remote()?.host;
                let schema = host.schema();
                let changes = message.all("added-edit").map(|it| wire::change::read(it, &schema));
                let (submitted, link) =
                    (host.submit(changes.collect::<Result<_>>()?)?, self.channel.link.clone());
                tokio::spawn(async move {
                    link.respond(
                        id,
                        &submitted.outcome().await.map_or_else(Body::refusal, |()| Body::Ok),
                    );
                });
                Answer::Later
            }
            _ => return Err(message.unsupported()),
        })
    }

    async fn event(&mut self, message: &Field) -> Result<()> {
        match message.name.as_str() {
            "trigger-replay" => self.registrar.replay(),
            "notification" => self.notify(message),
            "bundle-load-event" => self.load(message).await,
            "failed" => {
                self.channel.link.close(crate::printable(message.need("cause")?.token()));
                Ok(())
            }
            _ => Err(message.unsupported()),
        }
    }

    fn notify(&mut self, message: &Field) -> Result<()> {
        let remote = self.registrar.remote()?;
        let limit = self.channel.permit.limits.notification_size;
        if message.size() > limit.bytes() {
            let why = format!("it is too large (limit notification-size: {limit})");
            return Err(RpcError::new(ErrorTag::ResourceDenied, why));
        }
        let within = match message.parse_optional::<u64>("within")? {
            Some(id) => {
                let open = remote.transaction().filter(|it| it.id() == id);
                Some(open.ok_or_else(|| RpcError::invalid_value("its transaction is over"))?)
            }
            None => None,
        };
        if !remote.take_notification(within.is_some()) && !self.notifications.admit() {
            return Err(too_many(
                "notifications",
                self.channel.permit.limits.notifications_per_second,
            ));
        }
        let schema =
            within.as_ref().map_or_else(|| remote.host.schema(), |it| Arc::clone(it.schema()));
        let (path, content) = wire::notification::read(message, &schema)?;
        remote.host.notify(path, content, within.as_ref())
    }

    /// Loads the other modules of the sub-agent's bundle, as `load` does. Its next message
    /// waits for that, since it is likely to register them.
    async fn load(&self, message: &Field) -> Result<()> {
        let gateway = &self.channel.server.gateway;
        let source_host = match self.peer.origin {
            Origin::Ssh(address) => Some(address.ip()),
            Origin::Local { .. } => None,
        };
        for spec in message.texts("bundle-module") {
            let (name, revision) =
                spec.split_once('@').map_or((spec, None), |it| (it.0, Some(it.1.to_owned())));
            self.channel.permit.check_module(name)?;
            if gateway.modules().names.iter().all(|loaded| loaded != name) {
                gateway.load(&self.peer.user, source_host, name, revision).await?;
            }
        }
        Ok(())
    }
}

/// Reading is what delivers the sub-agent's responses, which `work` may be waiting behind.
async fn listen_during(
    work: impl Future<Output = ()>,
    incoming: &mut Incoming,
    waiting: &mut VecDeque<Message>,
) {
    let mut work = pin!(work);
    loop {
        tokio::select! {
            biased;
            () = &mut work => return,
            Some(message) = incoming.next(), if waiting.len() < READ_AHEAD => waiting.push_back(message),
        }
    }
}

fn get_data(remote: &Remote, message: &Field) -> Result<Xml> {
    let host = &remote.host;
    let data = match (message.has("proposed"), message.is_true("isrunning")) {
        (true, _) => remote
            .transaction()
            .ok_or_else(|| RpcError::invalid_value("no transaction is open"))?
            .proposed(),
        (false, true) => host.open(Datastore::Running)?,
        (false, false) => host.open(Datastore::Candidate)?,
    };
    let (schema, path) = (&data.schema, wire::data::read_place(message, &data.schema)?);
    host.check_read(schema, &path)?;
    let holds = |at: &_, id| wasil_data::xpath::when_holds(schema, at, id);
    let view = View { defaults: WithDefaults::ReportAll, when: Some(&holds), ..View::new(schema) };
    let child = |at: &Cursor, step: &Step| {
        let node = view.child(at, step.id)?;
        match &step.key {
            Some(key) => node.as_list()?.get(key).cloned(),
            None => Some(node),
        }
    };
    let root = Cursor::new(data.tree.clone());
    let found =
        path.iter().try_fold(root, |at, step| Some(at.adopt(step.clone(), child(&at, step)?)));
    Ok(Xml::of("hook-get-response", |xml| {
        if let Some((at, step)) = found.as_ref().zip(path.last()) {
            let node = host.visibility(schema).prune(step.id, at.node());
            xml.data("value", &wire::data::whole(schema, step, &node));
        }
    }))
}

fn too_many(what: &str, limit: u32) -> RpcError {
    RpcError::new(ErrorTag::ResourceDenied, format!("the limit is {limit} {what} a second"))
}
