//! Taking turns at what only a few can do at once: writing, or computing on a core.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use tokio::sync::oneshot;
use tokio::time::Instant;

use super::holder::AccountHolder;

/// How many holders are remembered before those who owe no time are forgotten.
const REMEMBERED_HOLDERS: usize = 1024;

/// A queue in which the account that has had the least time goes next. One account's requests keep
/// their order, and having many of them waiting gains it nothing.
#[derive(Clone)]
pub struct Turns(Arc<Mutex<Queue>>);

struct Queue {
    free_places: usize,
    waiting: Vec<(AccountHolder, oneshot::Sender<Turn>)>,
    time_used: FxHashMap<AccountHolder, Duration>,
    /// The time used by the latest to get a turn. A newcomer starts from here, so that nobody
    /// saves up a claim by staying away.
    clock: Duration,
}

/// The right to go ahead. Dropping it charges the time to its holder, and lets the next one in.
pub struct Turn {
    turns: Turns,
    holder: AccountHolder,
    began: Instant,
}

impl Turns {
    /// A queue that lets `places` go ahead at the same time.
    pub fn new(places: usize) -> Self {
        let (waiting, time_used, clock) = Default::default();
        Self(Arc::new(Mutex::new(Queue { free_places: places, waiting, time_used, clock })))
    }

    /// Joins the queue at once, and not when the future is first polled. Dropping it leaves the queue.
    pub fn wait(&self, holder: &AccountHolder) -> impl Future<Output = Turn> + use<> {
        let (sender, receiver) = oneshot::channel();
        {
            let mut queue = self.0.lock();
            let clock = queue.clock;
            let used = queue.time_used.entry(holder.clone()).or_default();
            *used = clock.max(*used);
            queue.waiting.push((holder.clone(), sender));
        }
        self.admit_next();
        let turns = self.clone();
        async move {
            // The queue lives as long as this future, and drops no sender that is waited for.
            let _turns = turns;
            match receiver.await {
                Ok(turn) => turn,
                Err(_) => std::future::pending().await,
            }
        }
    }

    fn admit_next(&self) {
        let Some((holder, sender)) = self.0.lock().take_next() else { return };
        // A turn that nobody takes is dropped, which passes it on.
        let _ = sender.send(Turn { turns: self.clone(), holder, began: Instant::now() });
    }
}

impl Queue {
    fn take_next(&mut self) -> Option<(AccountHolder, oneshot::Sender<Turn>)> {
        self.waiting.retain(|(_, sender)| !sender.is_closed());
        let free_places = self.free_places.checked_sub(1)?;
        let used =
            self.waiting.iter().map(|it| self.time_used.get(&it.0).copied().unwrap_or_default());
        let (least, position) = used.zip(0..).min()?;
        (self.free_places, self.clock) = (free_places, self.clock.max(least));
        if self.time_used.len() > REMEMBERED_HOLDERS {
            self.time_used.retain(|_, used| *used >= self.clock);
        }
        Some(self.waiting.remove(position))
    }
}

impl Turn {
    /// How long it has lasted if someone is waiting, and otherwise zero.
    pub fn contested_time(&self) -> Duration {
        if self.is_over(Duration::ZERO) { self.began.elapsed() } else { Duration::ZERO }
    }

    /// Whether it has lasted for longer than `time`, and someone is waiting.
    pub(super) fn is_over(&self, time: Duration) -> bool {
        self.began.elapsed() > time && !self.turns.0.lock().waiting.is_empty()
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        {
            let mut queue = self.turns.0.lock();
            *queue.time_used.entry(self.holder.clone()).or_default() += self.began.elapsed();
            queue.free_places += 1;
        }
        self.turns.admit_next();
    }
}
