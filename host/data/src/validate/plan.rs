//! A schema's rules, filed by where they are checked and by what sets them off.

use std::cell::LazyCell;
use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use wasil_yang::{NodeId, Schema};

use super::index::{Index, IndexId};
use super::instance_targets::{conditional_targets, is_instance_reference};
use super::rule::{Check, Effort, Rule, RuleId};
use crate::defaults::StateDefaults;
use crate::model::Definition;
use crate::xpath::reads::{BrokenBy, InstanceSet, Link, Reads, Restriction, may_be_implicit};
use crate::xpath::{FiledBy, data_parent, lineage};

pub(super) struct Plan {
    pub schema: Arc<Schema>,
    /// The modules whose `must`, `when` and references only warn, whether or not they are loaded.
    pub lenient_modules: Arc<[String]>,
    pub state_defaults: OnceLock<StateDefaults>,
    /// Those of configuration come first.
    pub rules: Vec<Rule>,
    /// One for each rule of configuration.
    pub reads: Vec<Reads>,
    /// The rules that any change sets off.
    pub unbounded: Vec<RuleId>,
    /// The instance-identifiers in lists, each with the index of its targets.
    pub instance_references: Vec<(RuleId, IndexId)>,
    pub indexes: Vec<Index>,
    /// The indexes that settling uses.
    pub indexes_of_whens: FxHashSet<IndexId>,
    index_by_columns: FxHashMap<(SmallVec<[NodeId; 4]>, FiledBy), IndexId>,
    nodes: FxHashMap<NodeId, NodePlan>,
    /// For each `when`, how long a chain of others must be settled before it.
    ranks: FxHashMap<RuleId, usize>,
}

#[derive(Default)]
pub(super) struct NodePlan {
    pub config: Checks,
    /// For state, and for what is in an operation or a notification.
    pub other: Checks,
    pub triggers: Vec<Trigger>,
    /// The widest scope of a trigger on this node or below it.
    pub widest_scope: Option<usize>,
}

#[derive(Default)]
pub(super) struct Checks {
    /// The rules that this node hosts.
    pub rules: Vec<RuleId>,
    /// The children that host rules or have descendants that do, in schema order.
    pub children: Vec<NodeId>,
}

/// A change to an instance calls for `rule` to be checked below its ancestor at depth `scope`.
pub(super) struct Trigger {
    pub rule: RuleId,
    pub scope: usize,
    /// Each narrows the hosts, by way of the index of its probe.
    pub links: SmallVec<[(Link, IndexId); 1]>,
    pub restrictions: Vec<Restriction>,
    pub broken_by: BrokenBy,
    /// The index in which the instances that stand in for each other are filed alike.
    pub likes: Option<IndexId>,
    /// Whether an instance that the datastore lacks may be there all the same.
    pub may_be_implicit: bool,
    pub only_moves: bool,
}

impl Plan {
    pub fn new(schema: Arc<Schema>) -> Self {
        let (mut rules, others): (Vec<_>, Vec<_>) = schema
            .nodes()
            .flat_map(Rule::all_of)
            .partition(|rule| schema.node(rule.owner).is_config());
        let mut effort = Effort::default();
        let reads: Vec<_> = rules.iter().map(|rule| rule.reads(&schema, &mut effort)).collect();
        rules.extend(others);
        let mut plan = Self {
            schema: schema.clone(),
            lenient_modules: Arc::default(),
            state_defaults: OnceLock::new(),
            rules: Vec::new(),
            reads: Vec::new(),
            unbounded: Vec::new(),
            instance_references: Vec::new(),
            indexes: Vec::new(),
            indexes_of_whens: FxHashSet::default(),
            index_by_columns: FxHashMap::default(),
            nodes: FxHashMap::default(),
            ranks: rank_whens(&schema, &rules, &reads),
        };
        for (id, rule) in rules.iter().enumerate() {
            plan.file_under_host(id, schema.node(rule.host), id < reads.len());
        }
        let by_target = LazyCell::new(|| FiledBy::Target {
            conditional: Arc::new(conditional_targets(&schema)),
        });
        for (id, (rule, reads)) in rules.iter().zip(&reads).enumerate() {
            if is_instance_reference(&schema, rule)
                && let Some(index) = plan.add_index(&[rule.owner], &by_target, rule.check)
            {
                plan.instance_references.push((id, index));
                continue;
            }
            plan.add_index(rule.unique_leaves(&schema), &FiledBy::Text, rule.check);
            plan.file_under_reads(&schema, (id, rule.check), reads);
        }
        Self { rules, reads, ..plan }
    }

    pub fn node(&self, id: NodeId) -> Option<&NodePlan> {
        self.nodes.get(&id)
    }

    pub fn index_of(&self, columns: &[NodeId], filed_by: FiledBy) -> Option<IndexId> {
        self.index_by_columns.get(&(columns.into(), filed_by)).copied()
    }

    /// Whether data may break the rule.
    pub fn only_warns(&self, rule: Rule) -> bool {
        let module = || &self.schema.module(rule.module(&self.schema)).name;
        matches!(rule.check, Check::Must(_) | Check::When | Check::Reference)
            && self.lenient_modules.iter().any(|name| name == module())
    }

    pub fn has_whens(&self) -> bool {
        !self.ranks.is_empty()
    }

    pub fn rank(&self, rule: RuleId) -> usize {
        self.ranks.get(&rule).copied().unwrap_or(0)
    }

    /// The rules of configuration of which a tree that was valid by `earlier` says nothing.
    pub fn rules_new_since(&self, earlier: &Self) -> Vec<RuleId> {
        if std::ptr::eq(self, earlier) {
            return Vec::new();
        }
        let known: FxHashMap<_, _> = earlier.rules.iter().zip(&earlier.reads).collect();
        let changes = self.schema.changes_since(&earlier.schema);
        let changed: FxHashSet<_> = changes.changed.iter().copied().collect();
        let is_redefined = |id: NodeId| {
            let node = self.schema.node(id);
            !changed.is_empty()
                && node.ancestors().chain([node]).any(|it| changed.contains(&it.id()))
        };
        let same_identities = earlier
            .schema
            .identities()
            .all(|old| self.schema.get_identity(old.id).is_none_or(|new| new.bases == old.bases));
        let is_known = |rule: &Rule, reads: &Reads| {
            same_identities
                && reads.unbounded.is_none()
                && known.get(rule) == Some(&reads)
                && !is_redefined(rule.owner)
                && !reads.sets.iter().any(|set| is_redefined(set.node))
        };
        let all = self.rules.iter().zip(&self.reads).enumerate();
        all.filter(|(_, (rule, reads))| !is_known(rule, reads)).map(|(id, _)| id).collect()
    }

    fn file_under_host(&mut self, rule: RuleId, host: Definition<'_>, is_config: bool) {
        self.checks(host, is_config).rules.push(rule);
        let mut node = host;
        while let Some(parent) = data_parent(node).filter(|_| node.kind().is_data()) {
            let children = &mut self.checks(parent, is_config).children;
            let order = |id: &NodeId| host.schema().node(*id).order();
            let Err(position) = children.binary_search_by_key(&node.order(), order) else { break };
            children.insert(position, node.id());
            node = parent;
        }
    }

    fn checks(&mut self, node: Definition<'_>, is_config: bool) -> &mut Checks {
        let plan = self.nodes.entry(node.id()).or_default();
        if is_config { &mut plan.config } else { &mut plan.other }
    }

    fn file_under_reads(&mut self, schema: &Schema, rule: (RuleId, Check), reads: &Reads) {
        for (column, filed_by) in &reads.columns {
            self.add_index(&[*column], filed_by, rule.1);
        }
        if reads.unbounded.is_some() {
            return self.unbounded.push(rule.0);
        }
        reads.sets.iter().for_each(|set| self.add_trigger(schema, rule, set, false));
        reads.orders.iter().for_each(|set| self.add_trigger(schema, rule, set, true));
    }

    fn add_trigger(
        &mut self,
        schema: &Schema,
        (rule, check): (RuleId, Check),
        set: &InstanceSet,
        only_moves: bool,
    ) {
        let links = set.links.iter().filter_map(|link| {
            Some((link.clone(), self.add_index(&[link.probe], &link.probe_filed_by, check)?))
        });
        let trigger = Trigger {
            rule,
            scope: set.scope,
            links: links.collect(),
            restrictions: set.restrictions.clone(),
            broken_by: set.broken_by,
            likes: set.alike_if.as_ref().and_then(|it| self.add_index(&[set.node], it, check)),
            may_be_implicit: may_be_implicit(schema.node(set.node)),
            only_moves,
        };
        self.nodes.entry(set.node).or_default().triggers.push(trigger);
        for node in lineage(schema.node(set.node)) {
            let widest = &mut self.nodes.entry(node.id()).or_default().widest_scope;
            *widest = Some(widest.map_or(set.scope, |scope| scope.min(set.scope)));
        }
    }

    fn add_index(
        &mut self,
        columns: &[NodeId],
        filed_by: &FiledBy,
        user: Check,
    ) -> Option<IndexId> {
        let id = self.index_of(columns, filed_by.clone()).or_else(|| {
            let id = self.indexes.len();
            self.indexes.push(Index::new(&self.schema, columns, filed_by)?);
            self.index_by_columns.insert((columns.into(), filed_by.clone()), id);
            Some(id)
        })?;
        self.indexes_of_whens.extend((user == Check::When).then_some(id));
        Some(id)
    }

    /// Makes the analysis wrong, to show that the tests would notice.
    #[cfg(test)]
    pub fn sabotage(&mut self, mut spoil: impl FnMut(&mut Trigger) -> bool) {
        self.nodes.values_mut().for_each(|node| node.triggers.retain_mut(|it| !spoil(it)));
    }
}

/// RFC 7950 section 7.21.5: the conditions of the nodes that a `when` reads are evaluated first.
/// The RFC forbids cycles; those that a module has anyway are cut where they are met.
fn rank_whens(schema: &Schema, rules: &[Rule], reads: &[Reads]) -> FxHashMap<RuleId, usize> {
    let whens =
        rules.iter().take(reads.len()).enumerate().filter(|(_, it)| it.check == Check::When);
    let by_owner: FxHashMap<_, _> = whens.clone().map(|(id, rule)| (rule.owner, id)).collect();
    let needs = |rule: RuleId| {
        let sets = reads.get(rule).into_iter().flat_map(|reads| &reads.sets);
        let read = sets.map(|set| schema.node(set.node));
        let line = read.flat_map(lineage);
        line.filter_map(|node| by_owner.get(&node.id()).copied())
    };
    let mut ranks = FxHashMap::default();
    let mut entered = FxHashSet::default();
    let mut pending: Vec<_> = whens.map(|(id, _)| id).collect();
    while let Some(&rule) = pending.last() {
        if entered.insert(rule) {
            pending.extend(needs(rule).filter(|need| !entered.contains(need)));
        } else {
            pending.pop();
            let rank = needs(rule).filter_map(|need| ranks.get(&need)).max().map_or(0, |it| it + 1);
            ranks.entry(rule).or_insert(rank);
        }
    }
    ranks
}
