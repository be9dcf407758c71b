//! How long a sub-agent may take, and how much it may send.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;
use wasil_engine::sil::{EditOperation, NodeEdit};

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

    pub fn add_nodes(&mut self, account: Account, nodes: u64) {
        self.update(account, |balance| balance.nodes = balance.nodes.saturating_add(nodes));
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

/// How many nodes an edit changes.
pub(super) fn size(edit: &NodeEdit) -> u64 {
    match edit.operation() {
        EditOperation::Modify => 1 + edit.children().iter().map(size).sum::<u64>(),
        _ => edit.cursor().node().size() as u64,
    }
}

/// So many a second, of which a second's worth may come at once.
pub(super) struct Rate {
    per_second: f64,
    tokens: f64,
    filled: Instant,
}

impl Rate {
    pub fn new(per_second: u32) -> Self {
        Self { per_second: per_second.into(), tokens: per_second.into(), filled: Instant::now() }
    }

    pub fn admit(&mut self) -> bool {
        let elapsed = std::mem::replace(&mut self.filled, Instant::now()).elapsed();
        self.tokens = (self.tokens + elapsed.as_secs_f64() * self.per_second).min(self.per_second);
        let is_admitted = self.tokens >= 1.0;
        self.tokens -= f64::from(u8::from(is_admitted));
        is_admitted
    }
}
