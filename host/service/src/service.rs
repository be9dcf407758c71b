//! The server as its front ends and its process see it.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;
use tokio::sync::watch;
use tokio::task::JoinHandle;
use wasil_data::{ErrorTag, RpcError};
use wasil_datastore::{Event, Feed, SessionEnd};
use wasil_engine::{BootError, Engine, ServerSnapshot, Surroundings};
use wasil_instrumentation::Loader;
use wasil_instrumentation::accounts::Accounts;
use wasil_store::Journal;

use crate::access::AccessControl;
use crate::audit::AuditLog;
use crate::config::Config;
use crate::notifications::Stream;
use crate::sessions::Sessions;

/// A server, less its protocols. It gives out no data: that takes a [`Principal`](crate::Principal).
/// Clones are the same server.
#[derive(Clone)]
pub struct Service(Arc<ServiceState>);

/// What the clones of a [`Service`] share.
pub struct ServiceState {
    pub(crate) config: Config,
    pub(crate) engine: Engine,
    pub(crate) accounts: Arc<Accounts>,
    pub(crate) access: Arc<AccessControl>,
    pub(crate) stream: Arc<Stream>,
    pub(crate) sessions: Mutex<Sessions>,
    pub(crate) log_level: watch::Sender<String>,
    pub(crate) exit: watch::Sender<Option<Exit>>,
    requests: AtomicU64,
}

/// What a client has asked the server's process to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Shutdown,
    Restart,
}

impl Deref for Service {
    type Target = ServiceState;

    fn deref(&self) -> &ServiceState {
        &self.0
    }
}

impl Service {
    /// Boots an engine and puts a service in front of it. The engine knows no access control, so it
    /// is for the caller alone and not for a front end.
    pub async fn boot(
        config: Config,
        journal: Arc<dyn Journal>,
        loader: Arc<dyn Loader>,
    ) -> Result<(Self, Engine), BootError> {
        let accounts = Arc::new(Accounts::new(&config.budgets));
        let stream = Arc::new(Stream::new(&config.notifications));
        let feed = Feed::new(vec![Arc::new(AuditLog(Arc::clone(&accounts))), stream.clone()]);
        let surroundings = Surroundings { journal, loader, accounts: Arc::clone(&accounts), feed };
        let engine = Engine::boot(config.engine.clone(), surroundings).await?;
        let state = ServiceState {
            engine: engine.clone(),
            accounts,
            access: Arc::new(AccessControl::new(&config.access)),
            stream,
            sessions: Mutex::default(),
            log_level: watch::Sender::new(config.start.log_level.clone()),
            exit: watch::Sender::default(),
            requests: AtomicU64::new(1),
            config,
        };
        Ok((Self(Arc::new(state)), engine))
    }

    /// The level that the log should have, which `set-log-level` changes.
    pub fn log_level(&self) -> watch::Receiver<String> {
        self.log_level.subscribe()
    }

    /// Completes when a client has asked for a shutdown or a restart.
    pub async fn exit_requested(&self) -> Exit {
        let mut requests = self.exit.subscribe();
        let request = requests.wait_for(Option::is_some).await;
        request.ok().and_then(|exit| *exit).unwrap_or(Exit::Shutdown)
    }

    /// Stops every long computation, so that the front ends and then the service can shut down.
    pub fn stop_all_work(&self) {
        self.accounts.stop_all_work();
    }

    /// Ends all sessions, reverts an unconfirmed commit, saves, and cleans the plugins up.
    pub async fn shutdown(&self) -> Result<(), wasil_store::Error> {
        self.stop_all_work();
        let sessions = self.sessions.lock().all();
        sessions.iter().for_each(|session| drop(self.end_session(session.id, SessionEnd::Other)));
        self.engine.shutdown().await
    }

    pub(crate) fn snapshot(&self) -> Arc<ServerSnapshot> {
        self.engine.snapshot()
    }

    /// An id for the calls that plugins get for one read or operation.
    pub(crate) fn next_request_id(&self) -> u64 {
        self.requests.fetch_add(1, Ordering::Relaxed)
    }

    /// Ends a session. The result may have a task that undoes what the session has left behind.
    pub(crate) fn end_session(
        &self,
        id: u32,
        reason: SessionEnd,
    ) -> Result<Option<JoinHandle<()>>, RpcError> {
        let session = self.sessions.lock().end(id, reason);
        let session = session.ok_or_else(|| {
            RpcError::protocol(ErrorTag::InvalidValue, format!("there is no session {id}"))
        })?;
        session.ended.cancel();
        self.engine.emit(Event::SessionEnd(Arc::clone(&session), reason));
        Ok(self.engine.release(&session))
    }
}
