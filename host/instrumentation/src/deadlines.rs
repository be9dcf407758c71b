//! One deadline for all the calls that a plugin or sub-agent gets in one request.

use std::collections::VecDeque;
use std::time::Duration;

/// Requests are not told to end, so those that were heard of longest ago are forgotten.
const MAX_REMEMBERED: usize = 1024;

/// Which calls share a deadline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeadlineScope {
    /// A call that shares its deadline with no other.
    Alone,
    Transaction(u64),
    /// A rollback and its hooks, which must not fail for the time that was used before them.
    Aftermath(u64),
    Read(u64),
}

/// What the calls of one scope have used so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Spending {
    /// How many nodes they have handled, each of which lengthens the deadline.
    pub nodes: u64,
    pub time: Duration,
    /// How many bytes of state they have returned.
    pub state_bytes: usize,
}

/// The time that a scope has in all, and how much of that is left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Deadline {
    pub total: Duration,
    pub left: Duration,
}

impl Spending {
    /// The deadline of a plugin that has `base`, and `per_node` more for each node.
    pub fn deadline(&self, base: Duration, per_node: Duration) -> Deadline {
        let nodes = self.nodes.try_into().unwrap_or(u32::MAX);
        let total = base.saturating_add(per_node.saturating_mul(nodes));
        Deadline { total, left: total.saturating_sub(self.time) }
    }
}

/// One instance's spending in each scope, the latest first.
#[derive(Default)]
pub struct Deadlines(VecDeque<(DeadlineScope, Spending)>);

impl Deadlines {
    /// Changes the spending of `scope`, and returns what it has become.
    pub fn update(&mut self, scope: DeadlineScope, change: impl FnOnce(&mut Spending)) -> Spending {
        let position = self.0.iter().position(|(known, _)| *known == scope);
        let known = position.and_then(|position| self.0.remove(position));
        let mut spending = known.map(|(_, spending)| spending).unwrap_or_default();
        change(&mut spending);
        if scope != DeadlineScope::Alone {
            self.0.push_front((scope, spending));
            self.0.truncate(MAX_REMEMBERED);
        }
        spending
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn calls_of_one_request_share_a_deadline_that_grows_with_the_edit() {
        let mut deadlines = Deadlines::default();
        for scope in [DeadlineScope::Transaction(1), DeadlineScope::Alone] {
            deadlines.update(scope, |it| (it.nodes, it.time) = (10_000, Duration::from_secs(3)));
        }
        let (base, per_node) = (Duration::from_secs(5), Duration::from_micros(200));
        let mut seconds_left =
            |scope| deadlines.update(scope, |_| {}).deadline(base, per_node).left.as_secs();
        assert_eq!(seconds_left(DeadlineScope::Transaction(1)), 5 + 2 - 3);
        assert_eq!(seconds_left(DeadlineScope::Aftermath(1)), 5);
        assert_eq!(seconds_left(DeadlineScope::Alone), 5);
    }
}
