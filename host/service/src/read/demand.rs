//! What a filter can reach, known before any data is: whom to ask for state, and with which keys.

use std::borrow::Cow;

use wasil_data::filter::{self, Selector};
use wasil_data::{Filter, Key, Path, Step};
use wasil_yang::value::{Context, Encoding};
use wasil_yang::xpath::{self, Axis, Expr, Function, Start, XPath};
use wasil_yang::{Node, NodeKind, Schema};

use crate::key_test::{KeyTest, has_name, key_test};
use crate::select::CompiledSelect;

/// A subtree filter that selects at least all that the real filter looks at.
pub(crate) struct Demand<'a> {
    schema: &'a Schema,
    reach: Cow<'a, Filter>,
    /// The XPath that `reach` stands in for.
    xpath: Option<&'a XPath>,
    /// Whether that XPath does no more than go down by names and keys.
    is_exact: bool,
}

impl<'a> Demand<'a> {
    pub fn of(schema: &'a Schema, filter: Option<&'a CompiledSelect>) -> Self {
        match filter {
            None => Self::of_paths(schema, &[Path::root()]),
            Some(CompiledSelect::Subtree(filter)) => {
                Self { schema, reach: Cow::Borrowed(filter), xpath: None, is_exact: true }
            }
            Some(CompiledSelect::XPath(xpath)) => Self::of_xpath(schema, xpath),
        }
    }

    pub fn of_paths(schema: &'a Schema, paths: &[Path]) -> Self {
        let reach = Filter::of_paths(schema, paths.iter().map(|path| &**path));
        Self { schema, reach: Cow::Owned(reach), xpath: None, is_exact: true }
    }

    fn of_xpath(schema: &'a Schema, xpath: &'a XPath) -> Self {
        let branches = match xpath.root() {
            Expr::Union(branches) => branches.as_slice(),
            single => std::slice::from_ref(single),
        };
        let bounds: Option<Vec<_>> = branches.iter().map(|it| bound(schema, xpath, it)).collect();
        let is_exact = bounds.as_ref().is_some_and(|bounds| bounds.iter().all(|it| it.1));
        let paths: Vec<Path> = match bounds.filter(|it| it.iter().all(|(path, _)| !path.is_empty()))
        {
            Some(bounds) => bounds.into_iter().map(|(path, _)| path).collect(),
            None => match wasil_data::xpath::footprint(schema, xpath) {
                Some(nodes) => nodes.into_iter().map(|id| Path::of(schema.node(id))).collect(),
                None => vec![Path::root()],
            },
        };
        Self { xpath: Some(xpath), is_exact, ..Self::of_paths(schema, &paths) }
    }

    /// What is wanted at `path`, where a step without a key means any entry.
    pub fn at(&self, path: &[Step]) -> filter::Demand<'_> {
        self.reach.demand(path)
    }

    pub fn reaches(&self, path: &[Step]) -> bool {
        !matches!(self.at(path), filter::Demand::Nothing)
    }

    /// Whether the client asked for `node` by name, and not as part of something wider.
    pub fn names(&self, node: Node<'_>) -> bool {
        let Some(xpath) = self.xpath else {
            return matches!(self.at(&Path::of(node)), filter::Demand::Selected(_));
        };
        let mut is_named = false;
        xpath.root().visit(&mut |expr| {
            let steps = expr.as_path().into_iter().flat_map(|path| &path.steps);
            is_named |= steps.filter_map(xpath::Step::child_name).any(|it| has_name(node, it));
        });
        is_named
    }

    /// Whether it searches no list, and selects only leaves and entries.
    pub fn is_small(&self) -> bool {
        self.is_exact && self.is_pinned(&self.reach.root)
    }

    fn is_pinned(&self, selector: &Selector) -> bool {
        let is_bounded = match self.schema.node(selector.id).kind() {
            NodeKind::List => selector.key.is_some(),
            NodeKind::Root | NodeKind::Container => !selector.everything,
            _ => true,
        };
        is_bounded && selector.children.iter().all(|child| self.is_pinned(child))
    }
}

/// The subtree that one location path stays in, and whether it selects just that. None if the path
/// may leave it.
fn bound(schema: &Schema, xpath: &XPath, expr: &Expr) -> Option<(Path, bool)> {
    let location = expr.as_path().filter(|it| matches!(it.start, Start::Root | Start::Context))?;
    let mut stays_below = location.steps.iter().all(goes_down);
    for predicate in location.steps.iter().flat_map(|step| &step.predicates) {
        predicate.visit(&mut |inner| {
            stays_below &= match inner {
                Expr::Path(path) => {
                    path.start == Start::Context && path.steps.iter().all(goes_down)
                }
                Expr::Call(function, _) => *function != Function::Deref,
                _ => true,
            };
        });
    }
    if !stays_below {
        return None;
    }
    let mut path = Path::root();
    for step in &location.steps {
        let Some(node) = only_child(schema.node(path.id()), step) else {
            return Some((path, false));
        };
        let tests: Option<Vec<_>> = step.predicates.iter().flat_map(terms).map(key_test).collect();
        let key = tests.as_deref().and_then(|tests| key_from(node, xpath, tests));
        let only_names =
            tests.is_some_and(|tests| tests.iter().all(|it| it.key_of(node).is_some()));
        path.push(Step { id: node.id(), key });
        if !only_names {
            return Some((path, false));
        }
    }
    Some((path, true))
}

fn goes_down(step: &xpath::Step) -> bool {
    use Axis::{Attribute, Child, Descendant, DescendantOrSelf, Itself};
    matches!(step.axis, Attribute | Child | Descendant | DescendantOrSelf | Itself)
}

fn terms(predicate: &Expr) -> &[Expr] {
    match predicate {
        Expr::And(terms) => terms,
        single => std::slice::from_ref(single),
    }
}

fn only_child<'s>(parent: Node<'s>, step: &xpath::Step) -> Option<Node<'s>> {
    let name = step.child_name()?;
    let mut named = parent.children_named(name.1).filter(|&child| has_name(child, name));
    named.next().filter(|_| named.next().is_none())
}

/// The key of the one entry of `list` that can pass `tests`.
fn key_from(list: Node<'_>, xpath: &XPath, tests: &[KeyTest<'_>]) -> Option<Key> {
    let context = Context::new(list.schema(), xpath, Encoding::Xml);
    let value_of = |leaf: Node<'_>| {
        let test = tests.iter().find(|test| test.key_of(list).is_some_and(|it| it.1 == leaf))?;
        let value = leaf.ty()?.parse(&test.literal, &context).ok()?;
        // As numbers, many strings are equal.
        (!test.is_number || value.as_integer().is_some()).then_some(value)
    };
    list.keys().map(value_of).collect::<Option<Key>>().filter(|key| !key.is_empty())
}
