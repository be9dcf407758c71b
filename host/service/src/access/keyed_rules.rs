//! The rules that name list entries, filed by their keys so that none is tried in turn.

use rustc_hash::FxHashMap;
use wasil_data::Step;
use wasil_yang::value::Value;

use super::pattern::{Condition, KeyPlace};

/// A tree with one level for each key that a rule names. A rule's rank is its place among all rules.
#[derive(Default)]
pub(super) struct KeyedRules {
    /// The ranks of the first permitting and denying rules that name no further key.
    first_permit: Option<usize>,
    first_denial: Option<usize>,
    forks: Vec<Fork>,
    has_permits: bool,
}

/// The rules whose next key is in one place.
struct Fork {
    place: KeyPlace,
    by_value: FxHashMap<Value, KeyedRules>,
    /// The rank of the first of them that denies.
    first_denial: Option<usize>,
}

/// The first rules of each kind that apply to a path.
#[derive(Default)]
struct Matches {
    permit: Option<usize>,
    denial: Option<usize>,
}

impl KeyedRules {
    /// Adds a rule that ranks after all that were added before.
    pub fn add(&mut self, rank: usize, conditions: &[Condition], permits: bool) {
        self.has_permits |= permits;
        let Some((Condition { place, value }, rest)) = conditions.split_first() else {
            let first = if permits { &mut self.first_permit } else { &mut self.first_denial };
            first.get_or_insert(rank);
            return;
        };
        if self.forks.iter().all(|fork| fork.place != *place) {
            self.forks.push(Fork {
                place: *place,
                by_value: FxHashMap::default(),
                first_denial: None,
            });
        }
        if let Some(fork) = self.forks.iter_mut().find(|fork| fork.place == *place) {
            fork.first_denial = fork.first_denial.or((!permits).then_some(rank));
            fork.by_value.entry(value.clone()).or_default().add(rank, rest, permits);
        }
    }

    pub fn has_permits(&self) -> bool {
        self.has_permits
    }

    pub fn has_denials(&self) -> bool {
        self.first_denial.is_some() || self.forks.iter().any(|fork| fork.first_denial.is_some())
    }

    /// Whether the first rule that applies to `path` permits. A key that `path` lacks might be any,
    /// so it counts against the user.
    pub fn verdict(&self, path: &[Step]) -> Option<bool> {
        let Matches { permit, denial } = self.matches(path);
        earlier(permit, denial).map(|first| Some(first) == permit)
    }

    /// Whether a denying rule applies to `path`, or may apply below it.
    pub fn may_deny(&self, path: &[Step]) -> bool {
        self.matches(path).denial.is_some()
    }

    fn matches(&self, path: &[Step]) -> Matches {
        let mut found = Matches { permit: self.first_permit, denial: self.first_denial };
        for fork in &self.forks {
            let Matches { permit, denial } = fork.matches(path);
            found.permit = earlier(found.permit, permit);
            found.denial = earlier(found.denial, denial);
        }
        found
    }
}

impl Fork {
    fn matches(&self, path: &[Step]) -> Matches {
        let rest = path.get(self.place.step..).unwrap_or_default();
        if let Some(value) = rest.first().and_then(|step| step.key.as_ref()?.get(self.place.key)) {
            return self.by_value.get(value).map(|rules| rules.matches(path)).unwrap_or_default();
        }
        let denial = match rest.iter().any(|step| step.key.is_some()) {
            true => self.by_value.values().filter_map(|rules| rules.matches(path).denial).min(),
            false => self.first_denial,
        };
        Matches { permit: None, denial }
    }
}

fn earlier(one: Option<usize>, other: Option<usize>) -> Option<usize> {
    one.into_iter().chain(other).min()
}
