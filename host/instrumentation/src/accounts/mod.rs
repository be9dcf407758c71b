//! Every piece of work has a payer. Each user, plugin and sub-agent has an [`Account`], which is
//! charged for memory, computation, time as the writer and lines of log.
//!
//! `docs/netconf.md` states the budgets.

mod account;
mod holder;
mod job;
mod memory;
mod processors;
mod registry;
mod threads;
mod turns;

#[cfg(test)]
mod tests;

pub use account::Account;
pub use holder::AccountHolder;
pub use job::Job;
pub use memory::{CountingAllocator, MemoryUse, Reservation, counting_allocator};
pub use registry::{Accounts, Budgets};
pub use threads::{blocking, dispose, off_workers, on_own_thread, spawn_request};
pub use turns::{Turn, Turns};
