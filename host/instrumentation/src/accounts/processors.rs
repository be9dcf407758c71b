//! The cores and threads that long computations share.

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;

use super::holder::AccountHolder;
use super::turns::Turns;

/// How many long computations may have begun at once, in all and for one account. Each has a thread.
const THREADS: usize = 64;
const THREADS_PER_ACCOUNT: usize = 2;

/// What all accounts compute on.
pub(super) struct Processors {
    /// One place for each core.
    pub turns: Turns,
    pub threads: Threads,
    pub steps_per_job: u64,
    /// This is cancelled when the server stops.
    pub stopping: CancellationToken,
}

/// The computations that have begun. The others wait without a thread.
#[derive(Default)]
pub(super) struct Threads {
    holders: Mutex<Vec<AccountHolder>>,
    freed: Notify,
}

/// The right to one thread, until this is dropped.
pub(super) struct ThreadPermit<'a> {
    threads: &'a Threads,
    holder: AccountHolder,
}

impl Threads {
    /// Unlike a semaphore, this sets nothing aside for a waiter, who may be stuck on its client.
    pub async fn take(&self, holder: &AccountHolder) -> ThreadPermit<'_> {
        loop {
            let freed = self.freed.notified();
            if self.try_take(holder) {
                return ThreadPermit { threads: self, holder: holder.clone() };
            }
            freed.await;
        }
    }

    fn try_take(&self, holder: &AccountHolder) -> bool {
        let mut holders = self.holders.lock();
        let own = holders.iter().filter(|it| *it == holder).count();
        let is_free = holders.len() < THREADS || matches!(holder, AccountHolder::Superuser(_));
        let is_granted = is_free && own < THREADS_PER_ACCOUNT;
        holders.extend(is_granted.then(|| holder.clone()));
        is_granted
    }
}

impl Drop for ThreadPermit<'_> {
    fn drop(&mut self) {
        let mut holders = self.threads.holders.lock();
        if let Some(position) = holders.iter().position(|it| *it == self.holder) {
            holders.swap_remove(position);
        }
        self.threads.freed.notify_waiters();
    }
}
