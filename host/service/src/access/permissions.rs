//! What one user may do, by schema node.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use wasil_data::{Access, Cursor, Step, Tree, View};
use wasil_yang::{Node, NodeId, NodeKind, Schema};

use super::keyed_rules::KeyedRules;
use super::marks::{is_denied_by_default, is_reserved};
use super::policy::Policy;
use super::right::Right;

pub(crate) struct Permissions {
    schema: Arc<Schema>,
    /// None for a user who bypasses NACM.
    policy: Option<Policy>,
    /// By node id and right, filled in on demand.
    table: Box<[OnceLock<Box<ByRight>>]>,
    /// Most nodes have the same rules as their parent, and share what is made of them.
    rule_sets: Mutex<FxHashMap<Vec<AnchoredRule>, Arc<RuleSet>>>,
}

type ByRight = [OnceLock<NodeVerdicts>; Right::ALL.len()];

/// A rule's rank, and the schema node that its path names.
type AnchoredRule = (usize, NodeId);

/// The rules that concern one right on a schema node.
#[derive(Default)]
struct RuleSet {
    /// Those that cover only some instances.
    keyed: KeyedRules,
    /// Whether the first that covers all instances permits. No later rule counts.
    otherwise: Option<bool>,
}

/// All that is known of one right on one schema node before an instance is given.
#[derive(Default)]
struct NodeVerdicts {
    rules: Option<Arc<RuleSet>>,
    /// The verdict on the instances that no keyed rule covers.
    otherwise: bool,
    /// Whether the verdict on an instance is also the verdict on all below it.
    is_uniform: bool,
    /// Whether the right holds here and on all nodes below, but for `exceptions`.
    is_open: bool,
    /// The sets with keyed rules that deny it here or below.
    exceptions: Vec<Arc<RuleSet>>,
}

impl NodeVerdicts {
    fn allows(&self, path: &[Step]) -> bool {
        self.rules.as_ref().and_then(|it| it.keyed.verdict(path)).unwrap_or(self.otherwise)
    }

    fn is_open_at(&self, path: &[Step]) -> bool {
        self.is_open && !self.exceptions.iter().any(|rules| rules.keyed.may_deny(path))
    }

    fn has_the_rules_of(&self, other: &Self) -> bool {
        self.otherwise == other.otherwise
            && self.rules.as_ref().map(Arc::as_ptr) == other.rules.as_ref().map(Arc::as_ptr)
    }

    fn add_exception(&mut self, rules: &Arc<RuleSet>) {
        if !self.exceptions.iter().any(|known| Arc::ptr_eq(known, rules)) {
            self.exceptions.push(Arc::clone(rules));
        }
    }
}

impl Permissions {
    pub(super) fn new(schema: Arc<Schema>, policy: Option<Policy>) -> Self {
        let table = (0..schema.node_id_limit()).map(|_| OnceLock::new()).collect();
        Self { schema, policy, table, rule_sets: Mutex::default() }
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
        verdicts.is_some_and(|it| {
            it.otherwise || it.rules.as_ref().is_some_and(|it| it.keyed.has_permits())
        })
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
        match self.verdicts(at.id().unwrap_or(NodeId::ROOT), Right::Read) {
            Some(it) if it.allows(&path) => match it.is_uniform || it.is_open_at(&path) {
                true => Access::Granted,
                false => Access::Partial,
            },
            _ => Access::Denied,
        }
    }

    /// The verdict of the rules on the node at `path` alone.
    pub(super) fn allows(&self, right: Right, path: &[Step]) -> bool {
        path.last().is_none_or(|step| self.allows_on(right, step.id, path))
    }

    /// The verdict on `node`, whose own and ancestors' keys are in `path`. A key that `path` lacks
    /// might be any, so it counts against the user.
    fn allows_on(&self, right: Right, node: NodeId, path: &[Step]) -> bool {
        self.verdicts(node, right).map_or(self.is_unrestricted(), |it| it.allows(path))
    }

    /// Whether `right` is sure to hold at `path` and everywhere below it.
    pub(super) fn allows_throughout(&self, right: Right, path: &[Step]) -> bool {
        let node = path.last().map_or(NodeId::ROOT, |step| step.id);
        self.verdicts(node, right).is_some_and(|it| match it.is_uniform {
            true => it.allows(path),
            false => it.is_open_at(path),
        })
    }

    fn verdicts(&self, id: NodeId, right: Right) -> Option<&NodeVerdicts> {
        let node = self.schema.get(id)?;
        let rights = self.table.get(id.index())?.get_or_init(Box::default);
        Some(rights[right as usize].get_or_init(|| self.work_out(node, right)))
    }

    fn work_out(&self, node: Node<'_>, right: Right) -> NodeVerdicts {
        let mut verdicts = match &self.policy {
            Some(policy) if !is_always_allowed(node) => self.own_verdicts(policy, node, right),
            _ => NodeVerdicts { otherwise: true, ..NodeVerdicts::default() },
        };
        verdicts.is_uniform = !is_reserved(node, right);
        verdicts.is_open = verdicts.otherwise && verdicts.is_uniform;
        let children = node.data_children().filter(|child| child.is_config() || !right.is_write());
        for child in children {
            if !verdicts.is_open && !verdicts.is_uniform {
                break;
            }
            let Some(below) = self.verdicts(child.id(), right) else { continue };
            verdicts.is_uniform &= below.is_uniform && below.has_the_rules_of(&verdicts);
            verdicts.is_open &= below.is_open;
            below.exceptions.iter().for_each(|rules| verdicts.add_exception(rules));
        }
        verdicts
    }

    fn own_verdicts(&self, policy: &Policy, node: Node<'_>, right: Right) -> NodeVerdicts {
        // A message's content goes with the message, unless it is marked.
        let is_message =
            |it: Node<'_>| it.kind() == NodeKind::Notification || it.kind().is_operation();
        let is_marked = is_denied_by_default(node, right);
        let message = node.ancestors().find(|&it| is_message(it));
        let goes_along = message.is_some_and(|it| !is_marked || is_denied_by_default(it, right));
        if goes_along || (!is_marked && policy.waives(right)) {
            return NodeVerdicts { otherwise: true, ..NodeVerdicts::default() };
        }
        let rules = self.rule_set(policy, node, right);
        NodeVerdicts {
            otherwise: rules.otherwise.unwrap_or(!is_marked && policy.default_for(right)),
            exceptions: rules.keyed.has_denials().then(|| Arc::clone(&rules)).into_iter().collect(),
            rules: Some(rules),
            ..NodeVerdicts::default()
        }
    }

    fn rule_set(&self, policy: &Policy, node: Node<'_>, right: Right) -> Arc<RuleSet> {
        let line = std::iter::successors(Some(node), |it| it.data_parent());
        let mut line: Vec<_> = line.filter(|it| it.id() != NodeId::ROOT).collect();
        line.reverse();
        let ranked = policy.rules.iter().enumerate();
        let anchored: Vec<_> =
            ranked.filter_map(|(rank, rule)| Some((rank, rule.anchor(&line, right)?))).collect();
        if let Some(known) = self.rule_sets.lock().get(&anchored) {
            return Arc::clone(known);
        }
        let mut set = RuleSet::default();
        for &(rank, _) in &anchored {
            let Some(rule) = policy.rules.get(rank) else { continue };
            let Some(cover) = rule.cover(&line) else { continue };
            if cover.conditions.is_empty() {
                set.otherwise = Some(rule.permits);
                break;
            }
            set.keyed.add(rank, &cover.conditions, rule.permits);
        }
        Arc::clone(self.rule_sets.lock().entry(anchored).or_insert_with(|| Arc::new(set)))
    }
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
