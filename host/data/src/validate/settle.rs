//! Removing the nodes whose `when` has turned false (RFC 7950 sections 8.2 and 8.3.2).

use std::collections::{BTreeMap, BTreeSet};

use wasil_yang::NodeId;

use super::affected::Affected;
use super::checker::{ValidationBudget, each_host};
use super::errors::{false_when, too_costly};
use super::indexed_tree::{IndexUse, IndexedTree, Indexes};
use super::rule::{Check, RuleId};
use super::{Checked, MAX_ERRORS, ValidationResult, Validator};
use crate::edit::{Edit, Operation, Payload};
use crate::error::RpcError;
use crate::path::{Path, Step};
use crate::tree::{Cursor, Tree};
use crate::xpath::{EvaluationResult, Evaluator, Exhausted, VisibleData};

/// The conditions yet to be evaluated, by rank, each at its hosts at or below a path.
type Pending = BTreeMap<usize, BTreeSet<(RuleId, Vec<Step>)>>;

impl Validator {
    /// `after` without the nodes whose `when` has turned false since `before`, which was settled.
    ///
    /// If `edit` wrote such a node, that is an `unknown-element`. `base` lends its indexes, and may
    /// be any tree: the nearer to `before`, the quicker.
    pub fn settle(
        &self,
        base: &Checked,
        before: &Tree,
        after: Tree,
        edit: Option<&Edit>,
    ) -> ValidationResult<Tree> {
        if !self.0.has_whens() {
            return Ok(after);
        }
        let (indexes, _) = self.settle_change(base.indexed(), before, &after, edit)?;
        Ok(indexes.tree().clone())
    }

    /// Like [`settle`](Self::settle), but the result has indexes of its own, to be the next call's
    /// `base`. So each of a series of edits that are never checked costs what it changes.
    pub fn settle_indexed(
        &self,
        base: &IndexedTree,
        before: &Tree,
        after: Tree,
        edit: Option<&Edit>,
    ) -> ValidationResult<IndexedTree> {
        let (indexes, steps) = self.settle_change(base, before, &after, edit)?;
        Ok(indexes.keep(steps))
    }

    /// `tree` without any node whose `when` is false, as after a change of schema.
    pub fn settle_all(&self, tree: Tree) -> ValidationResult<Tree> {
        let (mut pending, nothing) = (Pending::new(), IndexedTree::default());
        self.add_whens_below(&mut pending, NodeId::ROOT, &[]);
        let indexes = Indexes::new(&self.0, IndexUse::Settling, &nothing, &tree);
        Ok(self.remove_false(pending, indexes, None)?.0.tree().clone())
    }

    /// The indexes of the settled tree, and the steps that were taken beside theirs.
    fn settle_change<'a>(
        &'a self,
        base: &'a IndexedTree,
        before: &Tree,
        after: &Tree,
        edit: Option<&Edit>,
    ) -> ValidationResult<(Indexes<'a>, u64)> {
        let mut pending = Pending::new();
        let old = Indexes::new(&self.0, IndexUse::Settling, base, before);
        let new = old.advanced_to(after);
        self.add_affected(&mut pending, &old, &new);
        let (settled, steps) = self.remove_false(pending, new, edit)?;
        Ok((settled, steps + old.steps()))
    }

    fn remove_false<'a>(
        &self,
        mut pending: Pending,
        mut indexes: Indexes<'a>,
        edit: Option<&Edit>,
    ) -> ValidationResult<(Indexes<'a>, u64)> {
        let (mut errors, mut steps) = (Vec::new(), 0);
        while let Some((_, conditions)) = pending.pop_first() {
            let mut evaluator = self.evaluator(VisibleData::Config);
            evaluator.indexes = Some(&indexes);
            let found = self.find_false(&conditions, &evaluator, indexes.tree());
            steps += evaluator.spent();
            let mut tree = indexes.tree().clone();
            for (path, error) in found.map_err(|Exhausted| too_costly())? {
                let was_there = tree.remove(self.schema(), &path).is_some();
                if was_there
                    && errors.len() < MAX_ERRORS
                    && edit.is_some_and(|edit| writes(edit, &path))
                {
                    errors.push(error.at(self.schema(), &path));
                }
            }
            if !tree.ptr_eq(indexes.tree()) {
                let next = indexes.advanced_to(&tree);
                self.add_affected(&mut pending, &indexes, &next);
                steps += std::mem::replace(&mut indexes, next).steps();
            }
        }
        if errors.is_empty() { Ok((indexes, steps)) } else { Err(errors) }
    }

    fn find_false(
        &self,
        conditions: &BTreeSet<(RuleId, Vec<Step>)>,
        evaluator: &Evaluator<'_>,
        tree: &Tree,
    ) -> EvaluationResult<Vec<(Path, RpcError)>> {
        let root = Cursor::new(tree.clone());
        let (mut found, mut budget) = (Vec::new(), ValidationBudget::default());
        for (id, steps) in conditions {
            let Some(rule) = self.0.rules.get(*id).filter(|it| !self.0.only_warns(**it)) else {
                continue;
            };
            let node = self.schema().node(rule.owner);
            each_host(&self.0, evaluator, *id, &root, steps, &mut |host| {
                budget.begin(evaluator)?;
                if host.node().child(node.id()).is_some()
                    && let Some(when) = evaluator.false_when(&host, node)?
                {
                    let mut path = host.path();
                    path.push(Step::new(node.id()));
                    found.push((path, false_when(node, when)));
                }
                Ok(())
            })?;
        }
        Ok(found)
    }

    fn add_affected(&self, pending: &mut Pending, old: &Indexes<'_>, new: &Indexes<'_>) {
        if !self.0.has_whens() {
            return;
        }
        let mut affected = Affected::new(&self.0, old, new, |check| check == Check::When);
        affected.add_changes();
        for steps in &affected.subtrees {
            if let Some(last) = steps.last().filter(|_| new.tree().get(steps).is_some()) {
                self.add_whens_below(pending, last.id, steps);
            }
        }
        for (rule, steps) in affected.rules {
            pending.entry(self.0.rank(rule)).or_default().insert((rule, steps));
        }
    }

    /// Adds the conditions that `node` or a descendant hosts, for the instance at `steps`.
    fn add_whens_below(&self, pending: &mut Pending, node: NodeId, steps: &[Step]) {
        let Some(checks) = self.0.node(node).map(|node| &node.config) else { return };
        let is_when =
            |id: &&RuleId| self.0.rules.get(**id).is_some_and(|it| it.check == Check::When);
        for &rule in checks.rules.iter().filter(is_when) {
            pending.entry(self.0.rank(rule)).or_default().insert((rule, steps.to_vec()));
        }
        checks.children.iter().for_each(|&child| self.add_whens_below(pending, child, steps));
    }
}

/// Whether `edit` creates, merges or replaces anything at or below `path`.
fn writes(edit: &Edit, path: &[Step]) -> bool {
    let (first, rest) = match path.split_first() {
        Some((first, rest)) => (Some(first), rest),
        None => (None, path),
    };
    let is_on_path = |step: &Step| {
        first.is_none_or(|first| {
            first.id == step.id && (first.key.is_none() || first.key == step.key)
        })
    };
    first.is_some() && edit.content.get(path).is_some()
        || edit.items.iter().filter(|item| is_on_path(&item.step)).any(|item| {
            match (&item.payload, item.operation) {
                (Payload::Default(_), _) => false,
                (_, Some(operation)) if operation.deletes() => false,
                (Payload::Masked, _) => true,
                (Payload::Data(inner), operation) => {
                    let has_content = inner.content.children().len()
                        > item.step.key.as_ref().map_or(0, |key| key.len());
                    let writes_itself = operation.is_none_or(Operation::writes)
                        && (inner.items.is_empty() || has_content);
                    rest.is_empty() && writes_itself || writes(inner, rest)
                }
            }
        })
}
