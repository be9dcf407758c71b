//! What one user may do, by schema node.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use wasil_data::{Access, Cursor, Step, Tree, View};
use wasil_yang::{Node, NodeId, NodeKind, Schema};

use super::marks::{is_denied_by_default, is_reserved};
use super::pattern::Condition;
use super::policy::Policy;
use super::right::Right;

pub(crate) struct Permissions {
    schema: Arc<Schema>,
    /// None for a user who bypasses NACM.
    policy: Option<Policy>,
    /// By node id and right, filled in on demand.
    table: Box<[OnceLock<Box<ByRight>>]>,
}

type ByRight = [OnceLock<NodeVerdicts>; Right::ALL.len()];

/// All that is known of one right on one schema node before an instance is given.
#[derive(Default)]
struct NodeVerdicts {
    /// The rules that cover only some instances, in order.
    keyed: Vec<KeyedRule>,
    /// The verdict on the other instances.
    otherwise: bool,
    /// Whether the right holds here and on all nodes below, but for `exceptions`.
    is_open: bool,
    /// The conditions of the keyed rules that deny it here or below.
    exceptions: BTreeSet<Arc<[Condition]>>,
}

struct KeyedRule {
    conditions: Arc<[Condition]>,
    permits: bool,
}

impl Permissions {
    pub(super) fn new(schema: Arc<Schema>, policy: Option<Policy>) -> Self {
        let table = (0..schema.node_id_limit()).map(|_| OnceLock::new()).collect();
        Self { schema, policy, table }
    }

    pub fn schema(&self) -> &Arc<Schema> {
        &self.schema
    }

    pub fn is_unrestricted(&self) -> bool {
        self.policy.is_none()
    }

    /// Whether the node at `path` and all of its ancestors may be read.
    pub fn may_read(&self, path: &[Step]) -> bool {
        self.readable_depth(path) == path.len()
    }

    /// The part of `tree` that may be read.
    pub fn readable(&self, tree: &Tree) -> Tree {
        View { access: Some(&|at| self.sight(at)), ..View::new(&self.schema) }.all(tree)
    }

    /// Whether the rpc or action at `path` may be invoked.
    pub fn may_invoke(&self, path: &[Step]) -> bool {
        self.may_read(&path[..path.len().saturating_sub(1)]) && self.allows(Right::Exec, path)
    }

    /// Whether some instance of the node may be read.
    pub fn may_read_some(&self, node: NodeId) -> bool {
        self.allows_somewhere(Right::Read, node)
    }

    /// Whether some instance of the node may be created, changed or deleted.
    pub(super) fn may_write_some(&self, node: NodeId) -> bool {
        Right::WRITES.into_iter().any(|right| self.allows_somewhere(right, node))
    }

    fn allows_somewhere(&self, right: Right, node: NodeId) -> bool {
        let verdicts = self.verdicts(node, right);
        verdicts.is_some_and(|it| it.otherwise || it.keyed.iter().any(|rule| rule.permits))
    }

    /// How many of the first steps of `path` may be read.
    pub(super) fn readable_depth(&self, path: &[Step]) -> usize {
        if self.is_unrestricted() {
            return path.len();
        }
        let is_readable = |&depth: &usize| {
            let path = &path[..depth];
            let keys = path.last().map_or(&[][..], |step| self.schema.node(step.id).key_ids());
            self.allows(Right::Read, path)
                && keys.iter().all(|&key| self.allows_on(Right::Read, key, path))
        };
        (1..=path.len()).take_while(is_readable).count()
    }

    /// How much may be read of the node at `at`, whose ancestors may be.
    pub fn sight(&self, at: &Cursor) -> Access {
        if self.is_unrestricted() {
            return Access::Granted;
        }
        let path = at.path();
        if !self.allows(Right::Read, &path) {
            Access::Denied
        } else if self.allows_throughout(Right::Read, &path) {
            Access::Granted
        } else {
            Access::Partial
        }
    }

    /// The verdict of the rules on the node at `path` alone.
    pub(super) fn allows(&self, right: Right, path: &[Step]) -> bool {
        path.last().is_none_or(|step| self.allows_on(right, step.id, path))
    }

    /// The verdict on `node`, whose own and ancestors' keys are in `path`. A key that `path` lacks
    /// might be any, so it counts against the user.
    fn allows_on(&self, right: Right, node: NodeId, path: &[Step]) -> bool {
        let Some(verdicts) = self.verdicts(node, right) else { return self.is_unrestricted() };
        let matches = |rule: &&KeyedRule| {
            rule.conditions.iter().all(|it| it.holds(path).unwrap_or(!rule.permits))
        };
        verdicts.keyed.iter().find(matches).map_or(verdicts.otherwise, |rule| rule.permits)
    }

    /// Whether `right` is sure to hold at `path` and everywhere below it.
    pub(super) fn allows_throughout(&self, right: Right, path: &[Step]) -> bool {
        let node = path.last().map_or(NodeId::ROOT, |step| step.id);
        let is_elsewhere =
            |rule: &Arc<[Condition]>| rule.iter().any(|it| it.holds(path) == Some(false));
        self.verdicts(node, right)
            .is_some_and(|it| it.is_open && it.exceptions.iter().all(is_elsewhere))
    }

    fn verdicts(&self, id: NodeId, right: Right) -> Option<&NodeVerdicts> {
        let node = self.schema.get(id)?;
        let rights = self.table.get(id.index())?.get_or_init(Box::default);
        Some(rights[right as usize].get_or_init(|| self.work_out(node, right)))
    }

    fn work_out(&self, node: Node<'_>, right: Right) -> NodeVerdicts {
        let mut verdicts = match &self.policy {
            Some(policy) if !is_always_allowed(node) => own_verdicts(policy, node, right),
            _ => NodeVerdicts { otherwise: true, ..NodeVerdicts::default() },
        };
        verdicts.is_open = verdicts.otherwise && !is_reserved(node, right);
        let children = node.data_children().filter(|child| child.is_config() || !right.is_write());
        for child in children {
            if !verdicts.is_open {
                break;
            }
            let Some(below) = self.verdicts(child.id(), right) else { continue };
            verdicts.is_open = below.is_open;
            verdicts.exceptions.extend(below.exceptions.clone());
        }
        verdicts
    }
}

fn own_verdicts(policy: &Policy, node: Node<'_>, right: Right) -> NodeVerdicts {
    // A message's content goes with the message, unless it is marked.
    let is_message = |it: Node<'_>| it.kind() == NodeKind::Notification || it.kind().is_operation();
    let is_marked = is_denied_by_default(node, right);
    let message = node.ancestors().find(|&it| is_message(it));
    let goes_along = message.is_some_and(|it| !is_marked || is_denied_by_default(it, right));
    if goes_along || (!is_marked && policy.waives(right)) {
        return NodeVerdicts { otherwise: true, ..NodeVerdicts::default() };
    }
    let otherwise = !is_marked && policy.default_for(right);
    let mut verdicts = NodeVerdicts { otherwise, ..NodeVerdicts::default() };
    for rule in &policy.rules {
        let Some(cover) = rule.cover(node, right) else { continue };
        if cover.conditions.is_empty() {
            verdicts.otherwise = rule.permits;
            break;
        }
        let conditions: Arc<[Condition]> = cover.conditions.into();
        if !rule.permits {
            verdicts.exceptions.insert(Arc::clone(&conditions));
        }
        verdicts.keyed.push(KeyedRule { conditions, permits: rule.permits });
    }
    verdicts
}

/// RFC 8341 sections 3.4.4 and 3.4.6, step 3.
fn is_always_allowed(node: Node<'_>) -> bool {
    node.id() == NodeId::ROOT
        || matches!(
            (node.module().name.as_str(), node.name()),
            ("ietf-netconf", "close-session")
                | ("nc-notifications", "replayComplete" | "notificationComplete")
        )
}
