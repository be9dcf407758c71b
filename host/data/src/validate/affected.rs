//! From what changed to what must be checked again.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::index::{Column, IndexId, Indexes};
use super::plan::{Plan, Trigger};
use super::rule::{Check, RuleId};
use crate::diff::changed_children;
use crate::path::Step;
use crate::tree::{Key, Node, Tree};
use crate::xpath::reads::Link;

type Steps = Vec<Step>;

pub(super) struct Affected<'a> {
    plan: &'a Plan,
    /// Those of the old tree. A host whose probe has changed is affected by that change.
    indexes: &'a Indexes<'a>,
    is_wanted: fn(Check) -> bool,
    /// The subtrees that were created, deleted or given a value. All their rules are to be checked.
    pub subtrees: Vec<Steps>,
    /// Each of these rules is to be checked at all its hosts at or below the path.
    pub rules: IndexSet<(RuleId, Steps), FxBuildHasher>,
}

/// Two versions of one instance.
struct Level<'t> {
    step: Step,
    old: Option<&'t Node>,
    new: Option<&'t Node>,
}

/// Where the walk of a diff is.
#[derive(Default)]
struct Trail<'t> {
    levels: Vec<Level<'t>>,
    /// The depth of the node in `subtrees` that the walk is inside.
    covered: Option<usize>,
}

impl<'a> Affected<'a> {
    pub fn new(plan: &'a Plan, indexes: &'a Indexes<'a>, is_wanted: fn(Check) -> bool) -> Self {
        Self { plan, indexes, is_wanted, subtrees: Vec::new(), rules: IndexSet::default() }
    }

    pub fn add_everywhere(&mut self, rules: impl IntoIterator<Item = RuleId>) {
        let wanted: Vec<_> = rules.into_iter().filter(|&rule| self.wants(rule)).collect();
        self.rules.extend(wanted.into_iter().map(|rule| (rule, Steps::new())));
    }

    pub fn add_changes(&mut self, old: &Tree, new: &Tree) {
        if !old.ptr_eq(new) {
            self.add_everywhere(self.plan.unbounded.iter().copied());
            self.children(&mut Trail::default(), Some(old), Some(new));
        }
    }

    fn wants(&self, rule: RuleId) -> bool {
        self.plan.rules.get(rule).is_some_and(|rule| (self.is_wanted)(rule.check))
    }

    fn children<'t>(
        &mut self,
        trail: &mut Trail<'t>,
        old: Option<&'t Node>,
        new: Option<&'t Node>,
    ) {
        for (id, old, new) in changed_children(old, new) {
            let Some(node) = self.plan.node(id) else { continue };
            if trail
                .covered
                .is_some_and(|depth| node.widest_scope.is_none_or(|scope| scope >= depth))
            {
                continue;
            }
            let mut entry = |key: &Key, old, new, moved| {
                self.instance(trail, Level { step: Step::entry(id, key.clone()), old, new }, moved);
            };
            match (old.and_then(Node::as_list), new.and_then(Node::as_list)) {
                (Some(old), Some(new)) => {
                    new.changes_since(old)
                        .iter()
                        .for_each(|it| entry(it.key, it.old, it.new, it.moved));
                }
                (Some(old), None) => {
                    old.iter().for_each(|(key, it)| entry(key, Some(it), None, false))
                }
                (None, Some(new)) => {
                    new.iter().for_each(|(key, it)| entry(key, None, Some(it), false))
                }
                _ => self.instance(trail, Level { step: Step::new(id), old, new }, false),
            }
        }
    }

    fn instance<'t>(&mut self, trail: &mut Trail<'t>, level: Level<'t>, moved: bool) {
        let (id, old, new) = (level.step.id, level.old, level.new);
        let both = old.zip(new);
        let is_replaced = both.is_none_or(|(old, new)| !new.is_branch() && old != new);
        let is_changed = is_replaced || both.is_some_and(|(old, new)| old.meta() != new.meta());
        let outside = trail.covered;
        trail.levels.push(level);
        if is_replaced && outside.is_none() {
            trail.covered = Some(trail.levels.len());
            self.subtrees.push(trail.steps(usize::MAX));
        }
        for trigger in self.plan.node(id).into_iter().flat_map(|node| &node.triggers) {
            let applies = if trigger.only_moves { moved } else { is_changed };
            if applies
                && trail.covered.is_none_or(|depth| trigger.scope < depth)
                && self.wants(trigger.rule)
            {
                self.fire(trail, trigger);
            }
        }
        self.children(trail, old, new);
        trail.levels.pop();
        trail.covered = outside;
    }

    fn fire(&mut self, trail: &Trail<'_>, trigger: &Trigger) {
        let (plan, indexes) = (self.plan, self.indexes);
        let within = || trail.levels.iter().take(trigger.scope).flat_map(|it| &it.step.key);
        let probes = |link: Link, index: IndexId| {
            let within: Key = within().flat_map(|key| key.iter().cloned()).collect();
            let terms = trail.terms(link, &Column::new(plan.schema.node(link.column)));
            terms.into_iter().flat_map(move |terms| indexes.find(index, terms, within.clone()))
        };
        // Any one link finds all the hosts, so the one with the fewest is followed.
        let mut races: SmallVec<[_; 1]> =
            trigger.links.iter().map(|&(it, index)| probes(it, index)).collect();
        let shortest = (0..races.len())
            .cycle()
            .find(|&it| races.get_mut(it).and_then(Iterator::next).is_none());
        match shortest.and_then(|it| trigger.links.get(it)) {
            Some(&(link, id)) => {
                let hosts = plan.indexes.get(id).into_iter().flat_map(|index| {
                    probes(link, id)
                        .map(move |keys| index.steps(keys).take(link.probe_scope).collect())
                });
                self.rules.extend(hosts.map(|steps| (trigger.rule, steps)));
            }
            None => drop(self.rules.insert((trigger.rule, trail.steps(trigger.scope)))),
        }
    }
}

impl Trail<'_> {
    fn steps(&self, depth: usize) -> Steps {
        self.levels.iter().take(depth).map(|level| level.step.clone()).collect()
    }

    /// The old and the new text of the link's column, in the entry that the walk is inside.
    fn terms(&self, link: Link, column: &Column) -> SmallVec<[Key; 2]> {
        let entry = self.levels.iter().find(|level| level.step.id == link.list);
        let versions = entry.into_iter().flat_map(|level| [level.old, level.new]).flatten();
        let mut terms: SmallVec<_> =
            versions.filter_map(|it| column.term(it)).map(Key::from).collect();
        terms.dedup();
        terms
    }
}
