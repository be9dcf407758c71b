//! Whether a leafref can be in a schema that its target is not in (RFC 7950 section 9.9).
//!
//! Conditions are expressions, and a feature can depend on others, so their names are not compared.
//! Instead, some features are switched off, to see whether the target goes and the leafref stays.

use rustc_hash::FxHashMap;

use crate::compile::definitions::Definitions;
use crate::compile::features::evaluate;
use crate::compile::link::{Binding, Linked};
use crate::syntax::split_prefix;
use crate::{Keyword, Node, Statement, limits};

/// How many bytes of conditions one compilation evaluates for this rule, before it lets the rest be.
const EVALUATED_BYTES: usize = 50_000_000;

pub(super) struct FeatureComparison<'s> {
    linked: &'s Linked,
    evaluated_bytes: usize,
}

/// The features that have been switched off, and those whose state has been worked out from that.
type FeatureStates<'s> = FxHashMap<Statement<'s>, bool>;

impl<'s> FeatureComparison<'s> {
    pub fn new(linked: &'s Linked) -> Self {
        Self { linked, evaluated_bytes: 0 }
    }

    /// An `if-feature` that can take `target` out of a schema and leave `leafref` in it.
    pub fn lacking(
        &mut self,
        definitions: &Definitions<'s>,
        leafref: Node<'s>,
        target: Node<'s>,
    ) -> Option<Statement<'s>> {
        conditions_of(target).find(|&condition| {
            if self.is_spent() {
                return false;
            }
            let mut named = Vec::new();
            self.evaluated_bytes += condition.text().len();
            evaluate(condition.text(), &mut |name| {
                named.extend(self.feature_named(definitions, condition, name));
                true
            });
            named.chunks(1).chain([&named[..], &[]]).any(|switched_off| {
                let mut states = switched_off.iter().map(|&feature| (feature, false)).collect();
                let mut holds = |it| self.holds(definitions, it, &mut states, 0);
                !holds(condition) && conditions_of(leafref).all(holds) && !self.is_spent()
            })
        })
    }

    fn holds(
        &mut self,
        definitions: &Definitions<'s>,
        condition: Statement<'s>,
        states: &mut FeatureStates<'s>,
        depth: usize,
    ) -> bool {
        self.evaluated_bytes += condition.text().len();
        if self.is_spent() || depth > limits::CHAIN_LENGTH {
            return true;
        }
        let mut is_on = |name| {
            let Some(feature) = self.feature_named(definitions, condition, name) else {
                return true;
            };
            if let Some(&known) = states.get(&feature) {
                return known;
            }
            let mut needs = feature.all(Keyword::IfFeature);
            let is_on = needs.all(|needed| self.holds(definitions, needed, states, depth + 1));
            states.insert(feature, is_on);
            is_on
        };
        evaluate(condition.text(), &mut is_on).unwrap_or(true)
    }

    fn feature_named(
        &self,
        definitions: &Definitions<'s>,
        condition: Statement<'s>,
        reference: &'s str,
    ) -> Option<Statement<'s>> {
        let (prefix, name) = split_prefix(reference);
        let Binding::Unit(unit) = self.linked.binding(condition, prefix) else { return None };
        definitions.top_level(unit, Keyword::Feature, name)
    }

    fn is_spent(&self) -> bool {
        self.evaluated_bytes > EVALUATED_BYTES
    }
}

fn conditions_of(node: Node<'_>) -> impl Iterator<Item = Statement<'_>> {
    std::iter::once(node).chain(node.ancestors()).flat_map(Node::if_feature_statements)
}
