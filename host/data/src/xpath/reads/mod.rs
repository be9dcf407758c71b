//! What an expression may read, worked out from the schema alone.
//!
//! The expression is run on [`InstanceSet`]s, in place of the instances themselves. The *host* is
//! the instance that the constraint is checked at. The result errs only towards reading more.

mod expression;
mod lists;
mod relevance;

use std::collections::BTreeSet;

use wasil_yang::value::Type;
use wasil_yang::xpath::XPath;
use wasil_yang::{NodeId, NodeKind, Schema};

pub(crate) use relevance::{BrokenBy, ConstantValues, Link, Restriction};

use super::FiledBy;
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
    pub links: Vec<Link>,
    pub restrictions: Vec<Restriction>,
    pub broken_by: BrokenBy,
    /// If set, instances that are filed alike stand in for each other. So only the first of them to
    /// come and the last to go matter.
    pub alike_if: Option<FiledBy>,
    /// Not the elements, but their texts or attributes.
    inside: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reads {
    /// Where the existence or the value of an instance matters.
    pub sets: BTreeSet<InstanceSet>,
    /// The user-ordered lists where the order of the entries matters.
    pub orders: BTreeSet<InstanceSet>,
    /// The nodes by which entries are looked up, where the order of their keys does not serve.
    pub columns: BTreeSet<(NodeId, FiledBy)>,
    /// The lists and leaf-lists of which an evaluation may visit every entry.
    pub scans: BTreeSet<NodeId>,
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
enum Usage {
    Existence,
    Content,
}

#[derive(Clone, Copy)]
struct Frame<'a> {
    xpath: &'a XPath,
    names: Names,
    current: &'a InstanceSet,
    /// Which changes to the nodes of the subexpression at hand can break the constraint.
    broken_by: BrokenBy,
}

impl Frame<'_> {
    fn broken_by_any_change(self) -> Self {
        Self { broken_by: BrokenBy::AnyChange, ..self }
    }
}

pub(crate) struct Analysis<'s> {
    schema: &'s Schema,
    host: InstanceSet,
    config_only: bool,
    reads: Reads,
    visits_left: usize,
    nesting: usize,
    /// The nodes whose `when` is being analysed. Evaluating it alters the tree.
    altered: Vec<Definition<'s>>,
    /// Whether the `when` of a default that something reads is being analysed. That is done only
    /// once, whatever else is altered when it is evaluated.
    is_inside_default: bool,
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
            altered: Vec::new(),
            is_inside_default: false,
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

    /// Selects subtrees with the filter `xpath`.
    pub fn selection(&mut self, xpath: &XPath) {
        let host = self.host.clone();
        let frame =
            Frame { xpath, names: Names::Any, current: &host, broken_by: BrokenBy::AnyChange };
        self.value(xpath.root(), &host, frame, Usage::Content);
    }

    /// Demands that `xpath` be true at the host.
    pub fn requirement(&mut self, xpath: &XPath, names: Names) {
        let host = self.host.clone();
        let frame = Frame { xpath, names, current: &host, broken_by: BrokenBy::Loss };
        self.value(xpath.root(), &host, frame, Usage::Existence);
    }

    /// Demands that the host's value have a target, as a leafref or an instance-identifier.
    pub fn reference(&mut self) {
        for target in self.deref(&self.host.clone(), Type::requires_instance, BrokenBy::Loss) {
            self.read(&target, BrokenBy::Loss);
        }
    }

    /// Looks at a descendant of the host with no list in between, or at its default.
    pub fn descendant(&mut self, node: Definition<'s>) {
        self.read(&self.host.at(node), BrokenBy::AnyChange);
    }

    /// Asks whether the datastore itself has a child of the host, or how many entries of it.
    pub fn stored_child(&mut self, child: Definition<'s>) {
        self.reads.sets.insert(self.host.at(child));
        self.may_visit(1);
    }

    /// Asks which cases are taken around a child of the host, and whether its `when`s hold.
    pub fn conditions_of_child(&mut self, child: Definition<'s>, broken_by: BrokenBy) {
        self.conditions(&self.host.clone(), child, broken_by);
    }

    /// Is checked only while the host exists, which it may begin to do without being written.
    pub fn existence_of_host(&mut self) {
        let mut node = self.schema.node(self.host.node);
        while let Some(parent) = data_parent(node).filter(|_| may_be_implicit(node)) {
            let above = InstanceSet::of_host(parent);
            self.conditions(&above, node, BrokenBy::Gain);
            if node.kind() == NodeKind::LeafList {
                self.reads.sets.insert(above.at(node));
            }
            node = parent;
        }
    }
}

/// Recording.
impl<'s> Analysis<'s> {
    fn read(&mut self, set: &InstanceSet, broken_by: BrokenBy) {
        let node = self.schema.node(set.node);
        let is_constant = self.schema.is_structural(set.node)
            && !set.inside
            && node.all_whens().next().is_none()
            && node.cases().next().is_none();
        let whole = InstanceSet { inside: false, broken_by, ..set.clone() };
        let is_new = is_constant || self.reads.sets.insert(whole.clone());
        if !is_new || !self.may_visit(1) {
            return;
        }
        let order_matters = broken_by == BrokenBy::AnyChange && set.alike_if.is_none();
        let mut line = whole.clone();
        while order_matters && self.depth(&line) > line.scope {
            if self.schema.node(line.node).is_user_ordered() {
                self.reads.orders.insert(line.clone());
            }
            let Some(above) = self.parent(&line) else { break };
            line = above;
        }
        if self.has_implicit_instances(set)
            && self.depth(set) > set.scope
            && let Some(parent) = self.parent(&whole)
        {
            let was_inside = std::mem::replace(&mut self.is_inside_default, true);
            self.conditions(&parent, node, broken_by);
            self.is_inside_default = was_inside;
            self.exists(&parent, broken_by);
        }
    }

    /// The host and its ancestors are known to exist.
    fn exists(&mut self, set: &InstanceSet, broken_by: BrokenBy) {
        if set.inside || self.depth(set) > set.scope {
            self.read(set, broken_by);
        }
    }

    /// Whether `set` may have an instance that the datastore lacks.
    fn has_implicit_instances(&self, set: &InstanceSet) -> bool {
        let node = self.schema.node(set.node);
        let excludes_default = |restriction: &Restriction| {
            restriction.column == set.node
                && !node.defaults().iter().any(|it| restriction.values.include(self.schema, it))
        };
        may_be_implicit(node) && !set.restrictions.iter().any(excludes_default)
    }

    /// Whether a `when` that is being analysed may hide instances of `node`, or put a dummy there.
    fn may_be_altered(&self, node: Definition<'_>) -> bool {
        if self.is_inside_default {
            return node.all_whens().next().is_some();
        }
        let mut open = self.altered.iter().flat_map(|it| it.all_whens());
        open.any(|when| node.all_whens().any(|it| it.statement.get() == when.statement.get()))
    }

    /// `broken_by` counts a `when` that turns true as a gain.
    fn conditions(&mut self, parent: &InstanceSet, child: Definition<'s>, broken_by: BrokenBy) {
        let choices = std::iter::once(child)
            .chain(child.ancestors().take_while(|it| it.kind().is_choice_or_case()));
        if let Some(outermost) = choices.filter(|it| it.kind() == NodeKind::Choice).last()
            && self.may_visit(outermost.data_children().count())
        {
            self.reads.sets.extend(outermost.data_children().map(|sibling| parent.at(sibling)));
        }
        self.altered.push(child);
        for when in child.all_whens() {
            let current =
                if when.context == child.id() { parent.at(child) } else { parent.clone() };
            let names = Names::of(child, self.schema.node(current.node), &when.xpath);
            let frame = Frame { xpath: &when.xpath, names, current: &current, broken_by };
            self.value(when.xpath.root(), &current, frame, Usage::Existence);
        }
        self.altered.pop();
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
        Self {
            node: node.id(),
            scope: depth(node),
            links: Vec::new(),
            restrictions: Vec::new(),
            broken_by: BrokenBy::AnyChange,
            alike_if: None,
            inside: false,
        }
    }

    /// The instances of a descendant.
    fn at(&self, node: Definition<'_>) -> Self {
        Self { node: node.id(), broken_by: BrokenBy::AnyChange, alike_if: None, ..self.clone() }
    }
}

/// The nearest list or leaf-list at or above `node`.
pub(crate) fn row_of(node: Definition<'_>) -> Option<Definition<'_>> {
    let mut line = lineage(node);
    line.find(|it| matches!(it.kind(), NodeKind::List | NodeKind::LeafList))
}

/// Whether the accessible tree may have an instance that the datastore lacks.
pub(crate) fn may_be_implicit(node: Definition<'_>) -> bool {
    node.schema().is_structural(node.id()) || !node.defaults().is_empty()
}
