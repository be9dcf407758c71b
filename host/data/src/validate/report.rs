//! What the analysis of the constraints can tell others: what each reads, and which are costly.

use std::fmt;

use wasil_yang::value::Kind;
use wasil_yang::{KeptStatement, ModuleId, NodeId, Schema};

use super::Validator;
use super::errors::one_line;
use super::rule::{Check, Effort, Rule};
use crate::model::{Definition, Model};
use crate::xpath::reads::{InstanceSet, Reads};
use crate::xpath::{depth, lineage};

/// A constraint that one small change can cause to be evaluated over a whole list.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FullRecheck {
    pub node: NodeId,
    /// The node's path.
    pub path: String,
    /// The `must` or `when`, or else the node's own statement.
    pub statement: Option<KeptStatement>,
    /// The constraint in a few words, such as `must "a < b"`.
    pub constraint: String,
    pub reason: String,
}

impl fmt::Display for FullRecheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {} is rechecked in full: {}", self.constraint, self.path, self.reason)
    }
}

/// What one constraint may look at.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Constraint {
    pub node: NodeId,
    /// The module that put it on the node.
    pub module: ModuleId,
    /// The nodes whose existence or value may decide it; `None` if that may be any.
    pub reads: Option<Vec<NodeId>>,
    /// Whether it is the `require-instance` of a leafref or instance-identifier.
    pub is_reference: bool,
}

impl Validator {
    /// The constraints that `module` states: on configuration, state, operations and notifications.
    pub fn constraints_of(&self, module: ModuleId) -> impl Iterator<Item = Constraint> {
        let schema = self.schema();
        let mut effort = Effort::default();
        let own = self.0.rules.iter().filter(move |rule| rule.module(schema) == module);
        own.map(move |rule| Constraint {
            node: rule.owner,
            module,
            reads: rule.reads(schema, &mut effort).nodes(),
            is_reference: matches!(rule.check, Check::Reference),
        })
    }

    /// The constraints on configuration that are not checked at a cost that follows the change.
    pub fn rechecked_in_full(&self) -> Vec<FullRecheck> {
        let schema = self.schema();
        let costly = self.0.rules.iter().zip(&self.0.reads).filter_map(|(rule, reads)| {
            let owner = schema.node(rule.owner);
            let (constraint, statement) = describe(owner, rule.check)?;
            let reason = reason(schema, rule, reads)?;
            Some(FullRecheck {
                node: rule.owner,
                path: owner.path(),
                statement,
                constraint,
                reason,
            })
        });
        costly.collect()
    }
}

/// `None` for the checks that reach beyond their host only through a `when`, which is listed.
fn describe(owner: Definition<'_>, check: Check) -> Option<(String, Option<KeptStatement>)> {
    let quoted = |keyword, text| format!("{keyword} \"{}\"", one_line(text));
    Some(match check {
        Check::Must(index) => {
            let must = owner.musts().get(index)?;
            (quoted("must", must.text()), Some(must.statement.clone()))
        }
        Check::When => {
            let all: Vec<_> = owner.all_whens().map(|when| quoted("when", when.text())).collect();
            (all.join(" and "), owner.all_whens().next().map(|when| when.statement.clone()))
        }
        Check::Reference => {
            let path = owner.ty()?.members().find_map(|member| match &member.kind {
                Kind::Leafref(leafref) => Some(quoted("path", leafref.path.source())),
                _ => None,
            });
            (
                path.unwrap_or_else(|| "require-instance".into()),
                owner.statement().map(|it| it.keep()),
            )
        }
        _ => return None,
    })
}

fn reason(schema: &Schema, rule: &Rule, reads: &Reads) -> Option<String> {
    if let Some(reason) = reads.unbounded {
        return Some(format!("{reason}, so every change rechecks it"));
    }
    let mut unlinked = reads.sets.iter().filter(|set| set.links.is_empty());
    let fans_out = |set: &InstanceSet| {
        let list = outermost_list_below(schema.node(rule.host), set.scope)?;
        let read = schema.node(set.node).path();
        Some(format!("a change to {read} rechecks it for every entry of {}", list.path()))
    };
    let scans = |set: &InstanceSet| {
        let node = schema.node(set.node);
        let list = outermost_list_below(node, set.scope).filter(|&list| list != node)?;
        let is_looked_up = reads
            .columns
            .iter()
            .any(|&column| schema.node(column).ancestors().any(|it| it == list));
        let is_scan = !matches!(rule.check, Check::Reference) && !is_looked_up;
        is_scan.then(|| format!("it may read {} in every entry of {}", node.path(), list.path()))
    };
    unlinked.clone().find_map(fans_out).or_else(|| unlinked.find_map(scans))
}

/// The outermost list or leaf-list at or above `node` that is deeper than `scope`.
fn outermost_list_below(node: Definition<'_>, scope: usize) -> Option<Definition<'_>> {
    let line = lineage(node);
    line.take_while(|&it| depth(it) > scope).filter(|it| node.schema().is_multiple(it.id())).last()
}
