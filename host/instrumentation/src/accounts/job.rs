//! One request's computation, and the memory that it takes.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;
use wasil_data::{RpcError, meter};

use super::account::Account;
use super::holder::AccountHolder;
use super::memory::{MemoryUse, Reservation, allocated_by_this_thread};
use super::processors::Processors;
use super::threads::{blocking, dispose, has_workers};

/// Work of up to this many steps, about half a millisecond, is done on the session's own thread.
const QUICK_STEPS: u64 = 4096;

/// Up to this many bytes are freed on the session's own thread.
const QUICK_TO_FREE: usize = 1 << 20;

/// How long a computation keeps its core while another waits for one.
const TIME_SLICE: Duration = Duration::from_millis(10);

/// Work for one request, charged to an account. The memory that it leaves allocated stays charged
/// until the last clone is dropped.
///
/// Each method gives `resource-denied` when the work passes a budget, or is no longer wanted. The
/// work's result is then nonsense, so it must have no other effect.
#[derive(Clone)]
pub struct Job(Arc<Progress>);

struct Progress {
    account: Account,
    abandoned: CancellationToken,
    steps: AtomicU64,
    was_refused: AtomicBool,
    memory: Mutex<Reservation>,
}

impl Job {
    /// A job that stops when `abandoned` is cancelled, as it is when its client has left.
    pub fn new(account: &Account, abandoned: CancellationToken) -> Self {
        let memory = Mutex::new(account.empty_reservation(MemoryUse::Request));
        Self(Arc::new(Progress {
            account: account.clone(),
            abandoned,
            steps: 0.into(),
            was_refused: false.into(),
            memory,
        }))
    }

    pub fn account(&self) -> &Account {
        &self.0.account
    }

    /// The bytes that its work has allocated and not freed.
    pub fn memory_held(&self) -> usize {
        self.0.memory.lock().bytes()
    }

    /// Whether any of its work has passed a budget, or was no longer wanted.
    pub fn was_refused(&self) -> bool {
        self.0.was_refused.load(Relaxed)
    }

    /// Drops something that its work has built, on another thread if that may take long.
    pub fn discard(&self, value: impl Send + 'static) {
        if self.memory_held() > QUICK_TO_FREE {
            dispose(value);
        }
    }

    /// Does work of unknown size. It is tried in place, and if it turns out long, it is begun anew
    /// by [`compute_at_length`](Self::compute_at_length).
    pub async fn compute<T>(&self, work: impl Fn() -> T) -> Result<T, RpcError> {
        if has_workers()
            && let Some(result) = self.try_quickly(&work)
        {
            return result;
        }
        self.compute_at_length(work).await
    }

    /// Does long work off the threads that serve sessions, taking turns at a core with other accounts.
    pub async fn compute_at_length<T>(&self, work: impl FnOnce() -> T) -> Result<T, RpcError> {
        if !has_workers() {
            return self.compute_here(work);
        }
        let account = &self.0.account;
        let (turns, holder) = (account.0.processors.turns.clone(), account.holder().clone());
        let _thread = account.0.processors.threads.take(&holder).await;
        blocking(|| {
            // The turn is waited for on this thread. In a future, it could come when nobody polls that.
            let next_turn = move || futures::executor::block_on(turns.wait(&holder));
            let mut turn = Some(next_turn());
            let take_turns = move |_| {
                if turn.take_if(|turn| turn.is_over(TIME_SLICE)).is_some() {
                    turn = Some(next_turn());
                }
                Ok(())
            };
            self.metered(take_turns, work)
        })
    }

    /// Like [`compute`](Self::compute), for a caller that cannot wait for a turn.
    pub fn compute_now<T>(&self, work: impl Fn() -> T) -> Result<T, RpcError> {
        self.try_quickly(&work).unwrap_or_else(|| blocking(|| self.compute_here(work)))
    }

    /// Does work on this thread: the writer's, or any thread if the work is known to be small.
    pub fn compute_here<T>(&self, work: impl FnOnce() -> T) -> Result<T, RpcError> {
        self.metered(|_| Ok(()), work)
    }

    /// Like [`compute_here`](Self::compute_here), and stopped after `limit` with `refusal`'s error.
    pub fn compute_within<T>(
        &self,
        limit: Duration,
        refusal: impl Fn() -> RpcError + 'static,
        work: impl FnOnce() -> T,
    ) -> Result<T, RpcError> {
        let start = Instant::now();
        self.metered(move |_| if start.elapsed() > limit { Err(refusal()) } else { Ok(()) }, work)
    }

    fn try_quickly<T>(&self, work: impl FnOnce() -> T) -> Option<Result<T, RpcError>> {
        let steps = Rc::new(Cell::new(0_u64));
        let counted = Rc::clone(&steps);
        let count = move |more| {
            counted.set(counted.get().saturating_add(more));
            if counted.get() > QUICK_STEPS { Err(meter::Stopped.into()) } else { Ok(()) }
        };
        let result = self.metered(count, work);
        (steps.get() <= QUICK_STEPS).then_some(result)
    }

    /// Charges for `work` as it goes. `also` is told of its steps first, and may stop it too.
    fn metered<T>(
        &self,
        mut also: impl FnMut(u64) -> Result<(), RpcError> + 'static,
        work: impl FnOnce() -> T,
    ) -> Result<T, RpcError> {
        let (job, start) = (self.clone(), allocated_by_this_thread());
        let charged = Rc::new(Cell::new(0));
        let counted = Rc::clone(&charged);
        let payer = move |steps| {
            also(steps)?;
            let allocated = usize::try_from(allocated_by_this_thread().wrapping_sub(start));
            let charged = job
                .charge_steps(steps)
                .and_then(|()| job.charge_memory(&counted, allocated.unwrap_or(0)));
            charged.inspect_err(|_| job.0.was_refused.store(true, Relaxed))
        };
        let result = meter::metered(Box::new(payer), work);
        result.or_else(|refusal| self.charge_memory(&charged, 0).and(Err(refusal)))
    }

    fn charge_steps(&self, more: u64) -> Result<(), RpcError> {
        let Progress { account, abandoned, steps, .. } = &*self.0;
        let Processors { stopping, steps_per_job, .. } = &*account.0.processors;
        let steps = steps.fetch_add(more, Relaxed).saturating_add(more);
        // A small request is finished, even for a client that did not wait for the answer.
        if steps <= QUICK_STEPS.min(*steps_per_job) || *account.holder() == AccountHolder::Server {
            return Ok(());
        }
        let why = if steps > *steps_per_job {
            format!("the request takes more than {steps_per_job} steps of work, which is the limit")
        } else if stopping.is_cancelled() {
            "the server is shutting down".to_owned()
        } else if abandoned.is_cancelled() {
            "nobody waits for the request any more".to_owned()
        } else {
            return Ok(());
        };
        Err(RpcError::resource_denied(why))
    }

    /// Brings one computation's part of the job's memory from what was `charged` to `allocated`.
    fn charge_memory(&self, charged: &Cell<usize>, allocated: usize) -> Result<(), RpcError> {
        let mut memory = self.0.memory.lock();
        match allocated.checked_sub(charged.get()) {
            Some(0) => {}
            Some(more) => memory.admit(more)?,
            None => {
                let less = memory.bytes() - (charged.get() - allocated);
                memory.resize(less);
            }
        }
        charged.set(allocated);
        Ok(())
    }
}
