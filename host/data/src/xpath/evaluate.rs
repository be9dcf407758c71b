//! Expressions and location paths.

use compact_str::CompactString;
use wasil_yang::xpath::{Axis, Expr, NodeTest, Operator, Path, Start, Step, XPath};

use super::accessible::{EvaluationResult, Evaluator, VisibleData};
use super::item::Item;
use super::names::Names;
use super::object::{Nodes, Object};
use super::search::Goal;
use super::shape;
use crate::tree::{Cursor, List};

/// How many nodes a step may gather before its repeats are first removed.
const TIDY_THRESHOLD: usize = 1024;

/// Looking through predicates for a shortcut takes time, even where they are then not evaluated.
pub(super) const TOKENS_PER_STEP: usize = 32;

/// What stays the same throughout one expression.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub tree: &'a Evaluator<'a>,
    pub xpath: &'a XPath,
    pub names: Names,
    pub current: &'a Cursor,
}

/// The context node, position and size.
#[derive(Clone, Copy)]
pub(super) struct Focus<'a> {
    pub item: &'a Item,
    pub position: usize,
    pub size: usize,
}

impl<'a> From<&'a Item> for Focus<'a> {
    fn from(item: &'a Item) -> Self {
        Self { item, position: 1, size: 1 }
    }
}

impl Frame<'_> {
    pub fn evaluate(&self, expr: &Expr, focus: Focus<'_>) -> EvaluationResult<Object> {
        self.tree.nested(|| self.compute(expr, focus))
    }

    fn compute(&self, expr: &Expr, focus: Focus<'_>) -> EvaluationResult<Object> {
        Ok(match expr {
            Expr::Or(operands) => Object::Boolean(self.any_is(true, operands, focus)?),
            Expr::And(operands) => Object::Boolean(!self.any_is(false, operands, focus)?),
            Expr::Chain(..) if let Some(is_equal) = self.equality_by_search(expr, focus)? => {
                Object::Boolean(is_equal)
            }
            Expr::Chain(first, rest) => {
                rest.iter().try_fold(self.evaluate(first, focus)?, |left, (operator, right)| {
                    self.apply(*operator, &left, &self.evaluate(right, focus)?)
                })?
            }
            Expr::Negate(operand) => Object::Number(-self.number(operand, focus)?),
            Expr::Union(operands) => Object::Nodes(self.gather(operands, |operand, all| {
                all.extend(self.nodes(operand, focus)?);
                Ok(())
            })?),
            Expr::Path(path) => Object::Nodes(self.walk(self.start(path, focus)?, &path.steps)?),
            Expr::Literal(text) => {
                self.tree.spend_on_text(text)?;
                Object::String(text.clone())
            }
            Expr::Number(number) => Object::Number(*number),
            Expr::Call(function, arguments) => self.call(*function, arguments, focus)?,
        })
    }

    /// The parser has seen to it that `expr` is a node-set.
    pub fn nodes(&self, expr: &Expr, focus: Focus<'_>) -> EvaluationResult<Nodes> {
        match self.evaluate(expr, focus)? {
            Object::Nodes(nodes) => Ok(nodes),
            _ => Ok(Nodes::new()),
        }
    }

    pub fn boolean(&self, expr: &Expr, focus: Focus<'_>) -> EvaluationResult<bool> {
        match expr {
            Expr::Path(_) => self.has(expr, focus, Goal::Any),
            _ => Ok(self.evaluate(expr, focus)?.is_true()),
        }
    }

    pub fn number(&self, expr: &Expr, focus: Focus<'_>) -> EvaluationResult<f64> {
        self.as_number(&self.evaluate(expr, focus)?)
    }

    pub fn string(&self, expr: &Expr, focus: Focus<'_>) -> EvaluationResult<CompactString> {
        self.as_string(&self.evaluate(expr, focus)?)
    }

    /// The size of a node-set. A constraint counts a list without visiting its entries.
    pub fn count(&self, expr: &Expr, focus: Focus<'_>) -> EvaluationResult<usize> {
        let is_plain =
            !matches!(self.tree.visible, VisibleData::View(_)) && self.tree.message.is_none();
        if let Some(path) = expr.as_path().filter(|_| is_plain)
            && let Some((last, leading)) = path.steps.split_last()
            && let Some((module, name)) = last.child_name().filter(|_| last.predicates.is_empty())
        {
            let mut count = 0;
            for at in self.walk(self.start(path, focus)?, leading)?.iter().filter_map(Item::element)
            {
                for child in self.names.children(self.tree.definition(at), module, name) {
                    let node = self.tree.child(at, child)?;
                    count += node.map_or(0, |node| node.as_list().map_or(1, List::len));
                }
            }
            return Ok(count);
        }
        Ok(self.nodes(expr, focus)?.len())
    }

    fn any_is(&self, wanted: bool, operands: &[Expr], focus: Focus<'_>) -> EvaluationResult<bool> {
        for operand in operands {
            if self.boolean(operand, focus)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn apply(&self, operator: Operator, left: &Object, right: &Object) -> EvaluationResult<Object> {
        let arithmetic: fn(f64, f64) -> f64 = match operator {
            Operator::Add => |a, b| a + b,
            Operator::Subtract => |a, b| a - b,
            Operator::Multiply => |a, b| a * b,
            Operator::Divide => |a, b| a / b,
            Operator::Modulo => |a, b| a % b,
            _ => return self.compare(operator, left, right).map(Object::Boolean),
        };
        Ok(Object::Number(arithmetic(self.as_number(left)?, self.as_number(right)?)))
    }

    pub fn start(&self, path: &Path, focus: Focus<'_>) -> EvaluationResult<Nodes> {
        let only = match &path.start {
            Start::Root => self.current.root().clone().into(),
            Start::Context => focus.item.clone(),
            Start::Current => self.current.clone().into(),
            Start::Filter(nodes, predicates) => {
                return self.retain(self.nodes(nodes, focus)?, predicates);
            }
        };
        Ok([only].into_iter().collect())
    }

    pub fn walk(&self, mut nodes: Nodes, mut steps: &[Step]) -> EvaluationResult<Nodes> {
        while let [step, rest @ ..] = steps
            && !nodes.is_empty()
        {
            let weight = (step.weight + rest.first().map_or(0, |next| next.weight)) as usize;
            self.tree.spend(nodes.len().saturating_mul(weight / TOKENS_PER_STEP))?;
            (nodes, steps) = match rest {
                // `//name` need not first gather every node of the tree.
                [next, rest @ ..] if shape::is_descendant_shorthand(step, next) => {
                    (self.step(&nodes, Axis::Descendant, &next.test, &next.predicates)?, rest)
                }
                _ => (self.step(&nodes, step.axis, &step.test, &step.predicates)?, rest),
            };
        }
        Ok(nodes)
    }

    fn step(
        &self,
        from: &[Item],
        axis: Axis,
        test: &NodeTest,
        filters: &[Expr],
    ) -> EvaluationResult<Nodes> {
        let select = |item: &Item| self.along(item, axis, test, filters);
        if let [only] = from {
            let mut selected = select(only)?;
            if axis.is_reverse() {
                selected.reverse();
            }
            return Ok(selected);
        }
        let extend = |item: &Item, all: &mut Nodes| select(item).map(|nodes| all.extend(nodes));
        // The children of nodes at one depth come out distinct and in order.
        if axis == Axis::Child && from.is_sorted_by(|a, b| a.at.depth() == b.at.depth()) {
            let mut all = Nodes::new();
            from.iter().try_for_each(|item| extend(item, &mut all))?;
            return Ok(all);
        }
        self.gather(from, extend)
    }

    /// The union of what `add` gives for each source.
    fn gather<T>(
        &self,
        sources: &[T],
        add: impl Fn(&T, &mut Nodes) -> EvaluationResult<()>,
    ) -> EvaluationResult<Nodes> {
        let mut all = Nodes::new();
        let mut tidy_at = TIDY_THRESHOLD;
        for source in sources {
            add(source, &mut all)?;
            if all.len() > tidy_at {
                self.tidy(&mut all)?;
                tidy_at = TIDY_THRESHOLD + 2 * all.len();
            }
        }
        self.tidy(&mut all)?;
        Ok(all)
    }

    pub fn tidy(&self, nodes: &mut Nodes) -> EvaluationResult<()> {
        let mut comparisons = 0;
        nodes.sort_by(|a, b| {
            comparisons += 1;
            a.compare(b, self.tree.schema)
        });
        nodes.dedup_by(|a, b| a.part == b.part && a.at == b.at);
        self.tree.spend(comparisons)
    }

    /// Applies predicates to nodes that are in the order of their axis.
    pub fn retain(&self, nodes: Nodes, predicates: &[Expr]) -> EvaluationResult<Nodes> {
        predicates.iter().try_fold(nodes, |nodes, predicate| {
            let size = nodes.len();
            let mut kept = Nodes::new();
            for (position, item) in (1..).zip(nodes) {
                let focus = Focus { item: &item, position, size };
                let passes = match shape::is_number(predicate) {
                    true => self.number(predicate, focus)? == position as f64,
                    false => self.boolean(predicate, focus)?,
                };
                kept.extend(passes.then_some(item));
            }
            Ok(kept)
        })
    }
}
