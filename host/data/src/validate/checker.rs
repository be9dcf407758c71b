//! Checking rules at their hosts.

use rustc_hash::{FxHashMap, FxHashSet};
use wasil_yang::{NodeId, NodeKind};

use super::affected::Affected;
use super::errors::{
    false_when, missing, missing_choice, missing_instance, one_line, second_case, too_costly,
};
use super::index::{Column, keys_to, term};
use super::indexed_tree::Indexes;
use super::plan::{Checks, Plan};
use super::rule::{Check, Rule, RuleId};
use super::{MAX_ERRORS, MAX_TOTAL_STEPS, STEPS_PER_CHECK, ValidationResult};
use crate::defaults::active_case;
use crate::error::{ErrorInfo, ErrorPath, RpcError};
use crate::model::Definition;
use crate::path::{Path, Step};
use crate::tree::{Cursor, Key, List};
use crate::xpath::{
    EvaluationResult, Evaluator, Exhausted, FiledBy, VisibleData, data_parent, depth,
};

pub(super) struct RuleChecker<'a> {
    plan: &'a Plan,
    tree: &'a Evaluator<'a>,
    indexes: Option<&'a Indexes<'a>>,
    /// The rules that are not to be checked.
    pub skipped: FxHashSet<Rule>,
    budget: ValidationBudget,
    errors: Vec<RpcError>,
    /// The first faults of the rules that only warn.
    pub warnings: Vec<RpcError>,
    /// A rule may be checked twice at one host, but is reported once.
    reported: FxHashSet<(RuleId, Key, Option<Key>)>,
    /// Without indexes, the values that each `unique` has met in each list.
    met: FxHashSet<(RuleId, Key, Key)>,
    unique_columns: FxHashMap<RuleId, Vec<Column>>,
}

/// Keeps a whole validation within its steps.
#[derive(Default)]
pub(super) struct ValidationBudget {
    checks: u64,
    /// Only each check is limited, and not their sum.
    is_open_ended: bool,
}

impl ValidationBudget {
    pub fn begin(&mut self, tree: &Evaluator<'_>) -> EvaluationResult<()> {
        self.checks += 1;
        tree.renew();
        let is_within = tree.spent() <= MAX_TOTAL_STEPS + STEPS_PER_CHECK * self.checks;
        if is_within || self.is_open_ended { Ok(()) } else { Err(Exhausted) }
    }
}

impl<'a> RuleChecker<'a> {
    pub fn new(plan: &'a Plan, tree: &'a Evaluator<'a>, indexes: Option<&'a Indexes<'a>>) -> Self {
        let (reported, met, unique_columns) = Default::default();
        Self {
            plan,
            tree,
            indexes,
            skipped: FxHashSet::default(),
            budget: ValidationBudget::default(),
            errors: Vec::new(),
            warnings: Vec::new(),
            reported,
            met,
            unique_columns,
        }
    }

    pub fn lift_total_limit(&mut self) {
        self.budget.is_open_ended = true;
    }

    pub fn finish(self) -> ValidationResult {
        if self.errors.is_empty() { Ok(()) } else { Err(self.errors) }
    }

    /// Checks all rules at and below `at`.
    pub fn everything(&mut self, at: &Cursor) {
        let outcome = self.subtree(at);
        self.conclude(outcome);
    }

    pub fn affected(&mut self, root: &Cursor, affected: &Affected<'_>) {
        let (plan, tree) = (self.plan, self.tree);
        let outcome = affected.subtrees.iter().try_for_each(|steps| {
            tree.renew();
            tree.descend(root, steps)?.map_or(Ok(()), |at| self.subtree(&at))
        });
        let outcome = outcome.and_then(|()| {
            affected.rules.iter().try_for_each(|(id, steps)| {
                each_host(plan, tree, *id, root, steps, &mut |host| self.check(*id, &host))
            })
        });
        self.conclude(outcome);
    }

    /// A walk is broken off when it has enough errors, of which the last may be the lack of steps.
    fn conclude(&mut self, outcome: EvaluationResult<()>) {
        if outcome.is_err() && self.errors.is_empty() {
            self.errors.push(too_costly());
        }
    }

    fn subtree(&mut self, at: &Cursor) -> EvaluationResult<()> {
        let Some(node) = self.plan.node(at.id().unwrap_or(NodeId::ROOT)) else { return Ok(()) };
        let tree = self.tree;
        let Checks { rules, children } = match tree.visible {
            VisibleData::Config => &node.config,
            _ => &node.other,
        };
        self.budget.begin(tree)?;
        rules.iter().try_for_each(|&rule| self.check(rule, at))?;
        children.iter().try_for_each(|&id| {
            tree.each_instance(at, tree.schema.node(id), &mut |child| self.subtree(&child))
        })
    }

    fn check(&mut self, id: RuleId, host: &Cursor) -> EvaluationResult<()> {
        let Some(&rule) = self.plan.rules.get(id).filter(|it| !self.skipped.contains(it)) else {
            return Ok(());
        };
        let outcome = self.budget.begin(self.tree).and_then(|()| self.violation(id, rule, host));
        match &outcome {
            Ok(None) => {}
            Ok(Some(error)) if self.plan.only_warns(rule) => {
                if self.warnings.len() < MAX_ERRORS
                    && self.reported.insert((id, keys_to(host), None))
                {
                    self.warnings.push(error.clone());
                }
            }
            Ok(Some(error)) => {
                if matches!(rule.check, Check::Unique(_))
                    || self.reported.insert((id, keys_to(host), None))
                {
                    self.errors.push(error.clone());
                }
            }
            Err(Exhausted) => {
                let mut error = too_costly().at(self.tree.schema, &path_to(self.tree, host));
                error.constraint_of = Some(rule.module(self.tree.schema));
                self.errors.push(error);
            }
        }
        if outcome.is_ok() && self.errors.len() < MAX_ERRORS { Ok(()) } else { Err(Exhausted) }
    }

    fn violation(
        &mut self,
        id: RuleId,
        rule: Rule,
        host: &Cursor,
    ) -> EvaluationResult<Option<RpcError>> {
        let tree = self.tree;
        let owner = tree.schema.node(rule.owner);
        let present = host.node().child(rule.owner);
        let error = match rule.check {
            Check::When if present.is_some() => {
                tree.false_when(host, owner)?.map(|it| false_when(owner, it))
            }
            Check::When => None,
            Check::OneCase => second_case(owner, host),
            Check::Mandatory if owner.kind() == NodeKind::Choice => {
                let is_empty = active_case(tree.schema, host.node(), rule.owner).is_none();
                (is_empty && self.is_required(host, owner)?).then(|| missing_choice(owner))
            }
            Check::Mandatory => {
                (present.is_none() && self.is_required(host, owner)?).then(|| missing(owner))
            }
            Check::Count => self.miscount(host, owner)?,
            Check::Reference => (!tree.reference_holds(host)?).then(|| missing_instance(owner)),
            Check::Must(index) => match owner.musts().get(index) {
                Some(must) if !tree.holds(&must.xpath, owner, host)? => {
                    let ours = || format!("the condition \"{}\" is not met", one_line(must.text()));
                    let error = RpcError::operation_failed(
                        must.error_message().map_or_else(ours, Into::into),
                    );
                    Some(error.with_app_tag(must.error_app_tag().unwrap_or("must-violation")))
                }
                _ => None,
            },
            Check::Unique(_) => self.duplicate(id, rule, host)?,
        };
        Ok(error.map(|mut error| {
            error.constraint_of = Some(rule.module(tree.schema));
            let mut path = path_to(tree, host);
            if rule.owner != rule.host && owner.kind().is_data() {
                path.push(Step::new(rule.owner));
            }
            error.at(tree.schema, &path)
        }))
    }

    /// Whether `mandatory` and `min-elements` are in force (RFC 7950 sections 7.6.5 and 8.1).
    fn is_required(&self, host: &Cursor, node: Definition<'a>) -> EvaluationResult<bool> {
        let is_taken = |(choice, case): (Definition<'_>, Definition<'_>)| {
            active_case(self.tree.schema, host.node(), choice.id()) == Some(case.id())
        };
        Ok(node.cases().all(is_taken) && self.tree.whens_hold(host, node)?)
    }

    fn miscount(&self, host: &Cursor, list: Definition<'a>) -> EvaluationResult<Option<RpcError>> {
        let count = host.node().child_list(list.id()).map_or(0, List::len);
        let (bound, limit, app_tag) = match (list.min_elements(), list.max_elements()) {
            (_, Some(max)) if count > max as usize => {
                ("may have at most", max, "too-many-elements")
            }
            (min, _) if count < min as usize && self.is_required(host, list)? => {
                ("must have at least", min, "too-few-elements")
            }
            _ => return Ok(None),
        };
        let entries = if limit == 1 { "entry" } else { "entries" };
        let message = format!("\"{}\" {bound} {limit} {entries}", list.name());
        Ok(Some(RpcError::operation_failed(message).with_app_tag(app_tag)))
    }

    /// Reported once for each set of entries that are alike.
    fn duplicate(
        &mut self,
        id: RuleId,
        rule: Rule,
        entry: &Cursor,
    ) -> EvaluationResult<Option<RpcError>> {
        let (tree, schema) = (self.tree, self.tree.schema);
        let leaves = rule.unique_leaves(schema);
        let columns = (self.unique_columns.entry(id))
            .or_insert_with(|| leaves.iter().map(|&leaf| Column::new(schema.node(leaf))).collect());
        let terms_at = |entry: &Cursor| -> EvaluationResult<Option<Key>> {
            let each = columns.iter().map(|column| match entry.node().get(&column.steps) {
                Some(leaf) => Ok(leaf.value().map(term)),
                None => Ok(tree.descend(entry, &column.steps)?.and_then(|it| it.value().map(term))),
            });
            each.collect()
        };
        let (Some(terms), Some(parent)) = (terms_at(entry)?, entry.parent()) else {
            return Ok(None);
        };
        let within = keys_to(parent);
        let mut has_twin = false;
        match self.indexes.zip(self.plan.index_of(leaves, FiledBy::Text)) {
            Some((indexes, index)) => {
                let keys = indexes.find(index, terms.clone(), within.clone());
                for key in keys.map(|keys| keys.iter().skip(within.len()).cloned().collect::<Key>())
                {
                    tree.spend(1)?;
                    if Some(&key) != entry.key()
                        && let Some(other) = parent.entry(rule.owner, &key)
                        && terms_at(&other)?.as_ref() == Some(&terms)
                    {
                        has_twin = true;
                        break;
                    }
                }
            }
            None => has_twin = !self.met.insert((id, within.clone(), terms.clone())),
        }
        if !has_twin || !self.reported.insert((id, within, Some(terms))) {
            return Ok(None);
        }
        let names: Vec<_> =
            leaves.iter().map(|&leaf| format!("\"{}\"", schema.node(leaf).name())).collect();
        let list = schema.node(rule.owner).name();
        let message = format!("another entry of \"{list}\" has the same {}", names.join(" and "));
        let error = RpcError::operation_failed(message).with_app_tag("data-not-unique");
        Ok(Some(columns.iter().fold(error, |error, column| {
            let path: Path = path_to(tree, entry).iter().chain(&column.steps).cloned().collect();
            error.with_typed_info(ErrorInfo::NonUnique(ErrorPath::new(schema, path)))
        })))
    }
}

/// Visits the hosts of a rule at or below the node that `steps` lead to.
pub(super) fn each_host<'a>(
    plan: &Plan,
    tree: &Evaluator<'a>,
    rule: RuleId,
    root: &Cursor,
    steps: &[Step],
    visit: &mut dyn FnMut(Cursor) -> EvaluationResult<()>,
) -> EvaluationResult<()> {
    fn descend<'a>(
        tree: &Evaluator<'a>,
        from: &Cursor,
        to: Definition<'a>,
        visit: &mut dyn FnMut(Cursor) -> EvaluationResult<()>,
    ) -> EvaluationResult<()> {
        match data_parent(to).filter(|_| depth(to) > from.depth()) {
            Some(parent) => {
                descend(tree, from, parent, &mut |at| tree.each_instance(&at, to, visit))
            }
            None => visit(from.clone()),
        }
    }
    tree.renew();
    match plan.rules.get(rule).zip(tree.descend(root, steps)?) {
        Some((rule, from)) => descend(tree, &from, tree.schema.node(rule.host), visit),
        None => Ok(()),
    }
}

/// An error's path names an operation, and not its input or output.
fn path_to(tree: &Evaluator<'_>, at: &Cursor) -> Path {
    let step = |step: &Step| match tree.schema.node(step.id) {
        node if matches!(node.kind(), NodeKind::Input | NodeKind::Output) => {
            Step::new(node.parent().map_or(step.id, Definition::id))
        }
        _ => step.clone(),
    };
    at.path().iter().map(step).collect()
}
