//! From what changed to what must be checked again.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;
use wasil_yang::{NodeId, Schema};

use super::index::{Column, IndexId, term};
use super::indexed_tree::Indexes;
use super::instance_targets::{deleted_subtrees, endangered_entries};
use super::plan::{Plan, Trigger};
use super::rule::{Check, RuleId};
use crate::diff::{Diff, changed_children};
use crate::model::Model;
use crate::path::Step;
use crate::tree::{Key, Node};
use crate::xpath::FiledBy;
use crate::xpath::reads::{BrokenBy, Link, Restriction};

type Steps = Vec<Step>;

pub(super) struct Affected<'a> {
    plan: &'a Plan,
    /// Links are followed in these. A host whose probe has changed is affected by that change.
    old_indexes: &'a Indexes<'a>,
    new_indexes: &'a Indexes<'a>,
    /// Many changed entries may have one value, whose hosts are gathered only once.
    followed: FxHashSet<LinkSearch>,
    is_wanted: fn(Check) -> bool,
    /// The subtrees that were created, deleted or given a value. All their rules are to be checked.
    pub subtrees: Vec<Steps>,
    /// Each of these rules is to be checked at all its hosts at or below the path.
    pub rules: IndexSet<(RuleId, Steps), FxBuildHasher>,
}

/// A search for the hosts whose probe has one of `terms`.
#[derive(PartialEq, Eq, Hash)]
struct LinkSearch {
    rule: RuleId,
    index: IndexId,
    probe_scope: usize,
    within: Key,
    terms: SmallVec<[Key; 2]>,
}

#[derive(Clone, Copy)]
enum Version {
    Old,
    New,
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
    pub fn new(
        plan: &'a Plan,
        old_indexes: &'a Indexes<'a>,
        new_indexes: &'a Indexes<'a>,
        is_wanted: fn(Check) -> bool,
    ) -> Self {
        let (followed, subtrees, rules) = Default::default();
        Self { plan, old_indexes, new_indexes, followed, is_wanted, subtrees, rules }
    }

    pub fn add_everywhere(&mut self, rules: impl IntoIterator<Item = RuleId>) {
        let wanted: Vec<_> = rules.into_iter().filter(|&rule| self.wants(rule)).collect();
        self.rules.extend(wanted.into_iter().map(|rule| (rule, Steps::new())));
    }

    pub fn add_changes(&mut self) {
        let (old, new) = (self.old_indexes.tree(), self.new_indexes.tree());
        if !old.ptr_eq(new) {
            self.add_everywhere(self.plan.unbounded.iter().copied());
            self.children(&mut Trail::default(), Some(old), Some(new));
            self.add_instance_references();
        }
    }

    fn add_instance_references(&mut self) {
        let (plan, indexes) = (self.plan, self.new_indexes);
        if plan.instance_references.is_empty() || !(self.is_wanted)(Check::Reference) {
            return;
        }
        let deleted = deleted_subtrees(&Diff::new(self.old_indexes.tree(), indexes.tree()));
        for &(rule, id) in &plan.instance_references {
            let Some(index) = plan.indexes.get(id) else { continue };
            let entries = endangered_entries(indexes, id, &deleted);
            self.rules.extend(entries.map(|keys| (rule, index.steps(keys).collect())));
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
                && self.may_break(trail, trigger)
            {
                self.fire(trail, trigger);
            }
        }
        self.children(trail, old, new);
        trail.levels.pop();
        trail.covered = outside;
    }

    /// Whether the change at the end of `trail` is of a kind that can break the trigger's rule.
    fn may_break(&self, trail: &Trail<'_>, trigger: &Trigger) -> bool {
        let is_lost = || self.counts(trail, trigger, Version::Old, self.new_indexes);
        let is_gained = || self.counts(trail, trigger, Version::New, self.old_indexes);
        match trigger.broken_by {
            BrokenBy::Loss => is_lost(),
            BrokenBy::Gain => is_gained(),
            BrokenBy::AnyChange => is_lost() || is_gained(),
        }
    }

    /// Whether the rule may read this version of the changed instance, and has no stand-in for it in
    /// the other tree.
    fn counts(
        &self,
        trail: &Trail<'_>,
        trigger: &Trigger,
        version: Version,
        other_tree: &Indexes<'_>,
    ) -> bool {
        let schema = &*self.plan.schema;
        let has_stand_in = |id: IndexId| {
            let index = self.plan.indexes.get(id)?;
            let terms = index.terms(trail.entry(index.list()?, version)?)?;
            other_tree.find(id, terms, trail.keys(trigger.scope)).next()
        };
        trail.may_exist(schema, version, trigger.may_be_implicit)
            && trigger.restrictions.iter().all(|it| trail.meets(schema, it, version))
            && trigger.likes.and_then(has_stand_in).is_none()
    }

    fn fire(&mut self, trail: &Trail<'_>, trigger: &Trigger) {
        let (plan, indexes, rule) = (self.plan, self.old_indexes, trigger.rule);
        let usable = trigger.links.iter().filter_map(|(link, index)| {
            let (terms, within) = (trail.terms(&plan.schema, link)?, trail.keys(trigger.scope));
            Some(LinkSearch { rule, index: *index, probe_scope: link.probe_scope, within, terms })
        });
        let mut links: SmallVec<[_; 1]> = usable.collect();
        if links.iter().any(|link| self.followed.contains(link)) {
            return;
        }
        let probes = |link: &LinkSearch| {
            let (index, within) = (link.index, link.within.clone());
            (link.terms.clone().into_iter())
                .flat_map(move |terms| indexes.find(index, terms, within.clone()))
        };
        // Any one link finds all the hosts, so the one with the fewest is followed.
        let mut races: SmallVec<[_; 1]> = links.iter().map(probes).collect();
        let shortest = (0..races.len())
            .cycle()
            .find(|&it| races.get_mut(it).and_then(Iterator::next).is_none());
        let Some(link) = shortest.map(|it| links.swap_remove(it)) else {
            self.rules.insert((rule, trail.steps(trigger.scope)));
            return;
        };
        let Some(index) = plan.indexes.get(link.index) else { return };
        let ancestors =
            probes(&link).map(|keys| index.steps(keys).take(link.probe_scope).collect());
        let ancestors: IndexSet<Steps, FxBuildHasher> = ancestors.collect();
        // Each of these may still hold many hosts, which a probe nearer to them tells apart.
        let nearer = links.into_iter().filter(|it| it.probe_scope > link.probe_scope);
        let Some(nearest) = nearer.max_by_key(|it| it.probe_scope) else {
            self.followed.extend((ancestors.len() > 1).then_some(link));
            return self.rules.extend(ancestors.into_iter().map(|steps| (rule, steps)));
        };
        let Some(index) = plan.indexes.get(nearest.index) else { return };
        for ancestor in &ancestors {
            let below = LinkSearch {
                within: keys_along(ancestor),
                terms: nearest.terms.clone(),
                ..nearest
            };
            let hosts =
                probes(&below).map(|keys| index.steps(keys).take(below.probe_scope).collect());
            self.rules.extend(hosts.map(|steps| (rule, steps)));
        }
    }
}

impl<'t> Level<'t> {
    fn node(&self, version: Version) -> Option<&'t Node> {
        match version {
            Version::Old => self.old,
            Version::New => self.new,
        }
    }
}

impl<'t> Trail<'t> {
    fn steps(&self, depth: usize) -> Steps {
        self.levels.iter().take(depth).map(|level| level.step.clone()).collect()
    }

    /// The keys of the entries on the way to the ancestor at `depth`.
    fn keys(&self, depth: usize) -> Key {
        keys_along(self.levels.iter().take(depth).map(|level| &level.step))
    }

    /// The entry of `list` that the walk is inside.
    fn entry(&self, list: NodeId, version: Version) -> Option<&'t Node> {
        self.levels.iter().find(|level| level.step.id == list)?.node(version)
    }

    /// Whether XPath may see the instance that the walk is at. A default needs only its holder.
    fn may_exist(&self, schema: &Schema, version: Version, may_be_implicit: bool) -> bool {
        let holder = match may_be_implicit {
            true => self.levels.iter().rev().skip(1).find(|it| !schema.is_structural(it.step.id)),
            false => self.levels.last(),
        };
        holder.is_none_or(|level| level.node(version).is_some())
    }

    fn meets(&self, schema: &Schema, restriction: &Restriction, version: Version) -> bool {
        let column = Column::new(schema.node(restriction.column));
        let value = self.entry(restriction.list, version).and_then(|entry| column.value(entry));
        value.is_some_and(|value| restriction.values.include(schema, value))
    }

    /// The old and the new text of the link's column; `None` if an index cannot find their probes.
    fn terms(&self, schema: &Schema, link: &Link) -> Option<SmallVec<[Key; 2]>> {
        let column = Column::new(schema.node(link.column));
        let entries = [Version::Old, Version::New].map(|version| self.entry(link.list, version));
        let values = entries.into_iter().flatten().filter_map(|entry| column.value(entry));
        // A string function makes the empty text of a probe that is absent, and so in no index.
        if link.probe_filed_by != FiledBy::Text && values.clone().any(|it| it.text().is_empty()) {
            return None;
        }
        let mut terms: SmallVec<_> = values.map(term).map(Key::from).collect();
        terms.dedup();
        Some(terms)
    }
}

fn keys_along<'s>(steps: impl IntoIterator<Item = &'s Step>) -> Key {
    steps.into_iter().flat_map(|step| &step.key).flat_map(|key| key.iter().cloned()).collect()
}
