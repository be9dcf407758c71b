//! The server's one memory budget, and each account's share of it.
//!
//! Memory is measured by the allocator and not estimated, so no kind of request can be overlooked.
//! An account may hold as much as it leaves free. So however many want more, some is always left.

use std::alloc::GlobalAlloc;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use alloc_metrics::MetricAlloc;
use cap::Cap;
use wasil_data::RpcError;

use super::holder::AccountHolder;

/// What any account may hold however full the server is: a session, and a small request.
const ALWAYS_ALLOWED: usize = 512 << 10;

/// What one account may keep between its requests, in locks and filters.
const MAX_KEPT: usize = 32 << 20;

/// An allocator that counts the whole heap, and also what each thread has taken of it.
pub type CountingAllocator<A> = Cap<MetricAlloc<A>>;

/// The global allocator for a program that keeps accounts.
pub const fn counting_allocator<A: GlobalAlloc>(inner: A) -> CountingAllocator<A> {
    Cap::new(MetricAlloc::new(inner), usize::MAX)
}

/// What this thread has allocated, less what it has freed.
pub(super) fn allocated_by_this_thread() -> isize {
    alloc_metrics::thread_metrics().allocated_bytes
}

/// What a reservation is for, which decides how it is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryUse {
    /// A request in flight.
    Request,
    /// What stays after its request, such as a lock or a subscription's filter.
    Kept,
    /// Memory that the allocator does not see: buffers that may fill later, and a plugin's own.
    Promised,
}

/// The memory that all accounts draw on.
pub(super) struct MemoryBudget {
    limit: usize,
    total: usize,
    heap_in_use: fn() -> usize,
    resident_memory: fn() -> usize,
    promised: AtomicUsize,
}

impl MemoryBudget {
    /// The budget of a process that may have `limit` bytes. The rest is for its code, stacks and
    /// sockets, and for the gaps in its heap.
    pub fn new(limit: usize, heap_in_use: fn() -> usize, resident_memory: fn() -> usize) -> Self {
        let total = (limit - limit / 4).saturating_sub(32 << 20);
        Self { limit, total, heap_in_use, resident_memory, promised: AtomicUsize::new(0) }
    }

    /// The part that only the superuser can use.
    fn reserve(&self) -> usize {
        self.total / 8
    }

    fn free_for(&self, holder: &AccountHolder) -> usize {
        let ceiling = match holder {
            AccountHolder::Server => return usize::MAX,
            AccountHolder::Superuser(_) => self.total,
            AccountHolder::User(_) | AccountHolder::Plugin(_) => self.total - self.reserve(),
        };
        ceiling.saturating_sub((self.heap_in_use)()).saturating_sub(self.promised.load(Relaxed))
    }

    /// How much the process may still grow for this holder. The allocator keeps what was freed for a
    /// while, so after large requests the process is much larger than its heap.
    fn headroom_for(&self, holder: &AccountHolder) -> usize {
        let margin = match holder {
            AccountHolder::Server => return usize::MAX,
            AccountHolder::Superuser(_) => self.limit / 16,
            AccountHolder::User(_) | AccountHolder::Plugin(_) => self.limit / 6,
        };
        (self.limit - margin).saturating_sub((self.resident_memory)())
    }
}

/// What one account holds.
pub(super) struct MemoryShare {
    pub holder: AccountHolder,
    budget: Arc<MemoryBudget>,
    held: AtomicUsize,
    kept: AtomicUsize,
}

impl MemoryShare {
    pub fn new(holder: AccountHolder, budget: Arc<MemoryBudget>) -> Self {
        Self { holder, budget, held: AtomicUsize::new(0), kept: AtomicUsize::new(0) }
    }

    pub fn held(&self) -> usize {
        self.held.load(Relaxed)
    }

    /// Whether so little is free that the holder must not make a datastore grow.
    pub fn is_short(&self) -> bool {
        self.budget.free_for(&self.holder) < self.budget.reserve()
    }

    /// Refuses unless the holder may have `more` bytes, of which `untaken` are not allocated yet.
    fn check(
        &self,
        reservation: &Reservation,
        more: usize,
        untaken: usize,
    ) -> Result<(), RpcError> {
        let held = self.held().saturating_add(more);
        let free = self.budget.free_for(&self.holder).saturating_sub(untaken);
        let is_too_much_kept = reservation.memory_use == MemoryUse::Kept
            && self.kept.load(Relaxed).saturating_add(more) > MAX_KEPT;
        let is_allowed = match self.holder {
            AccountHolder::Server => true,
            AccountHolder::Superuser(_) => {
                held <= self.budget.reserve().max(free.saturating_mul(3))
            }
            _ if is_too_much_kept => {
                return Err(RpcError::resource_denied(format!(
                    "the locks and filters of {} would take more than {} MiB, which is the limit",
                    self.holder,
                    MAX_KEPT >> 20
                )));
            }
            _ => held <= free,
        };
        // The superuser's small requests go through even beside a large one of their own.
        let request_bytes = reservation.bytes.saturating_add(more);
        let is_small = held <= ALWAYS_ALLOWED
            || matches!(self.holder, AccountHolder::Superuser(_))
                && request_bytes <= ALWAYS_ALLOWED;
        if is_small || is_allowed && untaken < self.budget.headroom_for(&self.holder) {
            return Ok(());
        }
        Err(RpcError::resource_denied(format!(
            "the server is short of memory: {} would hold {} KiB, and leave {} KiB free; \
             ask for less at a time, or try again later",
            self.holder,
            held >> 10,
            free >> 10
        )))
    }
}

/// Memory that is charged to an account, until this is dropped.
pub struct Reservation {
    share: Arc<MemoryShare>,
    memory_use: MemoryUse,
    bytes: usize,
}

impl Reservation {
    pub(super) fn empty(share: &Arc<MemoryShare>, memory_use: MemoryUse) -> Self {
        Self { share: Arc::clone(share), memory_use, bytes: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Asks for more memory, before that is allocated.
    pub fn grow(&mut self, more: usize) -> Result<(), RpcError> {
        self.share.check(self, more, more).map(|()| self.resize(self.bytes.saturating_add(more)))
    }

    /// Like [`grow`](Self::grow), for memory that has just been allocated.
    pub(super) fn admit(&mut self, more: usize) -> Result<(), RpcError> {
        self.share.check(self, more, 0).map(|()| self.resize(self.bytes.saturating_add(more)))
    }

    /// Sets the size without asking, for memory that is given back or has a limit of its own.
    pub fn resize(&mut self, bytes: usize) {
        let difference = bytes.wrapping_sub(std::mem::replace(&mut self.bytes, bytes));
        let also = match self.memory_use {
            MemoryUse::Request => None,
            MemoryUse::Kept => Some(&self.share.kept),
            MemoryUse::Promised => Some(&self.share.budget.promised),
        };
        // The counters wrap, so adding the difference also subtracts.
        for counter in also.into_iter().chain([&self.share.held]) {
            counter.fetch_add(difference, Relaxed);
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.resize(0);
    }
}

impl std::fmt::Debug for Reservation {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} bytes of {}", self.bytes, self.share.holder)
    }
}
