//! What the analysis of the constraints can tell others: what each reads, and which are costly.

use std::cell::LazyCell;
use std::fmt;

use wasil_yang::value::Kind;
use wasil_yang::{KeptStatement, ModuleId, NodeId, Schema};

use super::Validator;
use super::errors::one_line;
use super::instance_targets::conditional_targets;
use super::rule::{Check, Effort, Rule};
use crate::model::{Definition, Model};
use crate::xpath::reads::{BrokenBy, ConstantValues, InstanceSet, Reads};
use crate::xpath::{FiledBy, depth, lineage};

const POINTS_AT_A_CONDITIONAL_DEFAULT: &str = "every change rechecks each instance-identifier that \
    names a position, or a default that depends on a condition";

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
        let has_conditional_targets = LazyCell::new(|| !conditional_targets(schema).is_empty());
        let costly =
            self.0.rules.iter().zip(&self.0.reads).enumerate().filter_map(|(id, (rule, reads))| {
                let owner = schema.node(rule.owner);
                let (constraint, statement) = describe(owner, rule.check)?;
                let reason = match self.0.instance_references.binary_search_by_key(&id, |it| it.0) {
                    Ok(_) => {
                        has_conditional_targets.then(|| POINTS_AT_A_CONDITIONAL_DEFAULT.into())?
                    }
                    Err(_) => reason(schema, rule, reads)?,
                };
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
    let mut sets: Vec<_> = reads.sets.iter().collect();
    // The causes that a reader can best recognise come first.
    sets.sort_by_key(|set| (set.alike_if.is_some(), schema.node(set.node).is_key()));
    let (plain, with_stand_ins) = sets.split_at(sets.partition_point(|it| it.alike_if.is_none()));
    let fan_out = |sets: &[&InstanceSet]| sets.iter().find_map(|set| fan_out(schema, rule, set));
    fan_out(plain).or_else(|| scan(schema, reads)).or_else(|| fan_out(with_stand_ins))
}

/// How a change to one of `set` reaches hosts that do not name it.
fn fan_out(schema: &Schema, rule: &Rule, set: &InstanceSet) -> Option<String> {
    let node = schema.node(set.node);
    // The key of an entry around the host lasts as long as the host does.
    if node.is_key() && depth(node) <= set.scope + 1 {
        return None;
    }
    if set.restrictions.iter().any(|it| it.values == ConstantValues::Nothing) {
        return None;
    }
    let scope = set.links.iter().map(|link| link.probe_scope).fold(set.scope, usize::max);
    let (read, hosts) = (node.path(), outermost_list_below(schema.node(rule.host), scope)?.path());
    let kind = match set.alike_if {
        Some(FiledBy::Text) => " with some value",
        _ => "",
    };
    let change = match (&set.alike_if, set.broken_by) {
        (None, _) => format!("a change to {read}"),
        (Some(_), BrokenBy::Loss) => format!("losing the last {read}{kind}"),
        (Some(_), BrokenBy::Gain) => format!("gaining the first {read}{kind}"),
        (Some(_), BrokenBy::AnyChange) => {
            format!("gaining the first or losing the last {read}{kind}")
        }
    };
    Some(format!("{change} rechecks it for every entry of {hosts}"))
}

fn scan(schema: &Schema, reads: &Reads) -> Option<String> {
    let list = schema.node(*reads.scans.first()?);
    let mut read = reads.sets.iter().map(|set| schema.node(set.node));
    Some(match read.find(|node| node.ancestors().any(|it| it == list)) {
        Some(node) => format!("it may read {} in every entry of {}", node.path(), list.path()),
        None => format!("it may read every entry of {}", list.path()),
    })
}

/// The outermost list or leaf-list at or above `node` that is deeper than `scope`.
fn outermost_list_below(node: Definition<'_>, scope: usize) -> Option<Definition<'_>> {
    let line = lineage(node);
    line.take_while(|&it| depth(it) > scope).filter(|it| node.schema().is_multiple(it.id())).last()
}
