//! What a plugin is waiting for between calls: timers, watches, programs and submitted edits.

use std::collections::{BTreeMap, HashMap};
use std::future::pending;
use std::sync::{Arc, Weak};
use std::time::Duration;

use futures::future::BoxFuture;
use futures::stream::{FuturesOrdered, StreamExt};
use parking_lot::Mutex;
use tokio::sync::mpsc;
use tokio::time::Instant;
use wasil_data::RpcError;
use wasmtime::component::{Resource, ResourceTable};
use wasmtime_wasi::p2::bindings::io::poll;

use crate::process::Progress;

/// A reason to call the plugin.
pub(super) enum Due {
    Timer(u64),
    Ready(u64),
    Submitted(u64, Result<(), RpcError>),
}

#[derive(Clone, Copy)]
pub(crate) struct Alarm {
    pub token: u64,
    pub period: Option<Duration>,
}

type Announcement = (Weak<Mutex<Progress>>, u64);

pub(crate) struct Agenda {
    /// Nothing is due before `start` has returned, or after `cleanup`.
    pub is_open: bool,
    alarms: Alarms,
    /// Each pollable's handle and token. The one that was last ready is at the end.
    watches: Vec<(u32, u64)>,
    announcements: (mpsc::UnboundedSender<Announcement>, mpsc::UnboundedReceiver<Announcement>),
    outcomes: FuturesOrdered<BoxFuture<'static, Due>>,
}

/// Alarms that are due together fire in the order in which they were set.
#[derive(Default)]
struct Alarms {
    queue: BTreeMap<(Instant, u64), (u32, Alarm)>,
    places: HashMap<u32, (Instant, u64)>,
    sequence: u64,
}

impl Default for Agenda {
    fn default() -> Self {
        Self {
            is_open: false,
            alarms: Alarms::default(),
            watches: Vec::new(),
            announcements: mpsc::unbounded_channel(),
            outcomes: FuturesOrdered::new(),
        }
    }
}

impl Agenda {
    /// How many timers and watches are set.
    pub fn len(&self) -> usize {
        self.alarms.queue.len() + self.watches.len()
    }

    pub fn set_alarm(&mut self, timer: u32, delay: Duration, alarm: Alarm) {
        self.alarms.set(timer, Instant::now() + delay, alarm);
    }

    pub fn cancel_alarm(&mut self, timer: u32) {
        self.alarms.cancel(timer);
    }

    pub fn watch(&mut self, pollable: u32, token: u64) {
        self.watches.push((pollable, token));
    }

    pub fn unwatch(&mut self, pollable: u32) {
        self.watches.retain(|(watched, _)| *watched != pollable);
    }

    /// A function that makes `token` due. Calls of it before the plugin has been told count as one.
    pub fn announcer(&self, progress: &Arc<Mutex<Progress>>, token: u64) -> impl Fn() + use<> {
        let (sender, progress) = (self.announcements.0.clone(), Arc::downgrade(progress));
        move || {
            let is_news =
                |it: Arc<Mutex<Progress>>| !std::mem::replace(&mut it.lock().announced, true);
            if progress.upgrade().is_some_and(is_news) {
                // Without a receiver there is no plugin left to tell.
                let _ = sender.send((Weak::clone(&progress), token));
            }
        }
    }

    pub fn await_outcome(
        &mut self,
        token: u64,
        outcome: impl Future<Output = Result<(), RpcError>> + Send + 'static,
    ) {
        self.outcomes.push_back(Box::pin(async move { Due::Submitted(token, outcome.await) }));
    }

    /// Nothing is lost if this is cancelled.
    pub(super) async fn next(&mut self, wasi: &mut ResourceTable) -> wasmtime::Result<Due> {
        tokio::select! {
            biased;
            Some(outcome) = self.outcomes.next() => Ok(outcome),
            token = self.alarms.next() => Ok(Due::Timer(token)),
            token = next_announcement(&mut self.announcements.1) => Ok(Due::Ready(token)),
            token = next_ready(&mut self.watches, wasi) => token.map(Due::Ready),
        }
    }
}

impl Alarms {
    fn set(&mut self, timer: u32, due: Instant, alarm: Alarm) {
        self.cancel(timer);
        self.sequence += 1;
        self.places.insert(timer, (due, self.sequence));
        self.queue.insert((due, self.sequence), (timer, alarm));
    }

    fn cancel(&mut self, timer: u32) {
        if let Some(place) = self.places.remove(&timer) {
            self.queue.remove(&place);
        }
    }

    async fn next(&mut self) -> u64 {
        let Some((&(due, _), &(timer, alarm))) = self.queue.first_key_value() else {
            return pending().await;
        };
        tokio::time::sleep_until(due).await;
        let now = Instant::now();
        match alarm.period {
            // It keeps its beat, but periods that were missed are not made up for.
            Some(period) if due + period > now => self.set(timer, due + period, alarm),
            Some(period) => self.set(timer, now + period, alarm),
            None => self.cancel(timer),
        }
        alarm.token
    }
}

async fn next_announcement(announcements: &mut mpsc::UnboundedReceiver<Announcement>) -> u64 {
    while let Some((progress, token)) = announcements.recv().await {
        if let Some(progress) = progress.upgrade() {
            progress.lock().announced = false;
            return token;
        }
    }
    pending().await
}

async fn next_ready(
    watches: &mut Vec<(u32, u64)>,
    wasi: &mut ResourceTable,
) -> wasmtime::Result<u64> {
    if watches.is_empty() {
        return pending().await;
    }
    let pollables = watches.iter().map(|(pollable, _)| Resource::new_borrow(*pollable)).collect();
    let first = poll::Host::poll(wasi, pollables).await?.into_iter().min().unwrap_or_default();
    let ready = watches.remove(first as usize);
    watches.push(ready);
    Ok(ready.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn alarms_fire_in_order_until_cancelled() {
        let (mut alarms, start) = (Alarms::default(), Instant::now());
        let at = |seconds| start + Duration::from_secs(seconds);
        alarms.set(1, at(2), Alarm { token: 10, period: Some(Duration::from_secs(2)) });
        alarms.set(2, at(1), Alarm { token: 20, period: None });
        alarms.set(2, at(4), Alarm { token: 20, period: None });
        alarms.set(3, at(3), Alarm { token: 30, period: None });
        alarms.cancel(3);
        for (token, second) in [(10, 2), (20, 4), (10, 4), (10, 6)] {
            assert_eq!((alarms.next().await, Instant::now()), (token, at(second)));
        }

        tokio::time::advance(Duration::from_secs(100)).await;
        for second in [106, 108] {
            assert_eq!((alarms.next().await, Instant::now()), (10, at(second)));
        }
    }
}
