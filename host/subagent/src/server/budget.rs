//! How long a sub-agent may take.

use std::collections::VecDeque;
use std::time::Duration;

use super::Limits;

/// Reads are not told to end, so the accounts that were used longest ago are forgotten.
const MAX_ACCOUNTS: usize = 1024;

/// The calls that share one deadline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Account {
    Start,
    Transaction(u64),
    /// A rollback and its hooks, which must not fail for the time used before.
    Aftermath(u64),
    Read(u64),
}

#[derive(Clone, Copy, Default)]
struct Balance {
    nodes: u64,
    spent: Duration,
    /// Bytes of state.
    returned: usize,
}

#[derive(Default)]
pub(super) struct Ledger(VecDeque<(Account, Balance)>);

impl Ledger {
    /// The whole deadline of an account that has handled at least `nodes`, and what is left of it.
    pub fn allow(&mut self, account: Account, nodes: u64, limits: &Limits) -> (Duration, Duration) {
        let balance = self.update(account, |balance| balance.nodes = balance.nodes.max(nodes));
        let extra =
            limits.deadline_per_node.saturating_mul(balance.nodes.try_into().unwrap_or(u32::MAX));
        let total = limits.deadline.saturating_add(extra);
        (total, total.saturating_sub(balance.spent))
    }

    /// Counts a page of state, and gives the bytes of all the account's pages.
    pub fn add_page(&mut self, account: Account, nodes: u64, bytes: usize) -> usize {
        let add = |balance: &mut Balance| {
            balance.nodes = balance.nodes.saturating_add(nodes);
            balance.returned = balance.returned.saturating_add(bytes);
        };
        self.update(account, add).returned
    }

    pub fn spend(&mut self, account: Account, time: Duration) {
        self.update(account, |balance| balance.spent += time);
    }

    fn update(&mut self, account: Account, change: impl FnOnce(&mut Balance)) -> Balance {
        let position = self.0.iter().position(|(known, _)| *known == account);
        let mut balance =
            position.and_then(|it| self.0.remove(it)).map_or_else(Balance::default, |it| it.1);
        change(&mut balance);
        self.0.push_front((account, balance));
        self.0.truncate(MAX_ACCOUNTS);
        balance
    }
}
