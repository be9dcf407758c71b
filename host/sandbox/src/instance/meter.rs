//! A store with an instance in it, and the metering of every call into it.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::future::BoxFuture;
use parking_lot::Mutex;
use wasil_instrumentation::accounts::{MemoryUse, Reservation};
use wasil_instrumentation::deadlines::Deadline;
use wasil_instrumentation::{self as sil, Fault, Usage};
use wasmtime::component::Resource;
use wasmtime::{Store, UpdateDeadline};

use super::trap;
use crate::budget::{Allowance, Exceeded};
use crate::convert::error_from_guest;
use crate::host::{Answer, Host, Trapping};
use crate::plugin::Component;

/// For the handles that a guest makes of its own resources.
const SPARE_HANDLES: usize = 1024;

/// Why some work ended early.
pub(super) enum Stop {
    Refused(wasil_data::RpcError),
    Trapped(wasmtime::Error),
}

impl From<wasmtime::Error> for Stop {
    fn from(error: wasmtime::Error) -> Self {
        Self::Trapped(error)
    }
}

impl From<wasil_data::RpcError> for Stop {
    fn from(error: wasil_data::RpcError) -> Self {
        Self::Refused(error)
    }
}

pub(super) type Work<'a, T> = BoxFuture<'a, Result<T, Stop>>;

/// The store, and what it has used.
pub(super) struct Meter {
    pub store: Store<Host>,
    pub usage: Usage,
    /// Bytes of state returned for the request in hand.
    pub returned: usize,
    /// Nodes of state returned by the call in hand, which lengthen its request's deadline.
    pub returned_nodes: u64,
    /// Calls of the batch in hand that the plugin did not want.
    pub skipped: u64,
    /// The instance's memory, as the server's budget counts it. The plugin's own limit bounds it.
    reservation: Option<Reservation>,
    /// When the work in hand is cut off, which progress may put off. None is never. This is by
    /// tokio's clock, which in the harness is not the real one.
    due: Arc<Mutex<Option<tokio::time::Instant>>>,
}

impl Meter {
    pub fn new(plugin: &Component, engine: sil::Host) -> Self {
        let (terms, limits) = (&plugin.terms, &plugin.terms.limits);
        let reservation = engine.account().map(|it| it.empty_reservation(MemoryUse::Promised));
        let host = Host::new(Arc::clone(terms), engine, plugin.roles.exported());
        let mut store = Store::new(terms.runtime.compiler.engine(), host);
        store.limiter(|host| &mut host.memory);
        let handles = limits.handles.saturating_add(limits.io_handles);
        store.set_max_component_handles(handles.saturating_add(SPARE_HANDLES));
        store.epoch_deadline_callback(|store| match &store.data().cut_off {
            Some((time, exceeded)) if Instant::now() > *time => Err(exceeded.clone().into()),
            _ => Ok(UpdateDeadline::YieldCustom(1, Box::pin(tokio::task::yield_now()))),
        });
        Self {
            store,
            usage: Usage::default(),
            returned: 0,
            returned_nodes: 0,
            skipped: 0,
            reservation,
            due: Arc::default(),
        }
    }

    pub fn host(&mut self) -> &mut Host {
        self.store.data_mut()
    }

    /// The store, with a fresh allowance for one call that is handed `nodes` nodes.
    pub fn call(&mut self, nodes: u64) -> Trapping<&mut Store<Host>> {
        self.settle()?;
        self.usage.calls += 1;
        let allowance = Allowance::new(&self.store.data().terms.limits, nodes);
        self.store.set_fuel(allowance.fuel)?;
        self.store.set_hostcall_fuel(allowance.transfer_limit().bytes());
        self.host().fuel_given = allowance.fuel;
        self.host().allowance = allowance;
        Ok(&mut self.store)
    }

    /// Has the deadline of the work in hand count from now.
    pub fn note_progress(&mut self) {
        if let Some((time, Exceeded::Deadline(total))) = &mut self.store.data_mut().cut_off {
            *time = Instant::now().checked_add(*total).unwrap_or(*time);
            *self.due.lock() = tokio::time::Instant::now().checked_add(*total);
        }
    }

    /// Adds what has been used since the last time to `usage`.
    fn settle(&mut self) -> Trapping<()> {
        let left = self.store.get_fuel()?;
        let used = std::mem::replace(&mut self.host().fuel_given, left).saturating_sub(left);
        self.usage.fuel = self.usage.fuel.saturating_add(used);
        let memory = self.store.data().memory.used();
        self.usage.memory = memory.0;
        self.reservation.iter_mut().for_each(|it| it.resize(memory.bytes()));
        Ok(())
    }

    /// Makes `value` an argument that the guest borrows, until [`reclaim`](Self::reclaim).
    pub fn lend<T: Send + 'static>(&mut self, value: T) -> Trapping<Lent<T>> {
        self.host().hand_out(value).map(Lent)
    }

    pub fn reclaim<T: 'static>(&mut self, lent: Lent<T>) -> Trapping<T> {
        Ok(self.host().handles.delete(lent.0)?)
    }

    /// Turns a plugin's error into a refusal.
    pub fn accept<T>(&mut self, answer: Answer<T>) -> Result<T, Stop> {
        answer.map_err(|error| error_from_guest(&self.host().schema(), error).into())
    }

    /// Does `work`, which may be many calls, within the time that `deadline` has left.
    pub async fn run<T>(
        &mut self,
        deadline: Deadline,
        work: impl for<'a> FnOnce(&'a mut Self) -> Work<'a, T>,
    ) -> Result<T, Fault> {
        let terms = Arc::clone(&self.host().terms);
        let _ticking = terms.runtime.ticker.ticking();
        let late = Exceeded::Deadline(deadline.total);
        let (time, due) = (Instant::now().checked_add(deadline.left), Arc::clone(&self.due));
        self.host().cut_off = time.map(|time| (time, late.clone()));
        *due.lock() = tokio::time::Instant::now().checked_add(deadline.left);
        self.store.set_epoch_deadline(1);

        let (outcome, busy) = time_polls(until(&due, work(self))).await;
        terms.cpu.lock().charge(busy);
        let outcome = outcome.unwrap_or_else(|| Err(Stop::Trapped(late.into())));
        let outcome = self.settle().map_err(Stop::from).and(outcome);

        let host = self.host();
        host.transaction = None;
        host.wasi.stdout.finish();
        let last_words = host.wasi.stderr.finish();
        outcome.map_err(|stop| match stop {
            Stop::Refused(error) => Fault::Refused(error),
            Stop::Trapped(error) => Fault::Failed(trap::report(host, &error, &last_words)),
        })
    }
}

pub(super) struct Lent<T: 'static>(Resource<T>);

impl<T> Lent<T> {
    pub fn borrow(&self) -> Resource<T> {
        Resource::new_borrow(self.0.rep())
    }
}

/// None if `work` is not done by the time that is `due`, which it may move.
async fn until<T>(
    due: &Mutex<Option<tokio::time::Instant>>,
    mut work: BoxFuture<'_, T>,
) -> Option<T> {
    let latest = || *due.lock();
    while let Some(time) = latest() {
        match tokio::time::timeout_at(time, &mut work).await {
            Ok(outcome) => return Some(outcome),
            Err(_) if latest() == Some(time) => return None,
            Err(_) => {}
        }
    }
    Some(work.await)
}

/// Also gives the time for which `future` kept a thread busy.
async fn time_polls<T>(future: impl Future<Output = T>) -> (T, Duration) {
    let (mut future, mut busy) = (pin!(future), Duration::ZERO);
    let timed = poll_fn(|context| {
        let began = Instant::now();
        let poll = future.as_mut().poll(context);
        busy += began.elapsed();
        poll
    });
    (timed.await, busy)
}
