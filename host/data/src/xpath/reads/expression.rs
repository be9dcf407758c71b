//! Running an expression on sets of instances.

use std::collections::BTreeSet;

use wasil_yang::value::{Kind, Type};
use wasil_yang::xpath::{Axis, Expr, Function, NodeTest, Path, Start, Step, ValueKind};

use super::lists::{Operand, Question};
use super::{Analysis, BrokenBy, Frame, InstanceSet, Usage};
use crate::model::{Definition, Model};

use crate::xpath::search::Derivation;
use crate::xpath::{FiledBy, Names, data_parent, depth, shape};

/// How many subexpressions may be open at once, those of the conditions of defaults included.
const MAX_NESTING: usize = 64;

impl<'s> Analysis<'s> {
    pub(super) fn value(
        &mut self,
        expr: &Expr,
        focus: &InstanceSet,
        frame: Frame<'_>,
        usage: Usage,
    ) {
        let question = (usage == Usage::Existence).then_some(Question::Existence);
        self.ask(expr, focus, frame, usage, question.as_ref());
    }

    /// Reads `expr`, of which nothing but the answer to `question` is used, if there is one.
    fn ask(
        &mut self,
        expr: &Expr,
        focus: &InstanceSet,
        frame: Frame<'_>,
        usage: Usage,
        question: Option<&Question<'_>>,
    ) {
        if self.nesting == MAX_NESTING {
            return self
                .give_up("it nests too deeply, with the `when` conditions that it depends on");
        }
        self.nesting += 1;
        let frame =
            if shape::depends_on_order(expr) { frame.broken_by_any_change() } else { frame };
        let sets = match expr {
            Expr::Path(path) => self.path(path, focus, frame, question),
            _ => self.nodes(expr, focus, frame),
        };
        for set in sets {
            self.read(&set, frame.broken_by);
            // A leaf's text comes and goes with its value.
            if usage == Usage::Content && !set.inside && self.schema.node(set.node).ty().is_none() {
                self.descendants(&set)
                    .iter()
                    .for_each(|below| self.read(below, BrokenBy::AnyChange));
            }
        }
        self.nesting -= 1;
    }

    /// The instances in a node-set, not yet recorded as read. Any other value has none.
    pub(super) fn nodes(
        &mut self,
        expr: &Expr,
        focus: &InstanceSet,
        frame: Frame<'_>,
    ) -> Vec<InstanceSet> {
        if !self.may_visit(1) {
            return Vec::new();
        }
        match expr {
            Expr::Union(all) => {
                return all.iter().flat_map(|it| self.nodes(it, focus, frame)).collect();
            }
            Expr::Path(path) => return self.path(path, focus, frame, None),
            Expr::Call(Function::Deref, arguments) => {
                let any_change = BrokenBy::AnyChange;
                let sources: Vec<_> =
                    arguments.iter().flat_map(|it| self.nodes(it, focus, frame)).collect();
                let targets: Vec<_> =
                    sources.iter().flat_map(|it| self.deref(it, |_| true, any_change)).collect();
                sources.iter().chain(&targets).for_each(|set| self.read(set, any_change));
                return targets;
            }
            Expr::Literal(_) | Expr::Number(_) => {}
            Expr::Or(all) | Expr::And(all) => {
                all.iter().for_each(|it| self.value(it, focus, frame, Usage::Existence))
            }
            Expr::Chain(first, rest) => match rest.as_slice() {
                [(operator, second)] if operator.is_comparison() => {
                    self.comparison(expr, [first, second], focus, frame)
                }
                _ => self.contents(rest.iter().map(|it| &it.1).chain([&**first]), focus, frame),
            },
            Expr::Negate(operand) => self.contents([&**operand], focus, frame),
            Expr::Call(function, arguments) => self.call(*function, arguments, focus, frame),
        }
        Vec::new()
    }

    /// Reads operands that are converted to a string or a number.
    fn contents<'x>(
        &mut self,
        operands: impl IntoIterator<Item = &'x Expr>,
        focus: &InstanceSet,
        frame: Frame<'_>,
    ) {
        for operand in operands {
            self.value(operand, focus, frame.broken_by_any_change(), Usage::Content);
        }
    }

    /// A comparison asks whether a node-set has a node that fits, unless it is with a boolean.
    fn comparison(
        &mut self,
        expr: &Expr,
        sides: [&Expr; 2],
        focus: &InstanceSet,
        frame: Frame<'_>,
    ) {
        if sides.iter().any(|side| side.kind() == ValueKind::Boolean) {
            return self.contents(sides, focus, frame);
        }
        let [context, current] = [focus, frame.current].map(|it| self.schema.node(it.node));
        let gives_many = |side: &Expr| {
            side.as_path()
                .is_some_and(|it| shape::crosses_whole_list(it, context, current, frame.names))
        };
        let searched_for = shape::searched_side(expr, context, current, frame.names)
            .map(|(_, other)| other)
            .filter(|other| !gives_many(other));
        for side in sides {
            match searched_for.filter(|&other| !std::ptr::eq(other, side)) {
                Some(other) => {
                    let question =
                        Question::Equality(self.operand(other, focus, frame), other.kind());
                    self.ask(side, focus, frame, Usage::Content, Some(&question));
                }
                None if side.kind() == ValueKind::NodeSet => {
                    self.value(side, focus, frame, Usage::Content)
                }
                None => self.contents([side], focus, frame),
            }
        }
    }

    fn call(
        &mut self,
        function: Function,
        arguments: &[Expr],
        focus: &InstanceSet,
        frame: Frame<'_>,
    ) {
        use Function as F;
        let any_change = frame.broken_by_any_change();
        match (function, arguments) {
            (F::Boolean, [only]) => self.value(only, focus, frame, Usage::Existence),
            (F::Not, [only]) => {
                let negated = Frame { broken_by: frame.broken_by.negated(), ..frame };
                self.value(only, focus, negated, Usage::Existence)
            }
            (F::Count, [only]) => {
                self.ask(only, focus, any_change, Usage::Existence, Some(&Question::Count))
            }
            (F::LocalName | F::Name | F::NamespaceUri, [only]) => {
                self.ask(only, focus, any_change, Usage::Existence, None)
            }
            (F::DerivedFrom | F::DerivedFromOrSelf, [nodes, base]) => {
                let question = Question::Derivation(match base {
                    Expr::Literal(name) => {
                        Derivation::named(self.schema, frame.xpath, name, function)
                    }
                    _ => None,
                });
                self.ask(nodes, focus, frame, Usage::Content, Some(&question));
                self.contents([base], focus, frame);
            }
            _ => self.contents(arguments, focus, frame),
        }
    }

    /// The targets of the members of a reference's type that it `follows`. Only a reference that
    /// asks for no more than some target is broken by losses alone.
    pub(super) fn deref(
        &mut self,
        source: &InstanceSet,
        follows: fn(&Type) -> bool,
        broken_by: BrokenBy,
    ) -> Vec<InstanceSet> {
        let leaf = self.schema.node(source.node);
        let mut targets = Vec::new();
        for member in leaf.ty().into_iter().flat_map(Type::members).filter(|it| follows(it)) {
            match &member.kind {
                Kind::InstanceIdentifier { .. } => {
                    self.give_up("an instance-identifier may point anywhere")
                }
                Kind::Leafref(leafref) if leafref.target.is_some() => {
                    let Some(path) = leafref.path.as_path() else { continue };
                    let (xpath, names) = (&*leafref.path, Names::of(leaf, leaf, &leafref.path));
                    let frame = Frame { xpath, names, current: source, broken_by };
                    let value = Operand::Probe(source.clone(), FiledBy::Text);
                    let question = Question::Equality(value, ValueKind::NodeSet);
                    targets.extend(self.path(path, source, frame, Some(&question)));
                }
                _ => {}
            }
        }
        if broken_by == BrokenBy::AnyChange {
            targets.iter_mut().for_each(|target| target.alike_if = None);
        }
        targets
    }

    fn path(
        &mut self,
        path: &Path,
        focus: &InstanceSet,
        frame: Frame<'_>,
        question: Option<&Question<'_>>,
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
        let (_, searched) = shape::split_at_search(path);
        let mut steps = path.steps.as_slice();
        while let [step, rest @ ..] = steps
            && !sets.is_empty()
        {
            let reached: BTreeSet<_> =
                sets.iter().flat_map(|it| self.along(it, step, frame.names)).collect();
            sets = reached.into_iter().collect();
            let search = question.filter(|_| rest.len() < searched.len()).map(|it| (rest, it));
            for set in &mut sets {
                if step.axis == Axis::Child && !set.inside && self.schema.is_multiple(set.node) {
                    self.enter_list(set, step, search, frame);
                }
                self.predicates(set, &step.predicates, frame);
            }
            steps = rest;
        }
        for set in &mut sets {
            set.alike_if = question.and_then(|it| self.index_of_likes(set, searched, it));
        }
        sets
    }

    fn predicates(&mut self, set: &InstanceSet, predicates: &[Expr], frame: Frame<'_>) {
        for predicate in predicates {
            if shape::is_positional(predicate) {
                self.read(set, BrokenBy::AnyChange);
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
                self.exists(from, BrokenBy::AnyChange);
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
                self.exists(from, BrokenBy::AnyChange);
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
        let mut above = InstanceSet { scope: set.scope.min(depth(parent)), ..set.at(parent) };
        above.links.retain(|link| link.list != set.node);
        above.restrictions.retain(|restriction| restriction.list != set.node);
        Some(above)
    }

    fn children(&mut self, set: &InstanceSet) -> Vec<InstanceSet> {
        let node = self.schema.node(set.node);
        let text =
            node.ty().filter(|_| !set.inside).map(|_| InstanceSet { inside: true, ..set.at(node) });
        let elements: Vec<_> = node.data_children().filter(|&it| self.sees(it)).collect();
        let ids = elements.iter().map(|it| it.id());
        self.reads.scans.extend(ids.filter(|&id| self.schema.is_multiple(id)));
        elements.into_iter().map(|it| set.at(it)).chain(text).collect()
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
