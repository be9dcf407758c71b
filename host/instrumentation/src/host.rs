//! What an instance may ask of the engine. No call here waits.

use std::sync::Arc;

use arc_swap::ArcSwapOption;
use tokio::sync::oneshot;
use wasil_data::{Node, Path, RpcError};
use wasil_yang::{NodeKind, Schema};

use crate::accounts::Account;
use crate::authority::Authority;
use crate::change::Change;
use crate::data::{Data, Datastore};
use crate::liveness::Liveness;
use crate::registration::Registration;
use crate::secrets::is_secret;
use crate::transaction::Transaction;
use crate::visibility::Visibility;

/// What is behind a [`Host`]: the engine, or in a subsystem the link to it. The host has checked
/// the plugin's grants, and no call may wait.
pub trait Backend: Send + Sync {
    /// A whole datastore as last published.
    fn open(&self, datastore: Datastore) -> Result<Data, RpcError>;

    /// Sends the notification at `path`, whose constraints may read `running`.
    fn notify(
        &self,
        running: &Data,
        path: Path,
        content: Node,
        within: Option<&Transaction>,
    ) -> Result<(), RpcError>;

    /// Queues a transaction on running, and answers through `outcome` when that has ended.
    fn submit(
        &self,
        schema: Arc<Schema>,
        changes: Vec<Change>,
        outcome: oneshot::Sender<Result<(), RpcError>>,
    ) -> Result<(), RpcError>;
}

/// The engine, as one instance sees it. Once that instance has ended, it can change nothing.
#[derive(Clone)]
pub struct Host(Arc<Inner>);

struct Inner {
    backend: Arc<dyn Backend>,
    authority: Arc<Authority>,
    liveness: Arc<Liveness>,
    account: Option<Account>,
    /// The schema and running datastore that the instance was started for, until they are published.
    unpublished: ArcSwapOption<Data>,
}

/// The outcome of a submitted edit, to come. Dropping it does not withdraw the edit.
pub struct Submitted(oneshot::Receiver<Result<(), RpcError>>);

impl Submitted {
    pub async fn outcome(self) -> Result<(), RpcError> {
        self.0.await.unwrap_or_else(|_| Err(ended()))
    }
}

impl Host {
    /// A subsystem keeps no accounts, and so gives none.
    pub fn new(
        backend: Arc<dyn Backend>,
        authority: Arc<Authority>,
        liveness: Arc<Liveness>,
        account: Option<Account>,
    ) -> Self {
        Self(Arc::new(Inner {
            backend,
            authority,
            liveness,
            account,
            unpublished: ArcSwapOption::empty(),
        }))
    }

    /// The account that pays for this plugin.
    pub fn account(&self) -> Option<&Account> {
        self.0.account.as_ref()
    }

    /// Shows the instance a running datastore that others cannot see yet; or, with none, theirs.
    pub fn preview(&self, running: Option<Data>) {
        self.0.unpublished.store(running.map(Arc::new));
    }

    fn running(&self) -> Data {
        let published = || self.0.backend.open(Datastore::Running).ok();
        let unpublished = self.0.unpublished.load().as_deref().cloned();
        unpublished.or_else(published).unwrap_or_default()
    }

    pub fn authority(&self) -> &Arc<Authority> {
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
        Arc::clone(&self.0.authority.access_in(schema).visibility)
    }

    /// A whole datastore as last published. Read it through [`visibility`](Self::visibility).
    pub fn open(&self, datastore: Datastore) -> Result<Data, RpcError> {
        let backend = self.live_backend()?;
        match self.0.unpublished.load().as_deref() {
            Some(running) if datastore == Datastore::Running => Ok(running.clone()),
            _ => backend.open(datastore),
        }
    }

    /// Refuses a path that the plugin may not read, with the grant that it lacks.
    pub fn check_read(&self, schema: &Arc<Schema>, path: &Path) -> Result<(), RpcError> {
        let visibility = self.visibility(schema);
        let Some(hidden) = path.iter().find(|step| !visibility.may_read(step.id)) else {
            return Ok(());
        };
        let node = schema.node(hidden.id);
        let grant = if is_secret(node) { "secrets" } else { "read" };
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
        let running = within.map_or_else(|| self.running(), Transaction::proposed);
        let schema = &running.schema;
        let node = path.last().map_or(schema.root(), |step| schema.node(step.id));
        if node.kind() != NodeKind::Notification {
            return Err(RpcError::invalid_value(format!("{} is not a notification", node.path())));
        }
        if !self.0.authority.owns(&node.module().name) {
            return Err(self.0.authority.does_not_implement(&node.module().name));
        }
        self.live_backend()?.notify(&running, path, content, within)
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
        self.live_backend()?.submit(schema, changes, outcome)?;
        Ok(Submitted(receiver))
    }

    /// Reports a failure outside the engine's calls: in a timer, say, or a lost connection.
    pub fn failed(&self, cause: impl Into<String>) {
        self.0.liveness.fail(cause.into());
    }

    /// Completes when the instance has failed or been replaced.
    pub async fn ended(&self) {
        self.0.liveness.ended().await;
    }

    /// Why the instance has failed, if it has.
    pub fn failure(&self) -> Option<&str> {
        self.0.liveness.failure()
    }

    fn live_backend(&self) -> Result<&dyn Backend, RpcError> {
        if self.0.liveness.has_ended() { Err(ended()) } else { Ok(&*self.0.backend) }
    }
}

fn ended() -> RpcError {
    RpcError::operation_failed("this instance has been stopped")
}
