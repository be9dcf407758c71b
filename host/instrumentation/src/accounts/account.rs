//! One payer.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;
use wasil_data::RpcError;

use super::holder::AccountHolder;
use super::memory::{MemoryShare, MemoryUse, Reservation};
use super::processors::Processors;

/// An account may cause this many lines of log at once, and then one in each [`LOG_INTERVAL`].
const LOG_BURST: u32 = 1000;
const LOG_INTERVAL: Duration = Duration::from_millis(20);

/// What one user, plugin or sub-agent is using. Clones are the same account.
#[derive(Clone)]
pub struct Account(pub(super) Arc<Balances>);

pub(super) struct Balances {
    memory: Arc<MemoryShare>,
    pub processors: Arc<Processors>,
    log: Mutex<LogAllowance>,
    configuration_added: AtomicUsize,
}

struct LogAllowance {
    /// When the lines so far will have been paid for.
    paid_until: Instant,
    left_out: u64,
}

impl Account {
    pub(super) fn new(memory: MemoryShare, processors: Arc<Processors>) -> Self {
        Self(Arc::new(Balances {
            memory: Arc::new(memory),
            processors,
            log: Mutex::new(LogAllowance { paid_until: Instant::now(), left_out: 0 }),
            configuration_added: AtomicUsize::new(0),
        }))
    }

    pub fn holder(&self) -> &AccountHolder {
        &self.0.memory.holder
    }

    /// Charges memory to this account before it is taken, or refuses with `resource-denied`.
    pub fn reserve(&self, memory_use: MemoryUse, bytes: usize) -> Result<Reservation, RpcError> {
        let mut reservation = self.empty_reservation(memory_use);
        reservation.grow(bytes).map(|()| reservation)
    }

    pub fn empty_reservation(&self, memory_use: MemoryUse) -> Reservation {
        Reservation::empty(&self.0.memory, memory_use)
    }

    /// How many bytes are charged to it now.
    pub fn memory_held(&self) -> usize {
        self.0.memory.held()
    }

    /// Whether the server has so little memory left for this account that its data must not grow.
    pub fn is_short_of_memory(&self) -> bool {
        self.0.memory.is_short()
    }

    /// At most how many bytes of configuration its edits have added. Only the writer changes this.
    pub fn configuration_added(&self) -> usize {
        self.0.configuration_added.load(Relaxed)
    }

    pub fn set_configuration_added(&self, bytes: usize) {
        self.0.configuration_added.store(bytes, Relaxed);
    }

    /// Charges for a line of log that the holder has caused. None if the line must be left out,
    /// and otherwise the number of lines that were left out since the last one.
    pub fn admit_log_line(&self) -> Option<u64> {
        let (mut log, now) = (self.0.log.lock(), Instant::now());
        if log.paid_until >= now + LOG_INTERVAL * LOG_BURST {
            log.left_out += 1;
            return None;
        }
        log.paid_until = log.paid_until.max(now) + LOG_INTERVAL;
        Some(std::mem::take(&mut log.left_out))
    }

    /// Charges for a line of log that must not be left out, by waiting until it is allowed.
    pub async fn wait_to_log(&self) {
        let allowed = {
            let mut log = self.0.log.lock();
            log.paid_until = log.paid_until.max(Instant::now()) + LOG_INTERVAL;
            log.paid_until.checked_sub(LOG_INTERVAL * LOG_BURST)
        };
        if let Some(allowed) = allowed.filter(|allowed| *allowed > Instant::now()) {
            tokio::time::sleep_until(allowed).await;
        }
    }

    /// Whether anything but the registry still refers to it.
    pub(super) fn is_in_use(&self) -> bool {
        Arc::strong_count(&self.0) > 1 || self.memory_held() > 0 || self.configuration_added() > 0
    }
}
