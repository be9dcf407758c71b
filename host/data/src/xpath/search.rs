//! Asking whether a path has a node of some kind, without gathering all its nodes.
//!
//! This is how `/acls/acl/type = 'x'`, `derived-from()`, a path used as a boolean and a leafref find
//! their node in an index, however many lists are on the way.

use wasil_yang::value::Value;
use wasil_yang::xpath::{Expr, Function, Operator, Path, Step, XPath};
use wasil_yang::{IdentityId, Schema};

use super::equal_values::{Values, is_identityref};
use super::evaluate::{Focus, Frame, TOKENS_PER_STEP};
use super::item::Item;
use super::lookup::{Demand, Until};
use super::object::{Object, identity_named};
use super::{EvaluationResult, shape};
use crate::model::Definition;

/// How many steps of searches may be open at once. Further ones are walked, which takes no stack.
const MAX_OPEN_STEPS: usize = 32;

/// The nodes that a search is for.
#[derive(Clone, Copy)]
pub(super) enum Goal<'g> {
    Any,
    /// Those that `=` finds equal to a string, a number or one node.
    EqualTo(&'g Object),
    /// Those that a leafref with this value refers to.
    TargetOf(&'g Value),
    Identity(Derivation),
}

/// The identities that `derived-from()` or `derived-from-or-self()` accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Derivation {
    base: IdentityId,
    or_self: bool,
}

impl Derivation {
    /// What `function` accepts with this second argument; `None` if that names no identity.
    pub fn named(schema: &Schema, xpath: &XPath, base: &str, function: Function) -> Option<Self> {
        let or_self = function == Function::DerivedFromOrSelf;
        Some(Self { base: identity_named(schema, xpath, base)?, or_self })
    }

    pub fn admits(self, schema: &Schema, value: &Value) -> bool {
        match value {
            Value::Identity(identity) if identity.id == self.base => self.or_self,
            Value::Identity(identity) => schema.identity(identity.id).is_derived_from(self.base),
            _ => false,
        }
    }
}

impl<'a> Frame<'a> {
    /// Whether the node-set `expr` has a node that meets `goal`.
    pub(super) fn has(
        &self,
        expr: &Expr,
        focus: Focus<'_>,
        goal: Goal<'_>,
    ) -> EvaluationResult<bool> {
        match expr {
            Expr::Path(path) => {
                self.tree.nested(|| self.search(path, focus, goal, &mut |_| Ok(true)))
            }
            _ => self.offer_meeting(self.nodes(expr, focus)?, goal, &mut |_| Ok(true)),
        }
    }

    /// The value of `expr`, if it is an `=` that a search can answer.
    pub(super) fn equality_by_search(
        &self,
        expr: &Expr,
        focus: Focus<'_>,
    ) -> EvaluationResult<Option<bool>> {
        let [context, current] = [&focus.item.at, self.current].map(|it| self.tree.definition(it));
        let sides = shape::searched_side(expr, context, current, self.names);
        let Some((path, other)) = sides.filter(|_| self.tree.takes_short_cuts) else {
            return Ok(None);
        };
        let other = self.evaluate(other, focus)?;
        let is_equal = self.tree.nested(|| match &other {
            Object::Nodes(nodes) if nodes.is_empty() => Ok(false),
            // Comparing two sets at once takes the sum of their sizes, and not the product.
            Object::Nodes(nodes)
                if nodes.len() > 1 || nodes.iter().any(|it| it.at.value().is_none()) =>
            {
                let all = self.walk(self.start(path, focus)?, &path.steps)?;
                self.compare(Operator::Equal, &Object::Nodes(all), &other)
            }
            _ => self.search(path, focus, Goal::EqualTo(&other), &mut |_| Ok(true)),
        });
        is_equal.map(Some)
    }

    /// Offers the nodes of `path` that meet `goal`, in any order and perhaps repeatedly. Says whether
    /// `offer` had enough.
    pub(super) fn search(
        &self,
        path: &Path,
        focus: Focus<'_>,
        goal: Goal<'_>,
        offer: Until<'_, Item>,
    ) -> EvaluationResult<bool> {
        let tokens: usize = path.steps.iter().map(|step| 1 + step.weight as usize).sum();
        self.tree.spend(tokens / TOKENS_PER_STEP)?;
        let (head, tail) = shape::split_at_search(path);
        for from in self.walk(self.start(path, focus)?, head)? {
            if self.search_below(from, tail, goal, offer)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn search_below(
        &self,
        from: Item,
        steps: &[Step],
        goal: Goal<'_>,
        offer: Until<'_, Item>,
    ) -> EvaluationResult<bool> {
        let open_steps = &self.tree.open_search_steps;
        let may_open = self.tree.takes_short_cuts && open_steps.get() < MAX_OPEN_STEPS;
        let Some((step, rest)) = steps.split_first().filter(|_| may_open) else {
            return self.offer_meeting(
                self.walk([from].into_iter().collect(), steps)?,
                goal,
                offer,
            );
        };
        let Some((at, (module, name))) = from.element().zip(step.child_name()) else {
            return Ok(false);
        };
        self.tree.spend(1 + step.weight as usize / TOKENS_PER_STEP)?;
        open_steps.update(|count| count + 1);
        let mut outcomes =
            self.names.children(self.tree.definition(at), module, name).map(|child| {
                let demand = || match shape::end_of(child, rest, self.names) {
                    Some(end) => self.demand(end, goal),
                    None => Ok(None),
                };
                self.offer_passing(at, child, &step.predicates, demand, &mut |instance| {
                    self.search_below(instance, rest, goal, offer)
                })
            });
        let outcome = outcomes.find(|it| *it != Ok(false)).unwrap_or(Ok(false));
        open_steps.update(|count| count - 1);
        outcome
    }

    fn offer_meeting(
        &self,
        nodes: impl IntoIterator<Item = Item>,
        goal: Goal<'_>,
        offer: Until<'_, Item>,
    ) -> EvaluationResult<bool> {
        for node in nodes {
            if self.meets(&node, goal)? && offer(node)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn meets(&self, item: &Item, goal: Goal<'_>) -> EvaluationResult<bool> {
        let value = || self.tree.value(item);
        Ok(match goal {
            Goal::Any => true,
            Goal::EqualTo(other) => {
                let only = Object::Nodes([item.clone()].into_iter().collect());
                self.compare(Operator::Equal, &only, other)?
            }
            Goal::TargetOf(wanted) => {
                value().is_some_and(|it| it == wanted || it.text() == wanted.text())
            }
            Goal::Identity(derivation) => {
                value().is_some_and(|it| derivation.admits(self.tree.schema, it))
            }
        })
    }

    /// What an entry must have for an instance of `end` inside it to meet `goal`, if that can be told.
    fn demand(&self, end: Definition<'a>, goal: Goal<'_>) -> EvaluationResult<Option<Demand<'a>>> {
        let values = match goal {
            Goal::Any => return Ok(Some(Demand::Instance(end))),
            Goal::EqualTo(other) => self.values_equal_to(end, other)?,
            Goal::TargetOf(value) => self.values_like(end, value),
            Goal::Identity(derivation) => self.identities_in_use(end, derivation)?,
        };
        Ok(values.map(|values| Demand::OneOf { column: end, values }))
    }

    /// A base may have hundreds of identities, of which a configuration uses few.
    pub(super) fn identities_in_use(
        &self,
        column: Definition<'_>,
        derivation: Derivation,
    ) -> EvaluationResult<Option<Values>> {
        let indexes = self.tree.indexes.filter(|_| is_identityref(column));
        let Some(texts) = indexes.and_then(|it| it.texts(column.id())) else { return Ok(None) };
        let mut values = Values::new();
        for text in texts {
            self.tree.spend(1)?;
            let named = self.values_with_text(column, &text).into_iter().flatten();
            values.extend(named.filter(|it| derivation.admits(self.tree.schema, it)));
        }
        Ok(Some(values))
    }
}
