//! Running an expression on sets of instances.

use std::collections::BTreeSet;

use wasil_yang::NodeKind;
use wasil_yang::value::{Kind, Type};
use wasil_yang::xpath::{Axis, Expr, Function, NodeTest, Path, Start, Step};

use super::{Analysis, Frame, InstanceSet, Link, Usage, row_of};
use crate::model::{Definition, Model};
use crate::xpath::{Names, data_parent, depth, lineage, shape};

/// How many subexpressions may be open at once, those of the conditions of defaults included.
const MAX_NESTING: usize = 64;
const MAX_LINKS: usize = 4;

impl<'s> Analysis<'s> {
    pub(super) fn value(
        &mut self,
        expr: &Expr,
        focus: &InstanceSet,
        frame: Frame<'_>,
        usage: Usage,
    ) {
        if self.nesting == MAX_NESTING {
            return self
                .give_up("it nests too deeply, with the `when` conditions that it depends on");
        }
        self.nesting += 1;
        for set in self.nodes(expr, focus, frame) {
            self.read(&set);
            if usage == Usage::Content && !set.inside {
                self.descendants(&set).iter().for_each(|below| self.read(below));
            }
        }
        self.nesting -= 1;
    }

    /// The instances in a node-set, not yet recorded as read. Any other value has none.
    fn nodes(&mut self, expr: &Expr, focus: &InstanceSet, frame: Frame<'_>) -> Vec<InstanceSet> {
        if !self.may_visit(1) {
            return Vec::new();
        }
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
                sources.iter().chain(&targets).for_each(|set| self.read(set));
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

    pub(super) fn deref(
        &mut self,
        source: &InstanceSet,
        follows: fn(&Type) -> bool,
    ) -> Vec<InstanceSet> {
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
        focus: &InstanceSet,
        frame: Frame<'_>,
        wanted: Option<(Definition<'s>, &InstanceSet)>,
    ) -> Vec<InstanceSet> {
        let mut sets = match &path.start {
            Start::Root => vec![InstanceSet::of_host(self.schema.root())],
            Start::Context => vec![focus.clone()],
            Start::Current => vec![frame.current.clone()],
            Start::Filter(nodes, predicates) => {
                let sets = self.nodes(nodes, focus, frame);
                sets.iter().for_each(|set| self.predicates(set, predicates, frame));
                sets
            }
        };
        for step in &path.steps {
            let reached: BTreeSet<_> =
                sets.iter().flat_map(|it| self.along(it, step, frame.names)).collect();
            sets = reached.into_iter().collect();
            for set in &mut sets {
                let list = self.schema.node(set.node);
                if step.axis == Axis::Child && !set.inside && self.schema.is_multiple(set.node) {
                    if let Some((column, source)) = wanted.filter(|it| row_of(it.0) == Some(list)) {
                        self.link(set, column, Some(source));
                    }
                    for equality in
                        shape::equalities(list, &step.predicates, frame.names).take(MAX_LINKS)
                    {
                        let probes = match equality.value {
                            Expr::Path(_) => self.nodes(equality.value, set, frame),
                            _ => Vec::new(),
                        };
                        self.link(
                            set,
                            equality.column,
                            probes.first().filter(|_| probes.len() == 1),
                        );
                    }
                }
                self.predicates(set, &step.predicates, frame);
            }
        }
        sets
    }

    /// Notes that only those `entries` count whose `column` equals the `probe`.
    fn link(
        &mut self,
        entries: &mut InstanceSet,
        column: Definition<'s>,
        probe: Option<&InstanceSet>,
    ) {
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
        let mut line = lineage(host);
        let tells_hosts_apart = line.any(|node| {
            self.schema.is_multiple(node.id())
                && (entries.scope + 1..=probe.scope).contains(&depth(node))
        });
        if tells_hosts_apart && is_indexable(column) && entries.links.len() < MAX_LINKS {
            let (list, column) = (entries.node, column.id());
            entries.links.push(Link { list, column, probe: probe.node, probe_scope: probe.scope });
        }
    }

    fn predicates(&mut self, set: &InstanceSet, predicates: &[Expr], frame: Frame<'_>) {
        for predicate in predicates {
            if shape::is_positional(predicate) {
                self.read(set);
            }
            self.value(predicate, set, frame, Usage::Existence);
        }
    }

    /// A step down records nothing: when a node comes or goes, so does all that is below it.
    fn along(&mut self, from: &InstanceSet, step: &Step, names: Names) -> Vec<InstanceSet> {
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
            Axis::Attribute => return vec![InstanceSet { inside: true, ..from.clone() }],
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
        self.may_visit(found.len());
        found.retain(|set| match set.inside {
            true => matches!(step.test, NodeTest::Node | NodeTest::Text),
            false => names.element_passes(self.schema.node(set.node), &step.test),
        });
        found
    }

    pub(super) fn parent(&self, set: &InstanceSet) -> Option<InstanceSet> {
        if set.inside {
            return Some(InstanceSet { inside: false, ..set.clone() });
        }
        let parent = data_parent(self.schema.node(set.node))?;
        let links = set.links.iter().copied().filter(|link| link.list != set.node).collect();
        Some(InstanceSet {
            node: parent.id(),
            scope: set.scope.min(depth(parent)),
            links,
            inside: false,
        })
    }

    fn children(&self, set: &InstanceSet) -> Vec<InstanceSet> {
        let node = self.schema.node(set.node);
        let text =
            node.ty().filter(|_| !set.inside).map(|_| InstanceSet { inside: true, ..set.clone() });
        node.data_children().filter(|&it| self.sees(it)).map(|it| set.at(it)).chain(text).collect()
    }

    fn descendants(&mut self, set: &InstanceSet) -> Vec<InstanceSet> {
        let mut found = if self.may_visit(1) { self.children(set) } else { Vec::new() };
        let mut next = 0;
        while let Some(set) = found.get(next) {
            let children = self.children(set);
            found.extend(children);
            next += 1;
        }
        if self.may_visit(found.len()) { found } else { Vec::new() }
    }

    fn sees(&self, node: Definition<'_>) -> bool {
        node.is_config() || !self.config_only
    }

    pub(super) fn depth(&self, set: &InstanceSet) -> usize {
        depth(self.schema.node(set.node))
    }
}
