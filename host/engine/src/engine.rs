//! The handle that the layers above hold.

use std::sync::Arc;

use tokio::runtime::Handle;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;
use wasil_data::RequestResult;
use wasil_datastore::{ConfirmEvent, Event};
use wasil_instrumentation::accounts::blocking;
use wasil_instrumentation::{Actor, Datastore, SessionInfo};
use wasil_store::Backups;

use crate::config::Config;
use crate::providers::PluginStatus;
use crate::shared::{Shared, Surroundings};
use crate::snapshot::ServerSnapshot;
use crate::system_role::{deliver_checkpoint, supplied_groups};
use crate::writer::{Requester, WriteQueue, Writer, run_submissions};

/// The datastores, modules and plugins of one server. Clones are the same engine. Make one with
/// [`Engine::boot`].
#[derive(Clone)]
pub struct Engine {
    pub(crate) shared: Arc<Shared>,
    pub(crate) queue: Arc<WriteQueue>,
    runtime: Handle,
}

impl Engine {
    /// An engine with no modules and no data.
    pub(crate) fn empty(config: Config, surroundings: Surroundings) -> Self {
        let (submissions, submitted) = mpsc::unbounded_channel();
        let shared = Arc::new(Shared::new(config, surroundings, submissions));
        let queue = WriteQueue::start(Arc::clone(&shared));
        tokio::spawn(run_submissions(Arc::downgrade(&queue), submitted));
        Self { shared, queue, runtime: Handle::current() }
    }

    pub fn config(&self) -> &Config {
        &self.shared.config
    }

    pub fn snapshot(&self) -> Arc<ServerSnapshot> {
        self.shared.snapshot()
    }

    /// Changes whenever there is a new [`snapshot`](Self::snapshot).
    pub fn watch_snapshots(&self) -> watch::Receiver<()> {
        self.shared.watch_snapshots()
    }

    pub fn plugins(&self) -> Vec<PluginStatus> {
        let snapshot = self.snapshot();
        let statuses = snapshot.routes.providers().iter().map(|provider| PluginStatus {
            references: snapshot.modules.references(provider.name()),
            may_differ: self.shared.doubts.places_of(provider.name()),
            ..provider.status()
        });
        statuses.collect()
    }

    pub fn backups(&self) -> &Backups {
        self.shared.journal.backups()
    }

    /// Puts an event of the layers above on the feed.
    pub fn emit(&self, event: Event) {
        self.shared.emit(event);
    }

    /// The further NACM groups that system plugins give a user who has just logged in.
    pub async fn groups_of(&self, user: &str) -> Vec<String> {
        supplied_groups(&self.shared, user).await
    }

    /// Waits for the requester's turn, and does `work` as the writer. That is done to its end
    /// even if the returned future is dropped, unless the session has ended before its turn.
    pub async fn write<T, F>(
        &self,
        requester: Requester,
        work: impl FnOnce(Writer) -> F + Send + 'static,
    ) -> RequestResult<T>
    where
        T: Send + 'static,
        F: Future<Output = RequestResult<T>> + Send + 'static,
    {
        self.queue.write(requester, work).await
    }

    /// Frees the locks of a session that has ended, and reverts its unconfirmed commit. No later
    /// write sees either. Where a reader could, this returns the task to wait for.
    pub fn release(&self, session: &SessionInfo) -> Option<JoinHandle<()>> {
        let locks = &self.snapshot().locks;
        let is_visible = self.queue.awaits_confirmation_by(session.id)
            || locks.global(Datastore::Candidate).is_some_and(|lock| lock.session.id == session.id);
        if !is_visible && locks.holders().all(|holder| holder.id != session.id) {
            return None;
        }
        let queue = Arc::clone(&self.queue);
        let task = self.runtime.spawn(async move { queue.undo_what_is_abandoned().await });
        is_visible.then_some(task)
    }

    /// Reverts an unconfirmed commit, saves, and cleans the plugins up.
    pub async fn shutdown(&self) -> Result<(), wasil_store::Error> {
        let Ok(mut writer) = self.queue.server_writer().await else { return Ok(()) };
        writer.revert(Actor::Server, ConfirmEvent::Cancel).await;
        writer.state.is_shut_down = true;
        let closed = blocking(|| self.shared.journal.close());
        deliver_checkpoint(&self.shared).await;
        for provider in writer.snapshot().routes.providers().iter().rev() {
            provider.retire(None).await;
        }
        closed
    }
}
