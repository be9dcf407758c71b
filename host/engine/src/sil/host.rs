//! What an instance may ask of the engine. No call here waits.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use arc_swap::ArcSwapOption;
use tokio::sync::oneshot;
use wasil_data::validate::Validator;
use wasil_data::{ErrorTag, Node, Path, RpcError};
use wasil_yang::{NodeKind, Schema};

use super::{Change, Registration, Relay, Transaction, Visibility};
use crate::engine::WeakEngine;
use crate::events::Notification;
use crate::providers::{Authority, Life};
use crate::write::Submission;
use crate::{Data, Datastore, Engine};

/// The engine, as one instance sees it. Once that instance has ended, it can change nothing.
#[derive(Clone)]
pub struct Host(Arc<HostParts>);

pub(crate) struct HostParts {
    pub backend: Backend,
    pub authority: Arc<Authority>,
    pub life: Arc<Life>,
    /// The schema and running datastore that the instance was started for, until they are published.
    pub unpublished: ArcSwapOption<Data>,
}

pub(crate) enum Backend {
    Engine(WeakEngine),
    /// The engine is in another process.
    Relay(Arc<dyn Relay>),
}

/// The outcome of a submitted edit, to come. Dropping it does not withdraw the edit.
pub struct Submitted(oneshot::Receiver<Result<(), RpcError>>);

impl Submitted {
    pub async fn outcome(self) -> Result<(), RpcError> {
        self.0.await.unwrap_or_else(|_| Err(ended()))
    }
}

impl Host {
    pub(crate) fn new(parts: HostParts) -> Self {
        Self(Arc::new(parts))
    }

    /// Shows the instance a running datastore that others cannot see yet; or, with none, theirs.
    pub(crate) fn preview(&self, running: Option<Data>) {
        self.0.unpublished.store(running.map(Arc::new));
    }

    fn running(&self) -> Data {
        let published = || match &self.0.backend {
            Backend::Engine(engine) => Some(engine.upgrade()?.snapshot().data(Datastore::Running)),
            Backend::Relay(relay) => relay.open(Datastore::Running).ok(),
        };
        let unpublished = self.0.unpublished.load().as_deref().cloned();
        unpublished.or_else(published).unwrap_or_default()
    }

    pub(super) fn authority(&self) -> &Arc<Authority> {
        &self.0.authority
    }

    /// The name of the plugin or sub-agent.
    pub fn name(&self) -> &str {
        &self.0.authority.name
    }

    /// The modules that it implements.
    pub fn modules(&self) -> &[String] {
        &self.0.authority.modules
    }

    pub fn schema(&self) -> Arc<Schema> {
        self.running().schema
    }

    /// An empty registration, for `init` to fill in.
    pub fn registration(&self) -> Registration {
        Registration::new(self.schema(), Arc::clone(&self.0.authority))
    }

    /// What the plugin may see of data in `schema`.
    pub fn visibility(&self, schema: &Arc<Schema>) -> Arc<Visibility> {
        Arc::clone(&self.0.authority.outlook(schema).visibility)
    }

    /// A whole datastore as last published. Read it through [`visibility`](Self::visibility).
    pub fn open(&self, datastore: Datastore) -> Result<Data, RpcError> {
        if let Some(relay) = self.relay() {
            return relay.open(datastore);
        }
        let engine = self.engine()?;
        engine.require(datastore)?;
        Ok(match datastore {
            Datastore::Running => self.running(),
            _ => engine.snapshot().data(datastore),
        })
    }

    /// Refuses a path that the plugin may not read, with the grant that it lacks.
    pub fn check_read(&self, schema: &Arc<Schema>, path: &Path) -> Result<(), RpcError> {
        let visibility = self.visibility(schema);
        let Some(hidden) = path.iter().find(|step| !visibility.may_read(step.id)) else {
            return Ok(());
        };
        let node = schema.node(hidden.id);
        let grant = if super::is_secret(node) { "secrets" } else { "read" };
        Err(self.0.authority.lacks(grant, &node.module().name))
    }

    /// Sends the notification at `path`, whose children `content` holds. From a transaction's
    /// callback, pass that transaction: it then goes out only if that commits.
    pub fn notify(
        &self,
        path: Path,
        content: Node,
        within: Option<&Transaction>,
    ) -> Result<(), RpcError> {
        let Data { schema, tree } = within.map_or_else(|| self.running(), Transaction::proposed);
        let node = path.last().map_or(schema.root(), |step| schema.node(step.id));
        if node.kind() != NodeKind::Notification {
            return Err(RpcError::invalid_value(format!("{} is not a notification", node.path())));
        }
        if !self.0.authority.owns(&node.module().name) {
            return Err(self.0.authority.does_not_implement(&node.module().name));
        }
        if let Some(relay) = self.relay() {
            relay.notify(&schema, path, content, within);
            return Ok(());
        }
        let engine = self.engine()?;
        let mut validator = engine.snapshot().validator.clone();
        if !Arc::ptr_eq(validator.schema(), &schema) {
            validator = Validator::new(Arc::clone(&schema));
        }
        let notification = Notification::checked(&schema, &validator, &tree, path, content)?;
        match within {
            Some(transaction) => transaction.hold(notification),
            None => engine.events.publish(notification),
        }
        Ok(())
    }

    /// Queues a transaction on running. Submitted edits run in the order of their submission.
    pub fn submit(&self, changes: Vec<Change>) -> Result<Submitted, RpcError> {
        let (schema, authority) = (self.schema(), &self.0.authority);
        for change in &changes {
            if change.skip_callbacks {
                return Err(RpcError::invalid_value("only an added edit may skip callbacks"));
            }
            change.to_edit(&schema, authority)?;
        }
        let (outcome, receiver) = oneshot::channel();
        if let Some(relay) = self.relay() {
            relay.submit(&schema, changes, outcome);
            return Ok(Submitted(receiver));
        }
        let engine = self.engine()?;
        let limit = authority.grants.max_submitted_edits;
        let count = |waiting| (waiting < limit).then_some(waiting + 1);
        if self.0.life.submitted.fetch_update(Ordering::Relaxed, Ordering::Relaxed, count).is_err()
        {
            let message = format!("{limit} submitted edits are waiting, which is the limit");
            return Err(RpcError::new(ErrorTag::ResourceDenied, message));
        }
        let (authority, life) = (Arc::clone(authority), Arc::clone(&self.0.life));
        engine.submit(Submission { authority, life, schema, changes, outcome });
        Ok(Submitted(receiver))
    }

    /// Reports a failure outside the engine's calls: in a timer, say, or a lost connection.
    pub fn failed(&self, cause: impl Into<String>) {
        self.0.life.fail(cause.into());
    }

    /// Completes when the instance has failed or been replaced.
    pub async fn ended(&self) {
        self.0.life.ended().await;
    }

    /// Why the instance has failed, if it has.
    pub fn failure(&self) -> Option<&str> {
        self.0.life.failure()
    }

    fn relay(&self) -> Option<&dyn Relay> {
        match &self.0.backend {
            Backend::Relay(relay) if !self.0.life.has_ended() => Some(&**relay),
            _ => None,
        }
    }

    fn engine(&self) -> Result<Engine, RpcError> {
        let Backend::Engine(engine) = &self.0.backend else { return Err(ended()) };
        engine.upgrade().filter(|_| !self.0.life.has_ended()).ok_or_else(ended)
    }
}

fn ended() -> RpcError {
    RpcError::operation_failed("this instance has been stopped")
}
