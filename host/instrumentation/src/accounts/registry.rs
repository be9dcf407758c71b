//! All accounts of one server.

use std::sync::Arc;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use tokio_util::sync::CancellationToken;

use super::account::Account;
use super::holder::AccountHolder;
use super::memory::{MemoryBudget, MemoryShare};
use super::processors::{Processors, Threads};
use super::turns::Turns;

/// How many accounts are kept before the idle ones are closed.
const REMEMBERED_ACCOUNTS: usize = 4096;

/// What the server has to share out.
#[derive(Clone, Debug)]
pub struct Budgets {
    /// The most memory that the process may have, in bytes.
    pub memory_limit: usize,
    /// Asks the [`CountingAllocator`](super::CountingAllocator) how many bytes are allocated.
    pub heap_in_use: fn() -> usize,
    /// Asks the system how many bytes of memory the process has.
    pub resident_memory: fn() -> usize,
    /// The most computation that one [`Job`](super::Job) may take.
    pub steps_per_job: u64,
    /// How many long computations run at the same time.
    pub cores: usize,
}

impl Default for Budgets {
    fn default() -> Self {
        Self {
            memory_limit: usize::MAX,
            heap_in_use: || 0,
            resident_memory: || 0,
            steps_per_job: 1_000_000_000,
            cores: std::thread::available_parallelism().map_or(1, usize::from),
        }
    }
}

/// Gives each holder its account. An account outlives its sessions, so logging in anew clears no debt.
pub struct Accounts {
    memory: Arc<MemoryBudget>,
    processors: Arc<Processors>,
    open: Mutex<FxHashMap<AccountHolder, Account>>,
}

impl Accounts {
    pub fn new(budgets: &Budgets) -> Self {
        let processors = Processors {
            turns: Turns::new(budgets.cores),
            threads: Threads::default(),
            steps_per_job: budgets.steps_per_job,
            stopping: CancellationToken::new(),
        };
        Self {
            memory: Arc::new(MemoryBudget::new(
                budgets.memory_limit,
                budgets.heap_in_use,
                budgets.resident_memory,
            )),
            processors: Arc::new(processors),
            open: Mutex::default(),
        }
    }

    pub fn of(&self, holder: AccountHolder) -> Account {
        let mut open = self.open.lock();
        if open.len() > REMEMBERED_ACCOUNTS {
            open.retain(|_, account| account.is_in_use());
        }
        let account = open.entry(holder).or_insert_with_key(|holder| {
            let share = MemoryShare::new(holder.clone(), Arc::clone(&self.memory));
            Account::new(share, Arc::clone(&self.processors))
        });
        account.clone()
    }

    /// Stops every computation but the server's own, now and from now on.
    pub fn stop_all_work(&self) {
        self.processors.stopping.cancel();
    }
}
