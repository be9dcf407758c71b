//! What an expression may read, worked out from the schema alone.
//!
//! The expression is run on [`Place`]s, each of which stands for a set of instances. The *host* is
//! the instance that the constraint is checked at. The result errs only towards reading more.

use std::collections::BTreeSet;

use smallvec::SmallVec;
use wasil_yang::value::{Kind, Type};
use wasil_yang::xpath::{Axis, Expr, Function, NodeTest, Path, Start, Step, XPath};
use wasil_yang::{NodeId, NodeKind, Schema};

use super::names::{Names, data_parent, depth};
use super::shape;
use crate::model::{Definition, Model};

/// How many places an analysis may visit, and how deep it may follow one `when` into the next.
const MAX_PLACES: usize = 200_000;
const MAX_NESTING: usize = 16;
const MAX_LINKS: usize = 4;

/// Some instances of one schema node.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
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
    pub places: BTreeSet<Place>,
    /// The user-ordered lists where the order of the entries matters.
    pub orders: BTreeSet<Place>,
    /// The leaves, other than keys, by which entries are looked up.
    pub columns: BTreeSet<NodeId>,
    /// Why anything at all may be read.
    pub unbounded: Option<&'static str>,
}

impl Reads {
    pub fn nodes(&self) -> Option<Vec<NodeId>> {
        let mut nodes: Vec<_> = self.places.iter().map(|place| place.node).collect();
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
    current: &'a Place,
}

pub(crate) struct Analysis<'s> {
    schema: &'s Schema,
    host: Place,
    config_only: bool,
    reads: Reads,
    visited: usize,
    nesting: usize,
}

/// What a constraint does.
impl<'s> Analysis<'s> {
    pub fn new(host: Definition<'s>, config_only: bool) -> Self {
        let (schema, host) = (host.schema(), Place::of_host(host));
        Self { schema, host, config_only, reads: Reads::default(), visited: 0, nesting: 0 }
    }

    pub fn finish(self) -> Reads {
        self.reads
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
            let above = Place::of_host(parent);
            self.conditions(&above, node);
            if node.kind() == NodeKind::LeafList {
                self.reads.places.insert(above.at(node));
            }
            node = parent;
        }
    }
}

/// Recording.
impl<'s> Analysis<'s> {
    fn read(&mut self, place: &Place) {
        let node = self.schema.node(place.node);
        let is_constant = self.schema.is_structural(place.node)
            && !place.inside
            && node.all_whens().next().is_none()
            && node.cases().next().is_none();
        let is_new =
            is_constant || self.reads.places.insert(Place { inside: false, ..place.clone() });
        if !is_new || !self.may_visit(1) {
            return;
        }
        let mut line = place.clone();
        while self.depth(&line) > line.scope {
            if self.schema.node(line.node).is_user_ordered() {
                self.reads.orders.insert(line.clone());
            }
            let Some(above) = self.parent(&line) else { break };
            line = above;
        }
        if may_be_implicit(node)
            && self.depth(place) > place.scope
            && let Some(parent) = self.parent(&Place { inside: false, ..place.clone() })
        {
            self.conditions(&parent, node);
            self.exists(&parent);
        }
    }

    /// The host and its ancestors are known to exist.
    fn exists(&mut self, place: &Place) {
        if place.inside || self.depth(place) > place.scope {
            self.read(place);
        }
    }

    fn conditions(&mut self, parent: &Place, child: Definition<'s>) {
        let choices = std::iter::once(child)
            .chain(child.ancestors().take_while(|it| it.kind().is_choice_or_case()));
        if let Some(outermost) = choices.filter(|it| it.kind() == NodeKind::Choice).last() {
            self.reads.places.extend(outermost.data_children().map(|sibling| parent.at(sibling)));
        }
        for when in child.all_whens() {
            let current =
                if when.context == child.id() { parent.at(child) } else { parent.clone() };
            let names = Names::of(child, self.schema.node(current.node), &when.xpath);
            self.nested(|this| {
                this.value(
                    when.xpath.root(),
                    &current,
                    Frame { names, current: &current },
                    Usage::Existence,
                );
            });
        }
    }

    fn nested(&mut self, analyse: impl FnOnce(&mut Self)) {
        if self.nesting == MAX_NESTING {
            return self.give_up("it depends on too long a chain of `when` conditions");
        }
        self.nesting += 1;
        analyse(self);
        self.nesting -= 1;
    }

    fn may_visit(&mut self, places: usize) -> bool {
        self.visited += places;
        if self.visited > MAX_PLACES {
            self.give_up("it reads too much of the schema");
        }
        self.reads.unbounded.is_none()
    }

    fn give_up(&mut self, reason: &'static str) {
        self.reads.unbounded.get_or_insert(reason);
    }
}

/// Running an expression.
impl<'s> Analysis<'s> {
    fn value(&mut self, expr: &Expr, focus: &Place, frame: Frame<'_>, usage: Usage) {
        for place in self.nodes(expr, focus, frame) {
            self.read(&place);
            if usage == Usage::Content && !place.inside {
                self.descendants(&place).iter().for_each(|below| self.read(below));
            }
        }
    }

    /// The places of a node-set, not yet recorded as read. Any other value has none.
    fn nodes(&mut self, expr: &Expr, focus: &Place, frame: Frame<'_>) -> Vec<Place> {
        let mut each = |operands: &mut dyn Iterator<Item = &Expr>, usage| {
            operands.for_each(|operand| self.value(operand, focus, frame, usage));
            Vec::new()
        };
        match expr {
            Expr::Literal(_) | Expr::Number(_) => Vec::new(),
            Expr::Or(all) | Expr::And(all) => each(&mut all.iter(), Usage::Existence),
            Expr::Chain(first, rest) => {
                each(&mut rest.iter().map(|(_, operand)| operand).chain([&**first]), Usage::Content)
            }
            Expr::Negate(operand) => each(&mut [&**operand].into_iter(), Usage::Content),
            Expr::Union(all) => all.iter().flat_map(|it| self.nodes(it, focus, frame)).collect(),
            Expr::Path(path) => self.path(path, focus, frame, None),
            Expr::Call(Function::Deref, arguments) => {
                let sources: Vec<_> =
                    arguments.iter().flat_map(|it| self.nodes(it, focus, frame)).collect();
                let targets: Vec<_> =
                    sources.iter().flat_map(|it| self.deref(it, |_| true)).collect();
                sources.iter().chain(&targets).for_each(|place| self.read(place));
                targets
            }
            Expr::Call(function, arguments) => {
                use Function::{Boolean, Count, LocalName, Name, NamespaceUri, Not};
                let ignores_content =
                    matches!(function, Boolean | Not | Count | LocalName | Name | NamespaceUri);
                each(
                    &mut arguments.iter(),
                    if ignores_content { Usage::Existence } else { Usage::Content },
                )
            }
        }
    }

    fn deref(&mut self, source: &Place, follows: fn(&Type) -> bool) -> Vec<Place> {
        let leaf = self.schema.node(source.node);
        let mut targets = Vec::new();
        for member in leaf.ty().into_iter().flat_map(Type::members).filter(|it| follows(it)) {
            match &member.kind {
                Kind::InstanceIdentifier { .. } => {
                    self.give_up("an instance-identifier may point anywhere")
                }
                Kind::Leafref(leafref) => {
                    let Some((path, target)) = leafref.path.as_path().zip(leafref.target.as_ref())
                    else {
                        continue;
                    };
                    let frame =
                        Frame { names: Names::of(leaf, leaf, &leafref.path), current: source };
                    let wanted = (self.schema.node(target.node), source);
                    targets.extend(self.path(path, source, frame, Some(wanted)));
                }
                _ => {}
            }
        }
        targets
    }

    /// With `wanted`, this is a leafref's path to a column that must equal the source's value.
    fn path(
        &mut self,
        path: &Path,
        focus: &Place,
        frame: Frame<'_>,
        wanted: Option<(Definition<'s>, &Place)>,
    ) -> Vec<Place> {
        let mut places = match &path.start {
            Start::Root => vec![Place::of_host(self.schema.root())],
            Start::Context => vec![focus.clone()],
            Start::Current => vec![frame.current.clone()],
            Start::Filter(nodes, predicates) => {
                let places = self.nodes(nodes, focus, frame);
                places.iter().for_each(|place| self.predicates(place, predicates, frame));
                places
            }
        };
        for step in &path.steps {
            let reached: BTreeSet<_> =
                places.iter().flat_map(|it| self.along(it, step, frame.names)).collect();
            places = reached.into_iter().collect();
            for place in &mut places {
                let list = self.schema.node(place.node);
                if step.axis == Axis::Child && !place.inside && self.schema.is_multiple(place.node)
                {
                    if let Some((column, source)) = wanted.filter(|it| row_of(it.0) == Some(list)) {
                        self.link(place, column, Some(source));
                    }
                    for equality in
                        shape::equalities(list, &step.predicates, frame.names).take(MAX_LINKS)
                    {
                        let probes = match equality.value {
                            Expr::Path(_) => self.nodes(equality.value, place, frame),
                            _ => Vec::new(),
                        };
                        self.link(
                            place,
                            equality.column,
                            probes.first().filter(|_| probes.len() == 1),
                        );
                    }
                }
                self.predicates(place, &step.predicates, frame);
            }
        }
        places
    }

    /// Notes that only those `entries` count whose `column` equals the `probe`.
    fn link(&mut self, entries: &mut Place, column: Definition<'s>, probe: Option<&Place>) {
        if !column.is_key() && column.kind() == NodeKind::Leaf {
            self.reads.columns.insert(column.id());
        }
        // A leaf-list's defaults come and go with entries of any value.
        let is_indexable = |leaf: Definition<'_>| match leaf.kind() {
            NodeKind::LeafList => leaf.defaults().is_empty(),
            kind => kind == NodeKind::Leaf,
        };
        let Some(probe) = probe.filter(|it| !it.inside && is_indexable(self.schema.node(it.node)))
        else {
            return;
        };
        let host = self.schema.node(self.host.node);
        let mut line = std::iter::successors(Some(host), |&node| data_parent(node));
        let tells_hosts_apart = line.any(|node| {
            self.schema.is_multiple(node.id())
                && (entries.scope + 1..=probe.scope).contains(&depth(node))
        });
        if tells_hosts_apart && is_indexable(column) && entries.links.len() < MAX_LINKS {
            let (list, column) = (entries.node, column.id());
            entries.links.push(Link { list, column, probe: probe.node, probe_scope: probe.scope });
        }
    }

    fn predicates(&mut self, place: &Place, predicates: &[Expr], frame: Frame<'_>) {
        for predicate in predicates {
            if shape::is_positional(predicate) {
                self.read(place);
            }
            self.value(predicate, place, frame, Usage::Existence);
        }
    }

    /// A step down records nothing: when a node comes or goes, so does all that is below it.
    fn along(&mut self, from: &Place, step: &Step, names: Names) -> Vec<Place> {
        if !self.may_visit(1) {
            return Vec::new();
        }
        let mut found = Vec::new();
        if matches!(step.axis, Axis::Itself | Axis::AncestorOrSelf | Axis::DescendantOrSelf) {
            found.push(from.clone());
        }
        match step.axis {
            Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf => {
                self.exists(from);
                let ancestors = std::iter::successors(self.parent(from), |it| self.parent(it));
                found.extend(ancestors.take(if step.axis == Axis::Parent {
                    1
                } else {
                    usize::MAX
                }));
            }
            Axis::Following | Axis::Preceding => {
                self.give_up("it uses the following or preceding axis")
            }
            Axis::Itself | Axis::Namespace => {}
            _ if from.inside => {}
            Axis::Attribute => return vec![Place { inside: true, ..from.clone() }],
            Axis::Child if let Some((module, name)) = step.child_name() => {
                let children = names.children(self.schema.node(from.node), module, name);
                return children.filter(|&it| self.sees(it)).map(|child| from.at(child)).collect();
            }
            Axis::Child => found = self.children(from),
            Axis::Descendant | Axis::DescendantOrSelf => found.extend(self.descendants(from)),
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                self.exists(from);
                found.extend(self.parent(from).iter().flat_map(|parent| self.children(parent)));
            }
        }
        found.retain(|place| match place.inside {
            true => matches!(step.test, NodeTest::Node | NodeTest::Text),
            false => names.element_passes(self.schema.node(place.node), &step.test),
        });
        found
    }

    fn parent(&self, place: &Place) -> Option<Place> {
        if place.inside {
            return Some(Place { inside: false, ..place.clone() });
        }
        let parent = data_parent(self.schema.node(place.node))?;
        let links = place.links.iter().copied().filter(|link| link.list != place.node).collect();
        Some(Place {
            node: parent.id(),
            scope: place.scope.min(depth(parent)),
            links,
            inside: false,
        })
    }

    fn children(&self, place: &Place) -> Vec<Place> {
        let node = self.schema.node(place.node);
        let text =
            node.ty().filter(|_| !place.inside).map(|_| Place { inside: true, ..place.clone() });
        node.data_children()
            .filter(|&it| self.sees(it))
            .map(|it| place.at(it))
            .chain(text)
            .collect()
    }

    fn descendants(&mut self, place: &Place) -> Vec<Place> {
        let mut found = self.children(place);
        let mut next = 0;
        while let Some(place) = found.get(next) {
            let children = self.children(place);
            found.extend(children);
            next += 1;
        }
        if self.may_visit(found.len()) { found } else { Vec::new() }
    }

    fn sees(&self, node: Definition<'_>) -> bool {
        node.is_config() || !self.config_only
    }

    fn depth(&self, place: &Place) -> usize {
        depth(self.schema.node(place.node))
    }
}

impl Place {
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
    let mut line = std::iter::successors(Some(node), |&it| data_parent(it));
    line.find(|it| matches!(it.kind(), NodeKind::List | NodeKind::LeafList))
}

/// Whether the accessible tree may have an instance that the datastore lacks.
fn may_be_implicit(node: Definition<'_>) -> bool {
    node.schema().is_structural(node.id()) || !node.defaults().is_empty()
}
