//! The handle that everything else holds.

use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, Weak};

use arc_swap::ArcSwap;
use parking_lot::Mutex;
use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::sync::{mpsc, watch};
use wasil_data::{ErrorTag, ErrorType, RpcError};
use wasil_store::Store;

use crate::access::Access;
use crate::builtin::Builtin;
use crate::events::Events;
use crate::providers::Checkpoints;
use crate::session::Sessions;
use crate::sil::Loader;
use crate::write::{Ledger, Submission, run_submissions};
use crate::{Config, Datastore, Locks, ServerEvent, Snapshot};

/// A server, less its protocols. Clones are the same server. Make one with [`Engine::boot`].
#[derive(Clone)]
pub struct Engine(Arc<Shared>);

/// What the clones of an [`Engine`] share.
pub struct Shared {
    pub(crate) config: Config,
    pub(crate) store: Store,
    pub(crate) loader: Arc<dyn Loader>,
    pub(crate) access: Access,
    pub(crate) events: Events,
    pub(crate) builtin: Builtin,
    /// Held by the one writer: see [`Engine::writer`].
    pub(crate) ledger: Arc<tokio::sync::Mutex<Ledger>>,
    pub(crate) sessions: Mutex<Sessions>,
    pub(crate) locks: Mutex<Locks>,
    pub(crate) checkpoints: OnceLock<Checkpoints>,
    pub(crate) runtime: Handle,
    published: ArcSwap<Snapshot>,
    /// The writer publishes data and supervisors publish routes; neither may undo the other.
    publishing: Mutex<()>,
    publications: watch::Sender<()>,
    submissions: mpsc::UnboundedSender<Submission>,
    transactions: AtomicU64,
    exit: watch::Sender<Option<Exit>>,
}

/// What a client has asked the server's process to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Shutdown,
    Restart,
}

/// For what the engine owns, or what must not keep it alive.
#[derive(Clone)]
pub(crate) struct WeakEngine(Weak<Shared>);

impl WeakEngine {
    pub fn upgrade(&self) -> Option<Engine> {
        self.0.upgrade().map(Engine)
    }
}

impl Deref for Engine {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

impl Engine {
    /// An engine with no modules and no data.
    pub(crate) fn empty(config: Config, store: Store, loader: Arc<dyn Loader>) -> Self {
        let (submissions, submitted) = mpsc::unbounded_channel();
        let engine = Self(Arc::new(Shared {
            access: Access::new(&config.access),
            events: Events::new(&config.events),
            builtin: Builtin::new(&config.builtin),
            config,
            store,
            loader,
            ledger: Arc::default(),
            sessions: Mutex::default(),
            locks: Mutex::default(),
            checkpoints: OnceLock::new(),
            runtime: Handle::current(),
            published: ArcSwap::default(),
            publishing: Mutex::default(),
            publications: watch::Sender::default(),
            submissions,
            transactions: AtomicU64::new(1),
            exit: watch::Sender::default(),
        }));
        tokio::spawn(run_submissions(engine.downgrade(), submitted));
        engine
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.published.load_full()
    }

    /// Changes whenever there is a new [`snapshot`](Self::snapshot).
    pub fn watch_snapshots(&self) -> watch::Receiver<()> {
        self.publications.subscribe()
    }

    pub fn has(&self, datastore: Datastore) -> bool {
        match datastore {
            Datastore::Running => true,
            Datastore::Candidate => self.config.target.has_candidate(),
            Datastore::Startup => self.config.with_startup,
        }
    }

    /// Refuses a datastore that this server does not have.
    pub fn require(&self, datastore: Datastore) -> Result<(), RpcError> {
        if self.has(datastore) {
            return Ok(());
        }
        let message = format!("this server has no {datastore} datastore");
        Err(RpcError::new(ErrorTag::OperationNotSupported, message).with_type(ErrorType::Protocol))
    }

    /// Asks whoever runs the engine to [`shutdown`](Self::shutdown), and perhaps to boot another.
    pub fn request_exit(&self, exit: Exit) {
        self.exit.send_replace(Some(exit));
    }

    pub async fn exit_requested(&self) -> Exit {
        let mut requests = self.exit.subscribe();
        let request = requests.wait_for(Option::is_some).await;
        request.ok().and_then(|exit| *exit).unwrap_or(Exit::Shutdown)
    }

    pub(crate) fn downgrade(&self) -> WeakEngine {
        WeakEngine(Arc::downgrade(&self.0))
    }

    pub(crate) fn publish(&self, change: impl FnOnce(&mut Snapshot)) {
        let _publishing = self.publishing.lock();
        let mut snapshot = Snapshot::clone(&self.published.load());
        change(&mut snapshot);
        self.published.store(Arc::new(snapshot));
        self.publications.send_replace(());
    }

    pub(crate) fn emit(&self, event: ServerEvent) {
        self.events.emit(self, event);
    }

    pub(crate) fn submit(&self, submission: Submission) {
        // If the queue has closed, the dropped submission tells its sender so.
        let _ = self.submissions.send(submission);
    }

    pub(crate) fn next_transaction_id(&self) -> u64 {
        self.transactions.fetch_add(1, Ordering::Relaxed)
    }
}

/// Runs a sync to disk or a long computation without holding up this thread's other tasks.
pub(crate) fn blocking<T>(work: impl FnOnce() -> T) -> T {
    match Handle::current().runtime_flavor() {
        RuntimeFlavor::MultiThread => tokio::task::block_in_place(work),
        _ => work(),
    }
}
