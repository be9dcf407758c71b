//! One deadline for all of a plugin's calls in one request together.

use std::collections::VecDeque;
use std::time::Duration;

use crate::Limits;

/// Requests are not told to end, so the accounts that were used longest ago are forgotten.
const MAX_ACCOUNTS: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Request {
    /// Work that shares its deadline with no other.
    Alone,
    Transaction(u64),
    /// What follows a transaction's outcome, which must not fail for the time used before it.
    Aftermath(u64),
    Read(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Budget {
    pub total: Duration,
    pub left: Duration,
}

impl Budget {
    pub fn fresh(limits: &Limits, nodes: u64) -> Self {
        let nodes = nodes.try_into().unwrap_or(u32::MAX);
        let total = limits.deadline.saturating_add(limits.deadline_per_node.saturating_mul(nodes));
        Self { total, left: total }
    }
}

#[derive(Debug)]
pub(super) struct Account {
    request: Request,
    /// The size of the largest edit that the request has handed over.
    pub nodes: u64,
    pub spent: Duration,
    /// Bytes of state returned.
    pub returned: usize,
}

impl Account {
    pub fn budget(&self, limits: &Limits) -> Budget {
        let Budget { total, .. } = Budget::fresh(limits, self.nodes);
        Budget { total, left: total.saturating_sub(self.spent) }
    }
}

/// The account that was used last comes first.
#[derive(Default)]
pub(super) struct Ledger(VecDeque<Account>);

impl Ledger {
    pub fn take(&mut self, request: Request) -> Account {
        let position = self.0.iter().position(|account| account.request == request);
        let found = position.and_then(|position| self.0.remove(position));
        found.unwrap_or(Account { request, nodes: 0, spent: Duration::ZERO, returned: 0 })
    }

    pub fn put(&mut self, account: Account) {
        if account.request != Request::Alone {
            self.0.push_front(account);
            self.0.truncate(MAX_ACCOUNTS);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn calls_of_one_request_share_a_deadline_that_grows_with_the_edit() {
        let (mut ledger, limits) = (Ledger::default(), Limits::default());
        for request in [Request::Transaction(1), Request::Alone] {
            let account = ledger.take(request);
            ledger.put(Account { nodes: 10_000, spent: Duration::from_secs(3), ..account });
        }
        let mut seconds_left = |request| ledger.take(request).budget(&limits).left.as_secs();
        assert_eq!(seconds_left(Request::Transaction(1)), 5 + 2 - 3);
        assert_eq!(seconds_left(Request::Aftermath(1)), 5);
        assert_eq!(seconds_left(Request::Alone), 5);
    }
}
