//! Removing the nodes whose `when` has turned false (RFC 7950 sections 8.2 and 8.3.2).

use std::collections::{BTreeMap, BTreeSet};

use wasil_yang::NodeId;

use super::affected::Affected;
use super::checker::{ValidationBudget, each_host};
use super::errors::{false_when, too_costly};
use super::index::Indexes;
use super::rule::{Check, RuleId};
use super::{Checked, MAX_ERRORS, ValidationResult, Validator};
use crate::edit::{Edit, Operation, Payload};
use crate::error::RpcError;
use crate::path::{Path, Step};
use crate::tree::{Cursor, Tree};
use crate::xpath::{EvaluationResult, Exhausted, VisibleData};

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
        let mut pending = Pending::new();
        self.add_affected(&mut pending, base, before, &after);
        self.remove_false(pending, base, after, edit)
    }

    /// `tree` without any node whose `when` is false, as after a change of schema.
    pub fn settle_all(&self, tree: Tree) -> ValidationResult<Tree> {
        let mut pending = Pending::new();
        self.add_whens_below(&mut pending, NodeId::ROOT, &[]);
        self.remove_false(pending, &Checked::default(), tree, None)
    }

    fn remove_false(
        &self,
        mut pending: Pending,
        base: &Checked,
        mut tree: Tree,
        edit: Option<&Edit>,
    ) -> ValidationResult<Tree> {
        let mut errors = Vec::new();
        while let Some((_, conditions)) = pending.pop_first() {
            let before = tree.clone();
            for (path, error) in
                self.find_false(&conditions, base, &before).map_err(|Exhausted| too_costly())?
            {
                let was_there = tree.remove(self.schema(), &path).is_some();
                if was_there
                    && errors.len() < MAX_ERRORS
                    && edit.is_some_and(|edit| writes(edit, &path))
                {
                    errors.push(error.at(self.schema(), &path));
                }
            }
            self.add_affected(&mut pending, base, &before, &tree);
        }
        if errors.is_empty() { Ok(tree) } else { Err(errors) }
    }

    fn find_false(
        &self,
        conditions: &BTreeSet<(RuleId, Vec<Step>)>,
        base: &Checked,
        tree: &Tree,
    ) -> EvaluationResult<Vec<(Path, RpcError)>> {
        let indexes = Indexes::new(&self.0, base, tree);
        let mut evaluator = self.evaluator(VisibleData::Config);
        evaluator.indexes = Some(&indexes);
        let root = Cursor::new(tree.clone());
        let (mut found, mut budget) = (Vec::new(), ValidationBudget::default());
        for (id, steps) in conditions {
            let Some(node) = self.0.rules.get(*id).map(|rule| self.schema().node(rule.owner))
            else {
                continue;
            };
            each_host(&self.0, &evaluator, *id, &root, steps, &mut |host| {
                budget.begin(&evaluator)?;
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

    fn add_affected(&self, pending: &mut Pending, base: &Checked, before: &Tree, after: &Tree) {
        if !self.0.has_whens() {
            return;
        }
        let indexes = Indexes::new(&self.0, base, before);
        let mut affected = Affected::new(&self.0, &indexes, |check| check == Check::When);
        affected.add_changes(before, after);
        for steps in &affected.subtrees {
            if let Some(last) = steps.last().filter(|_| after.get(steps).is_some()) {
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
