//! The comparison operators (XPath 1.0 section 3.4).

use compact_str::CompactString;
use rustc_hash::FxHashSet;
use wasil_yang::value::Value;
use wasil_yang::xpath::Operator;

use super::EvaluationResult;
use super::evaluate::Frame;
use super::item::Item;
use super::object::Object;

impl Frame<'_> {
    pub(super) fn compare(
        &self,
        operator: Operator,
        left: &Object,
        right: &Object,
    ) -> EvaluationResult<bool> {
        use Object::{Boolean, Nodes, String};
        let is_equality = matches!(operator, Operator::Equal | Operator::NotEqual);
        let verdict = |are_equal: bool| are_equal == (operator == Operator::Equal);
        let truth = |object: &Object| f64::from(u8::from(object.is_true()));
        match (left, right) {
            (Nodes(_), Boolean(_)) | (Boolean(_), Nodes(_)) => {
                Ok(holds(operator, truth(left), truth(right)))
            }
            (Boolean(_), _) | (_, Boolean(_)) if is_equality => {
                Ok(verdict(left.is_true() == right.is_true()))
            }
            (String(left), String(right)) if is_equality => Ok(verdict(left == right)),
            (Nodes(left), Nodes(right)) if is_equality => self.compare_sets(operator, left, right),
            (Nodes(nodes), String(text)) | (String(text), Nodes(nodes)) if is_equality => {
                any(nodes, |item| self.has_text(item, text).map(verdict))
            }
            (Nodes(left), Nodes(right)) => {
                let further: fn(f64, f64) -> f64 = match operator {
                    Operator::Less | Operator::LessOrEqual => f64::max,
                    _ => f64::min,
                };
                let extreme = (right.iter())
                    .try_fold(f64::NAN, |best, item| Ok(further(best, self.number_value(item)?)))?;
                any(left, |item| Ok(holds(operator, self.number_value(item)?, extreme)))
            }
            (Nodes(nodes), other) => {
                let number = self.as_number(other)?;
                any(nodes, |item| Ok(holds(operator, self.number_value(item)?, number)))
            }
            (other, Nodes(nodes)) => {
                let number = self.as_number(other)?;
                any(nodes, |item| Ok(holds(operator, number, self.number_value(item)?)))
            }
            _ => Ok(holds(operator, self.as_number(left)?, self.as_number(right)?)),
        }
    }

    /// An identity equals any string that names it, whatever the prefix.
    fn has_text(&self, item: &Item, text: &str) -> EvaluationResult<bool> {
        match self.tree.value(item) {
            Some(Value::Identity(identity)) => {
                Ok(text.ends_with(&*identity.name)
                    && self.identity_named(text) == Some(identity.id))
            }
            _ => Ok(self.string_value(item)? == text),
        }
    }

    fn compare_sets(
        &self,
        operator: Operator,
        left: &[Item],
        right: &[Item],
    ) -> EvaluationResult<bool> {
        let wants_equal = operator == Operator::Equal;
        if let ([only], others) | (others, [only]) = (left, right) {
            let Some(text) = self.canonical(only)? else { return Ok(false) };
            return any(others, |it| {
                Ok(self.canonical(it)?.is_some_and(|it| (it == text) == wants_equal))
            });
        }
        let texts = right.iter().filter_map(|item| self.canonical(item).transpose());
        let texts: FxHashSet<_> = texts.collect::<EvaluationResult<_>>()?;
        any(left, |item| {
            Ok(self.canonical(item)?.is_some_and(|text| match texts.contains(&text) {
                is_among if wants_equal => is_among,
                is_among => texts.len() > usize::from(is_among),
            }))
        })
    }

    /// The text by which nodes are compared with each other, and indexed. The dummy that stands for
    /// a leaf in its own `when` has none.
    fn canonical(&self, item: &Item) -> EvaluationResult<Option<CompactString>> {
        match self.tree.value(item) {
            Some(identity @ Value::Identity(_)) => Ok(Some(identity.text())),
            None if item.at.node().is_branch() && self.tree.definition(&item.at).ty().is_some() => {
                Ok(None)
            }
            _ => self.string_value(item).map(Some),
        }
    }
}

fn any(nodes: &[Item], test: impl Fn(&Item) -> EvaluationResult<bool>) -> EvaluationResult<bool> {
    nodes.iter().map(test).find(|outcome| *outcome != Ok(false)).unwrap_or(Ok(false))
}

fn holds(comparison: Operator, left: f64, right: f64) -> bool {
    match comparison {
        Operator::Less => left < right,
        Operator::LessOrEqual => left <= right,
        Operator::Greater => left > right,
        Operator::GreaterOrEqual => left >= right,
        Operator::NotEqual => left != right,
        _ => left == right,
    }
}
