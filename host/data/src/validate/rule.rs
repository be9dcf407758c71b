//! One constraint, and what it reads.

use wasil_yang::value::{Kind, Prefixes, Type};
use wasil_yang::{ModuleId, NodeId, NodeKind, Schema};

use crate::model::Definition;
use crate::xpath::reads::{Analysis, BrokenBy, MAX_VISITS, Reads};
use crate::xpath::{Names, data_parent};

/// An index into a plan's rules.
pub(super) type RuleId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Rule {
    /// The node whose statement this is.
    pub owner: NodeId,
    /// The node at whose instances it is checked: the owner, or its parent if the owner's very
    /// existence is in question.
    pub host: NodeId,
    pub check: Check,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Check {
    /// The owner is absent, unless all its conditions hold.
    When,
    /// `mandatory` on a leaf, anydata or choice.
    Mandatory,
    /// At most one case of the choice has data.
    OneCase,
    /// `min-elements` and `max-elements`.
    Count,
    /// `require-instance`.
    Reference,
    /// One of the owner's `must` statements.
    Must(usize),
    /// One of the owner's `unique` statements.
    Unique(usize),
}

/// The visits that are left for analysing a set of rules. After them, only simple rules are bounded.
pub(super) struct Effort(usize);

impl Effort {
    const LEAST: usize = 200;
}

impl Default for Effort {
    fn default() -> Self {
        Self(25 * MAX_VISITS)
    }
}

impl Rule {
    /// The rules that the statements of `node` make.
    pub fn all_of(node: Definition<'_>) -> impl Iterator<Item = Self> {
        let fixed = [
            // YANG 1.0 lets a key have one, but an entry cannot lose its key.
            (
                Check::When,
                node.kind().is_data() && !node.is_key() && node.all_whens().next().is_some(),
            ),
            (Check::OneCase, node.kind() == NodeKind::Choice),
            (Check::Mandatory, node.is_mandatory()),
            (Check::Count, node.min_elements() > 0 || node.max_elements().is_some()),
            (Check::Reference, node.ty().is_some_and(Type::requires_instance)),
        ];
        let checks = (fixed.into_iter().filter_map(|(check, applies)| applies.then_some(check)))
            .chain((0..node.musts().len()).map(Check::Must))
            .chain((0..node.uniques().len()).map(Check::Unique));
        checks.map(move |check| {
            let host = match check {
                Check::Reference | Check::Must(_) | Check::Unique(_) => Some(node),
                _ => data_parent(node),
            };
            Self { owner: node.id(), host: host.map_or(NodeId::ROOT, Definition::id), check }
        })
    }

    /// What the verdict at one host depends on, beside the host's own value.
    pub fn reads(self, schema: &Schema, effort: &mut Effort) -> Reads {
        let owner = schema.node(self.owner);
        let max_visits = effort.0.clamp(Effort::LEAST, MAX_VISITS);
        let mut analysis = Analysis::new(schema.node(self.host), owner.is_config(), max_visits);
        match self.check {
            Check::OneCase => owner.data_children().for_each(|it| analysis.stored_child(it)),
            Check::When => {
                analysis.stored_child(owner);
                analysis.conditions_of_child(owner, BrokenBy::Loss);
            }
            Check::Mandatory | Check::Count => {
                analysis.stored_child(owner);
                analysis.conditions_of_child(owner, BrokenBy::Gain);
            }
            Check::Reference => analysis.reference(),
            Check::Must(index) => {
                if let Some(must) = owner.musts().get(index) {
                    let names = Names::of(owner, owner, &must.xpath);
                    analysis.requirement(&must.xpath, names);
                }
            }
            Check::Unique(_) => {
                self.unique_leaves(schema)
                    .iter()
                    .for_each(|&it| analysis.descendant(schema.node(it)));
            }
        }
        // These two object only to stored children, and a host that has one is stored itself.
        if !matches!(self.check, Check::When | Check::OneCase) {
            analysis.existence_of_host();
        }
        effort.0 = effort.0.saturating_sub(max_visits - analysis.visits_left());
        analysis.finish()
    }

    /// The module that put the constraint on its node: the node's own, or one that deviates it.
    pub fn module(self, schema: &Schema) -> ModuleId {
        let owner = schema.node(self.owner);
        let deviator = match self.check {
            Check::Must(index) => owner.musts().get(index).map(|must| must.module),
            Check::Reference => (owner.ty().into_iter().flat_map(Type::members))
                .filter_map(|member| match &member.kind {
                    Kind::Leafref(leafref) => leafref.path.module(None),
                    _ => None,
                })
                .find(|writer| owner.module().deviated_by.contains(writer)),
            _ => None,
        };
        deviator.unwrap_or(owner.module_id())
    }

    pub fn unique_leaves(self, schema: &Schema) -> &[NodeId] {
        let Check::Unique(index) = self.check else { return &[] };
        schema.node(self.owner).uniques().get(index).map_or(&[], |unique| &unique.leaves)
    }
}
