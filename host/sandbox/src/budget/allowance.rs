//! What one call may use.

use super::Exceeded;
use crate::{Limits, Size};

/// The limits, grown by the size of the edit that the call is handed.
#[derive(Debug, Default)]
pub(crate) struct Allowance {
    pub fuel: u64,
    transfer: Counter,
    reads: Counter,
    added_edits: Counter,
    /// One for each node of the edit, before the rate applies.
    notifications: Counter,
}

#[derive(Debug, Default)]
struct Counter {
    used: u64,
    limit: u64,
}

impl Counter {
    fn up_to(limit: u64) -> Self {
        Self { used: 0, limit }
    }

    /// Fails with the limit.
    fn add(&mut self, amount: u64) -> Result<(), u64> {
        self.used = self.used.saturating_add(amount);
        if self.used <= self.limit { Ok(()) } else { Err(self.limit) }
    }
}

impl Allowance {
    pub fn new(limits: &Limits, nodes: u64) -> Self {
        let grown = |base: u64, per_node: u64| base.saturating_add(per_node.saturating_mul(nodes));
        Self {
            fuel: grown(limits.fuel, limits.fuel_per_node),
            transfer: Counter::up_to(grown(limits.transfer.0, limits.transfer_per_node.0)),
            reads: Counter::up_to(grown(limits.reads, limits.reads_per_node)),
            added_edits: Counter::up_to(grown(limits.added_edits, limits.added_edits_per_node)),
            notifications: Counter::up_to(nodes),
        }
    }

    pub fn transfer_limit(&self) -> Size {
        Size(self.transfer.limit)
    }

    pub fn transfer(&mut self, bytes: usize) -> Result<(), Exceeded> {
        self.transfer.add(bytes as u64).map_err(|limit| Exceeded::Transfer(Size(limit)))
    }

    pub fn read(&mut self) -> Result<(), Exceeded> {
        self.reads.add(1).map_err(Exceeded::Reads)
    }

    pub fn add_edit(&mut self) -> Result<(), Exceeded> {
        self.added_edits.add(1).map_err(Exceeded::AddedEdits)
    }

    pub fn take_notification(&mut self) -> bool {
        self.notifications.add(1).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn budgets_grow_with_the_edit() {
        let limits = Limits { reads: 2, reads_per_node: 3, ..Limits::default() };
        let mut allowance = Allowance::new(&limits, 10_000);
        assert_eq!(allowance.fuel, limits.fuel + 10_000 * limits.fuel_per_node);
        assert!((0..30_002).all(|_| allowance.read().is_ok()));
        assert_eq!(allowance.read(), Err(Exceeded::Reads(30_002)));
    }
}
