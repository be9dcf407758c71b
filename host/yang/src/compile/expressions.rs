//! Parses `must`, `when` and `path`, and follows their paths through the schema.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Compiler;
use super::tolerated::status_breach;
use crate::value::Prefixes;
use crate::xpath::{Expr, Function, Path, Start, XPath};
use crate::{
    Diagnostic, Keyword, Location, ModuleId, Node, NodeId, NodeKind, Schema, Severity, Source,
    Statement, When, syntax,
};

#[derive(Default)]
pub(super) struct XPaths<'a> {
    /// By file, whether it is a leafref's, and text: a file tends to repeat its expressions.
    parsed: FxHashMap<(&'a Source, bool, &'a str), Arc<XPath>>,
    refused: FxHashSet<Statement<'a>>,
}

impl<'a> Compiler<'a> {
    /// The expression of a `must`, a `when` or a `path`.
    pub(super) fn xpath(&mut self, statement: Statement<'a>) -> Option<Arc<XPath>> {
        let is_path = statement.keyword() == Keyword::Path;
        let key = (statement.source(), is_path, statement.text());
        if let Some(known) = self.xpaths.parsed.get(&key) {
            return Some(Arc::clone(known));
        }
        if self.xpaths.refused.contains(&statement) {
            return None;
        }
        let parse = if is_path { XPath::parse_leafref } else { XPath::parse };
        match parse(statement.text(), &self.linked.prefixes(statement)) {
            Ok(xpath) => Some(Arc::clone(self.xpaths.parsed.entry(key).or_insert(xpath.into()))),
            Err(error) => {
                self.xpaths.refused.insert(statement);
                if !self.linked.has_broken_import(statement) && !self.report.is_full() {
                    let place = within(statement, error.offset);
                    self.report.add(Diagnostic::error(format!("invalid XPath: {error}")).at(place));
                }
                None
            }
        }
    }

    /// Warns of expressions that select nothing, and refuses `when`s that wait for one another.
    pub(super) fn check_expressions(&mut self, schema: &Schema) {
        let (mut waits, mut waits_with_cases) = (Waits::default(), Waits::default());
        let mut warned = FxHashSet::default();
        for node in schema.nodes() {
            let musts = node.musts().iter().map(|it| (&it.xpath, &it.statement, node.id(), None));
            let whens =
                node.whens().iter().map(|it| (&it.xpath, &it.statement, it.context, Some(it)));
            for (xpath, statement, context, when) in musts.chain(whens) {
                let (current, statement) = (schema.node(context), statement.get());
                let may_warn = self.linked.unit_of(statement).is_requested
                    && self.report.has_room(Severity::Warning)
                    && !warned.contains(&statement);
                let mut walk =
                    Walk { xpath, node, current, read: Vec::new(), may_warn, doubt: None };
                walk.expression(xpath.root(), Some(current));
                if let Some(when) = when {
                    waits.add(node, when, &walk.read);
                    let cases = walk.read.iter().flat_map(|it| it.cases());
                    let around: Vec<_> = cases.flat_map(|(choice, case)| [choice, case]).collect();
                    waits_with_cases.add(node, when, &walk.read);
                    waits_with_cases.add(node, when, &around);
                }
                if let Some(doubt) = walk.doubt {
                    warned.insert(statement);
                    self.report.add(doubt.at(statement));
                }
            }
        }
        // A cycle that needs the `when` of a choice or a case to close is tolerated.
        let cycle = waits.cycle().map(|id| (id, Severity::Error));
        let cycle = cycle.or_else(|| Some((waits_with_cases.cycle()?, Severity::Warning)));
        if let Some((node, severity)) = cycle.map(|(id, severity)| (schema.node(id), severity))
            && let Some(when) = node.whens().first().map(|when| when.statement.get())
            && (severity == Severity::Error || self.linked.unit_of(when).is_requested)
        {
            let message =
                format!("the `when` of {} depends, through others, on itself", node.path());
            self.report.add(Diagnostic::new(severity, message).at(when));
        }
    }
}

/// The place of a byte of the argument, if the argument is written as it is meant.
fn within(statement: Statement<'_>, offset: usize) -> Location {
    let (source, span) = (statement.source(), statement.span());
    match source.text().get(span.clone()).and_then(|written| written.rfind(statement.text())) {
        Some(start) => {
            let at = span.start + start + offset;
            Location::new(source.origin(), source.text(), at..at + 1)
        }
        None => statement.into(),
    }
}

/// `..`. To XPath, an operation's parameters are the operation's own children.
pub(super) fn step_up(node: Node<'_>) -> Option<Node<'_>> {
    as_context(node).data_parent().map(as_context)
}

fn as_context(node: Node<'_>) -> Node<'_> {
    let is_parameters = matches!(node.kind(), NodeKind::Input | NodeKind::Output);
    node.parent().filter(|_| is_parameters).unwrap_or(node)
}

/// A child, as an expression of the node `from` sees it.
pub(super) fn step_down<'s>(
    node: Node<'s>,
    module: ModuleId,
    name: &str,
    from: Node<'s>,
) -> Option<Node<'s>> {
    let mut lineage = std::iter::once(from).chain(from.ancestors());
    if node.kind().is_operation() {
        return lineage.find(|it| it.parent() == Some(node))?.child(module, name);
    }
    node.child(module, name)
        .filter(|&child| child.kind().is_data() || lineage.any(|it| it == child))
}

/// Follows the plain paths of one expression. It says nothing of what it cannot follow.
struct Walk<'x, 's> {
    xpath: &'x XPath,
    /// The node that has the expression.
    node: Node<'s>,
    current: Node<'s>,
    /// The nodes that its steps lead down to.
    read: Vec<Node<'s>>,
    may_warn: bool,
    doubt: Option<Diagnostic>,
}

impl<'s> Walk<'_, 's> {
    fn expression(&mut self, expr: &Expr, context: Option<Node<'s>>) {
        match expr {
            Expr::Path(path) => self.path(path, context),
            Expr::Or(all) | Expr::And(all) | Expr::Union(all) => self.each(all, context),
            Expr::Call(function, arguments) => {
                if let (
                    Function::DerivedFrom | Function::DerivedFromOrSelf,
                    [_, Expr::Literal(name)],
                ) = (function, arguments.as_slice())
                {
                    self.identity(name);
                }
                self.each(arguments, context);
            }
            Expr::Chain(first, rest) => {
                self.expression(first, context);
                self.each(rest.iter().map(|(_, operand)| operand), context);
            }
            Expr::Negate(operand) => self.expression(operand, context),
            Expr::Literal(_) | Expr::Number(_) => {}
        }
    }

    fn each<'e>(&mut self, all: impl IntoIterator<Item = &'e Expr>, context: Option<Node<'s>>) {
        all.into_iter().for_each(|expr| self.expression(expr, context));
    }

    fn path(&mut self, path: &Path, context: Option<Node<'s>>) {
        let mut at = match &path.start {
            Start::Root => Some(self.node.schema().root()),
            Start::Context => context,
            Start::Current => Some(self.current),
            Start::Filter(nodes, predicates) => {
                self.expression(nodes, context);
                self.each(predicates, None);
                None
            }
        };
        for step in &path.steps {
            at = at.and_then(|node| match step.child_name() {
                Some((module, name)) => {
                    self.child(node, module.unwrap_or(self.node.module_id()), name)
                }
                None if step.is_self() => Some(node),
                None if step.is_parent() => step_up(node).or_else(|| {
                    self.doubt(|| Diagnostic::warning("this XPath goes above the root"));
                    None
                }),
                None => None,
            });
            self.each(&step.predicates, at);
        }
    }

    fn child(&mut self, parent: Node<'s>, module: ModuleId, name: &str) -> Option<Node<'s>> {
        let child = step_down(as_context(parent), module, name, self.node);
        let module = self.node.schema().module(module);
        match child {
            Some(child) if self.node.is_config() && !child.is_config() => self.doubt(|| {
                let message = format!("`{name}` is state data, which configuration cannot see");
                Diagnostic::warning(message)
            }),
            Some(child) => {
                if self.may_warn
                    && let Some(message) = status_breach(self.node, child)
                {
                    self.doubt(|| Diagnostic::warning(message));
                }
                self.read.push(child);
            }
            None if matches!(parent.kind(), NodeKind::Anydata | NodeKind::Anyxml) => {}
            None if !module.implemented => {}
            None => self.doubt(|| {
                let (parent_path, module) = (parent.path(), &module.name);
                Diagnostic::warning(format!(
                    "this XPath selects nothing: {parent_path} has no `{name}` of `{module}`"
                ))
                .suggest(name, parent.visible_children().map(Node::name))
            }),
        }
        child
    }

    fn identity(&mut self, reference: &str) {
        let (prefix, name) = syntax::split_prefix(reference);
        let module = self.xpath.module(prefix);
        if module.and_then(|module| self.node.schema().find_identity(module, name)).is_none() {
            self.doubt(|| Diagnostic::warning(format!("there is no identity `{reference}`")));
        }
    }

    fn doubt(&mut self, describe: impl FnOnce() -> Diagnostic) {
        if self.may_warn {
            self.doubt.get_or_insert_with(describe);
        }
    }
}

/// For each node with a `when`, the others with a `when` that it reads (RFC 7950 section 7.21.5).
#[derive(Default)]
struct Waits(FxHashMap<NodeId, Vec<NodeId>>);

impl Waits {
    fn add(&mut self, node: Node<'_>, when: &When, read: &[Node<'_>]) {
        let is_within =
            |inner: Node<'_>, outer| inner == outer || inner.ancestors().any(|it| it == outer);
        let shares_it = |other: Node<'_>| {
            other.whens().iter().any(|theirs| theirs.statement.get() == when.statement.get())
        };
        let others = read.iter().filter(|&&other| {
            !other.whens().is_empty()
                && !is_within(node, other)
                && !is_within(other, node)
                && !shares_it(other)
        });
        self.0.entry(node.id()).or_default().extend(others.map(|other| other.id()));
    }

    /// A node that is on a cycle.
    fn cycle(mut self) -> Option<NodeId> {
        let mut starts: Vec<_> = self.0.keys().copied().collect();
        starts.sort();
        let mut on_path = FxHashSet::default();
        for start in starts {
            let mut path = vec![start];
            on_path.insert(start);
            while let Some(&last) = path.last() {
                match self.0.get_mut(&last).and_then(Vec::pop) {
                    Some(next) if !on_path.insert(next) => return Some(next),
                    Some(next) => path.push(next),
                    None => {
                        on_path.remove(&last);
                        path.pop();
                    }
                }
            }
        }
        None
    }
}
