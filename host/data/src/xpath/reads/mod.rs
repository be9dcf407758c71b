//! What an expression may read, worked out from the schema alone.
//!
//! The expression is run on [`InstanceSet`]s, in place of the instances themselves. The *host* is
//! the instance that the constraint is checked at. The result errs only towards reading more.

mod expression;

use std::collections::BTreeSet;

use smallvec::SmallVec;
use wasil_yang::value::Type;
use wasil_yang::xpath::XPath;
use wasil_yang::{NodeId, NodeKind, Schema};

use super::names::{Names, data_parent, depth, lineage};
use crate::model::{Definition, Model};

/// How many sets of instances one analysis may visit.
pub(crate) const MAX_VISITS: usize = 200_000;

/// Some instances of one schema node.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct InstanceSet {
    pub node: NodeId,
    /// They are at or below the host's ancestor at this depth.
    pub scope: usize,
    pub links: SmallVec<[Link; 1]>,
    /// Not the elements, but their texts or attributes.
    inside: bool,
}

/// The instances are in an entry of `list` whose `column` equals a `probe` near the host. So a
/// change to one matters only to the hosts that an index of the probes gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Link {
    pub list: NodeId,
    pub column: NodeId,
    pub probe: NodeId,
    /// The probe is at or below the host's ancestor at this depth.
    pub probe_scope: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reads {
    /// Where the existence or the value of an instance matters.
    pub sets: BTreeSet<InstanceSet>,
    /// The user-ordered lists where the order of the entries matters.
    pub orders: BTreeSet<InstanceSet>,
    /// The leaves, other than keys, by which entries are looked up.
    pub columns: BTreeSet<NodeId>,
    /// Why anything at all may be read.
    pub unbounded: Option<&'static str>,
}

impl Reads {
    pub fn nodes(&self) -> Option<Vec<NodeId>> {
        let mut nodes: Vec<_> = self.sets.iter().map(|set| set.node).collect();
        nodes.dedup();
        self.unbounded.is_none().then_some(nodes)
    }
}

/// What is done with a node-set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Usage {
    Existence,
    Content,
}

#[derive(Clone, Copy)]
struct Frame<'a> {
    names: Names,
    current: &'a InstanceSet,
}

pub(crate) struct Analysis<'s> {
    schema: &'s Schema,
    host: InstanceSet,
    config_only: bool,
    reads: Reads,
    visits_left: usize,
    nesting: usize,
}

/// What a constraint does.
impl<'s> Analysis<'s> {
    pub fn new(host: Definition<'s>, config_only: bool, max_visits: usize) -> Self {
        let (schema, host) = (host.schema(), InstanceSet::of_host(host));
        Self {
            schema,
            host,
            config_only,
            reads: Reads::default(),
            visits_left: max_visits,
            nesting: 0,
        }
    }

    pub fn visits_left(&self) -> usize {
        self.visits_left
    }

    pub fn finish(self) -> Reads {
        match self.reads.unbounded {
            Some(_) => Reads { sets: BTreeSet::new(), orders: BTreeSet::new(), ..self.reads },
            None => self.reads,
        }
    }

    /// Evaluates `xpath` at the host.
    pub fn expression(&mut self, xpath: &XPath, names: Names, usage: Usage) {
        let host = self.host.clone();
        self.value(xpath.root(), &host, Frame { names, current: &host }, usage);
    }

    /// Follows the host's value, as a leafref or an instance-identifier.
    pub fn reference(&mut self) {
        for target in self.deref(&self.host.clone(), Type::requires_instance) {
            self.read(&target);
        }
    }

    /// Looks at a descendant of the host with no list in between, or at one of its child lists.
    pub fn descendant(&mut self, node: Definition<'s>) {
        self.read(&self.host.at(node));
    }

    /// Asks which cases are taken around a child of the host, and whether its `when`s hold.
    pub fn conditions_of_child(&mut self, child: Definition<'s>) {
        self.conditions(&self.host.clone(), child);
    }

    /// Is checked only while the host exists, which it may begin to do without being written.
    pub fn existence_of_host(&mut self) {
        let mut node = self.schema.node(self.host.node);
        while let Some(parent) = data_parent(node).filter(|_| may_be_implicit(node)) {
            let above = InstanceSet::of_host(parent);
            self.conditions(&above, node);
            if node.kind() == NodeKind::LeafList {
                self.reads.sets.insert(above.at(node));
            }
            node = parent;
        }
    }
}

/// Recording.
impl<'s> Analysis<'s> {
    fn read(&mut self, set: &InstanceSet) {
        let node = self.schema.node(set.node);
        let is_constant = self.schema.is_structural(set.node)
            && !set.inside
            && node.all_whens().next().is_none()
            && node.cases().next().is_none();
        let is_new =
            is_constant || self.reads.sets.insert(InstanceSet { inside: false, ..set.clone() });
        if !is_new || !self.may_visit(1) {
            return;
        }
        let mut line = set.clone();
        while self.depth(&line) > line.scope {
            if self.schema.node(line.node).is_user_ordered() {
                self.reads.orders.insert(line.clone());
            }
            let Some(above) = self.parent(&line) else { break };
            line = above;
        }
        if may_be_implicit(node)
            && self.depth(set) > set.scope
            && let Some(parent) = self.parent(&InstanceSet { inside: false, ..set.clone() })
        {
            self.conditions(&parent, node);
            self.exists(&parent);
        }
    }

    /// The host and its ancestors are known to exist.
    fn exists(&mut self, set: &InstanceSet) {
        if set.inside || self.depth(set) > set.scope {
            self.read(set);
        }
    }

    fn conditions(&mut self, parent: &InstanceSet, child: Definition<'s>) {
        let choices = std::iter::once(child)
            .chain(child.ancestors().take_while(|it| it.kind().is_choice_or_case()));
        if let Some(outermost) = choices.filter(|it| it.kind() == NodeKind::Choice).last()
            && self.may_visit(outermost.data_children().count())
        {
            self.reads.sets.extend(outermost.data_children().map(|sibling| parent.at(sibling)));
        }
        for when in child.all_whens() {
            let current =
                if when.context == child.id() { parent.at(child) } else { parent.clone() };
            let names = Names::of(child, self.schema.node(current.node), &when.xpath);
            let frame = Frame { names, current: &current };
            self.value(when.xpath.root(), &current, frame, Usage::Existence);
        }
    }

    fn may_visit(&mut self, sets: usize) -> bool {
        self.visits_left = self.visits_left.saturating_sub(sets);
        if self.visits_left == 0 {
            self.give_up("it reads too much of the schema");
        }
        self.reads.unbounded.is_none()
    }

    fn give_up(&mut self, reason: &'static str) {
        self.reads.unbounded.get_or_insert(reason);
    }
}

impl InstanceSet {
    /// The host, or one of its ancestors.
    fn of_host(node: Definition<'_>) -> Self {
        Self { node: node.id(), scope: depth(node), links: SmallVec::new(), inside: false }
    }

    /// The instances of a descendant.
    fn at(&self, node: Definition<'_>) -> Self {
        Self { node: node.id(), ..self.clone() }
    }
}

/// The nearest list or leaf-list at or above `node`.
pub(crate) fn row_of(node: Definition<'_>) -> Option<Definition<'_>> {
    let mut line = lineage(node);
    line.find(|it| matches!(it.kind(), NodeKind::List | NodeKind::LeafList))
}

/// Whether the accessible tree may have an instance that the datastore lacks.
fn may_be_implicit(node: Definition<'_>) -> bool {
    node.schema().is_structural(node.id()) || !node.defaults().is_empty()
}
