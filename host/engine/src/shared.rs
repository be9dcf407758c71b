//! What all parts of the engine share: its surroundings, and the snapshot that readers see.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use arc_swap::ArcSwap;
use parking_lot::Mutex;
use tokio::sync::{mpsc, watch};
use wasil_data::{ErrorTag, RpcError};
use wasil_datastore::{Event, Feed, PluginEvent};
use wasil_instrumentation::Loader;
use wasil_instrumentation::accounts::Accounts;
use wasil_store::Journal;

use crate::config::Config;
use crate::doubts::Doubts;
use crate::providers::{Provider, Routes};
use crate::snapshot::ServerSnapshot;
use crate::submission::Submission;

/// What an engine is given to work with.
pub struct Surroundings {
    pub journal: Arc<dyn Journal>,
    pub loader: Arc<dyn Loader>,
    pub accounts: Arc<Accounts>,
    pub feed: Feed,
}

pub(crate) struct Shared {
    pub config: Config,
    pub journal: Arc<dyn Journal>,
    pub loader: Arc<dyn Loader>,
    pub accounts: Arc<Accounts>,
    pub doubts: Doubts,
    pub submissions: mpsc::UnboundedSender<Submission>,
    /// This is set once a plugin that keeps the configuration has loaded.
    pub checkpoints: OnceLock<Checkpoints>,
    feed: Feed,
    published: ArcSwap<ServerSnapshot>,
    /// The writer publishes data and supervisors publish routes; neither may undo the other.
    publishing: Mutex<()>,
    publications: watch::Sender<()>,
    transactions: AtomicU64,
}

/// The checkpoints on their way from the journal to plugins.
#[derive(Default)]
pub(crate) struct Checkpoints {
    pub latest: watch::Sender<Option<String>>,
    pub delivering: tokio::sync::Mutex<()>,
}

impl Shared {
    /// The state of an engine with no modules and no data.
    pub fn new(
        config: Config,
        surroundings: Surroundings,
        submissions: mpsc::UnboundedSender<Submission>,
    ) -> Self {
        let Surroundings { journal, loader, accounts, feed } = surroundings;
        Self {
            config,
            doubts: Doubts::new(Arc::clone(&journal)),
            journal,
            loader,
            accounts,
            submissions,
            checkpoints: OnceLock::new(),
            feed,
            published: ArcSwap::default(),
            publishing: Mutex::default(),
            publications: watch::Sender::default(),
            transactions: AtomicU64::new(1),
        }
    }

    pub fn snapshot(&self) -> Arc<ServerSnapshot> {
        self.published.load_full()
    }

    pub fn watch_snapshots(&self) -> watch::Receiver<()> {
        self.publications.subscribe()
    }

    /// Shows readers a changed snapshot. `change` must be quick.
    pub fn publish(&self, change: impl FnOnce(&mut ServerSnapshot)) {
        let publishing = self.publishing.lock();
        let mut snapshot = ServerSnapshot::clone(&self.published.load());
        change(&mut snapshot);
        let old = self.published.swap(Arc::new(snapshot));
        self.publications.send_replace(());
        // Freeing the old trees may take long.
        drop(publishing);
        drop(old);
    }

    /// Publishes the routes anew, after a change to the providers or to their registrations.
    pub fn reroute(&self, change: impl FnOnce(&mut Vec<Arc<Provider>>)) {
        self.publish(|snapshot| {
            let mut providers = snapshot.routes.providers().to_vec();
            change(&mut providers);
            snapshot.routes = Arc::new(Routes::new(&snapshot.schema, providers));
        });
    }

    pub fn emit(&self, event: Event) {
        self.feed.publish(&event, &self.snapshot());
    }

    pub fn report(&self, provider: &Provider, event: PluginEvent) {
        self.emit(Event::Plugin { name: Arc::clone(&provider.authority.name), event });
    }

    /// Says that a plugin's device may differ from running, if it has edits to undo.
    pub fn report_doubt(&self, provider: &Provider, cause: String) {
        let places = self.doubts.places_of(provider.name());
        if !places.is_empty() {
            tracing::error!(plugin = provider.name(), "the device may differ at {places:?}");
            self.report(provider, PluginEvent::DeviceMayDiffer { cause, places });
        }
    }

    /// For a plugin or sub-agent that will have no further instance to undo its edits.
    pub fn give_up_doubt(&self, provider: &Provider) {
        self.report_doubt(provider, "it was removed before it could undo an edit".into());
        self.doubts.forget(provider.name());
    }

    pub fn next_transaction_id(&self) -> u64 {
        self.transactions.fetch_add(1, Ordering::Relaxed)
    }
}

/// What a client is told of a failure of the journal or of a backup.
pub fn store_error(error: wasil_store::Error) -> RpcError {
    use wasil_store::Error::{BackupExists, BackupName, NoSuchBackup, TooManyBackups};
    let tag = match &error {
        BackupName(_) => ErrorTag::InvalidValue,
        BackupExists(_) => ErrorTag::DataExists,
        NoSuchBackup(_) => ErrorTag::DataMissing,
        TooManyBackups(_) => ErrorTag::ResourceDenied,
        _ => {
            tracing::error!("{error}");
            ErrorTag::OperationFailed
        }
    };
    RpcError::new(tag, error.to_string())
}
