//! Waiting for a turn as the writer.

use std::sync::{Arc, Weak};

use tokio::sync::watch;
use tokio::time::sleep_until;
use wasil_data::{RequestResult, RpcError};
use wasil_instrumentation::accounts::{
    AccountHolder, Turn, Turns, off_workers, on_own_thread, spawn_request,
};

use super::requester::Requester;
use super::state::{Expiry, WriterState};
use super::turn::Writer;
use crate::shared::Shared;

/// Lets one writer in at a time. The account that has had the least time as the writer goes next.
pub(crate) struct WriteQueue {
    pub shared: Arc<Shared>,
    turns: Turns,
    state: Arc<tokio::sync::Mutex<WriterState>>,
    expiry: watch::Receiver<Option<Expiry>>,
}

impl WriteQueue {
    pub fn start(shared: Arc<Shared>) -> Arc<Self> {
        let state = WriterState::new();
        let expiry = state.expiry.subscribe();
        let queue =
            Arc::new(Self { shared, turns: Turns::new(1), state: Arc::new(state.into()), expiry });
        tokio::spawn(revert_at_deadlines(Arc::downgrade(&queue), queue.expiry.clone()));
        queue
    }

    /// Joins the queue at once, and does `work` as the writer, on a thread of its own. It is done
    /// whether or not the returned future is polled, so a stalled client never holds a turn.
    pub fn write<T, W, F>(
        self: &Arc<Self>,
        requester: Requester,
        work: W,
    ) -> impl Future<Output = RequestResult<T>> + use<T, W, F>
    where
        T: Send + 'static,
        W: FnOnce(Writer) -> F + Send + 'static,
        F: Future<Output = RequestResult<T>> + Send + 'static,
    {
        let (queue, turn) = (Arc::clone(self), self.turns.wait(requester.job.account().holder()));
        spawn_request(async move {
            let turn = turn.await;
            on_own_thread(async move { work(queue.enter(turn, requester).await?).await }).await
        })
    }

    /// A turn for the server itself, on the caller's own task.
    pub async fn server_writer(&self) -> Result<Writer, RpcError> {
        let turn = self.turns.wait(&AccountHolder::Server).await;
        off_workers(self.enter(turn, Requester::server(&self.shared.accounts))).await
    }

    /// Takes a turn for the sake of what each turn begins with.
    pub async fn undo_what_is_abandoned(&self) {
        drop(self.server_writer().await);
    }

    /// Whether the end of this session reverts a confirmed commit.
    pub fn awaits_confirmation_by(&self, session: u32) -> bool {
        self.expiry.borrow().is_some_and(|expiry| expiry.session == Some(session))
    }

    /// Each turn first undoes what has expired, and what ended sessions have left behind.
    async fn enter(&self, turn: Turn, requester: Requester) -> Result<Writer, RpcError> {
        let state = Arc::clone(&self.state).lock_owned().await;
        if state.is_shut_down {
            return Err(RpcError::operation_failed("the server is shutting down"));
        }
        let mut writer = Writer { shared: Arc::clone(&self.shared), requester, state, turn };
        writer.release_abandoned_locks();
        Box::pin(writer.revert_if_expired()).await;
        if writer.actor().session().is_some_and(|session| session.has_ended()) {
            return Err(RpcError::operation_failed("the session has ended"));
        }
        Ok(writer)
    }
}

async fn revert_at_deadlines(
    queue: Weak<WriteQueue>,
    mut expiry: watch::Receiver<Option<Expiry>>,
) -> Option<()> {
    loop {
        let deadline = expiry.borrow_and_update().map(|expiry| expiry.deadline);
        if let Some(deadline) = deadline {
            tokio::select! {
                () = sleep_until(deadline) => queue.upgrade()?.undo_what_is_abandoned().await,
                changed = expiry.changed() => { changed.ok()?; continue }
            }
        }
        expiry.changed().await.ok()?;
    }
}
