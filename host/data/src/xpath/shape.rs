//! Forms of expression that can be evaluated or analysed better than in general.

use smallvec::SmallVec;
use wasil_yang::NodeKind;
use wasil_yang::xpath::{Axis, Expr, Function, NodeTest, Path, Start, Step, ValueKind};

use super::{Names, data_parent};
use crate::model::{Definition, Model};

pub(super) type Conditions<'x> = SmallVec<[&'x Expr; 2]>;

/// `column = value` in a predicate, where `value` is the same for every entry.
pub(super) struct Equality<'s, 'x> {
    /// The leaf of the entry that is compared: for a leaf-list, the entry itself.
    pub column: Definition<'s>,
    pub value: &'x Expr,
}

/// `derived-from(column, 'base')` or `derived-from-or-self(column, 'base')` in a predicate.
pub(super) struct IdentityTest<'s, 'x> {
    pub column: Definition<'s>,
    pub function: Function,
    pub base: &'x str,
}

/// The leading predicates that judge each node on its own, and the rest.
pub(super) fn split_at_positional(predicates: &[Expr]) -> (&[Expr], &[Expr]) {
    predicates.split_at(predicates.iter().take_while(|it| !is_positional(it)).count())
}

/// What must all be true for all of `expressions` to be.
pub(super) fn conjuncts(expressions: &[Expr]) -> Conditions<'_> {
    let each = expressions.iter().flat_map(|expression| match expression {
        Expr::And(all) => conjuncts(all),
        one => [one].into_iter().collect(),
    });
    each.collect()
}

/// What one must be true of for any of `expressions` to be.
pub(super) fn alternatives(expressions: &[Expr]) -> Conditions<'_> {
    let each = expressions.iter().flat_map(|expression| match expression {
        Expr::Or(all) => alternatives(all),
        one => [one].into_iter().collect(),
    });
    each.collect()
}

/// The equalities among `conditions`, by which the entries of `list` may be looked up.
pub(super) fn equalities<'s, 'x>(
    list: Definition<'s>,
    conditions: &[&'x Expr],
    names: Names,
) -> impl Iterator<Item = Equality<'s, 'x>> {
    conditions.iter().filter_map(|it| it.as_equality()).filter_map(move |(left, right)| {
        [(left, right), (right, left)].into_iter().find_map(|(side, value)| {
            let column = column(list, side, names).filter(|_| !uses_focus(value, true))?;
            Some(Equality { column, value })
        })
    })
}

pub(super) fn identity_tests<'s, 'x>(
    list: Definition<'s>,
    conditions: &[&'x Expr],
    names: Names,
) -> impl Iterator<Item = IdentityTest<'s, 'x>> {
    conditions.iter().filter_map(move |condition| match condition {
        Expr::Call(function @ (Function::DerivedFrom | Function::DerivedFromOrSelf), arguments)
            if let [leaf, Expr::Literal(base)] = arguments.as_slice() =>
        {
            Some(IdentityTest { column: column(list, leaf, names)?, function: *function, base })
        }
        _ => None,
    })
}

/// The one leaf that `expr` names in an entry of `list`, with only containers on the way.
fn column<'s>(list: Definition<'s>, expr: &Expr, names: Names) -> Option<Definition<'s>> {
    let path = expr.as_path().filter(|path| path.start == Start::Context)?;
    let mut steps = path.steps.iter().filter(|step| !step.is_self());
    let end = steps.try_fold(list, |node, step| {
        let only = only_child(node, step, names).filter(|_| step.predicates.is_empty())?;
        matches!(only.kind(), NodeKind::Container | NodeKind::Leaf).then_some(only)
    })?;
    end.ty().map(|_| end)
}

/// The one schema node that `steps` lead down to.
pub(super) fn end_of<'s>(
    from: Definition<'s>,
    steps: &[Step],
    names: Names,
) -> Option<Definition<'s>> {
    steps.iter().try_fold(from, |node, step| only_child(node, step, names))
}

fn only_child<'s>(parent: Definition<'s>, step: &Step, names: Names) -> Option<Definition<'s>> {
    let (module, name) = step.child_name()?;
    let mut children = names.children(parent, module, name);
    children.next().filter(|_| children.next().is_none())
}

/// The first steps of a path, and the last ones, which go down by name and count no positions. So
/// those can be searched in any order, and only until a node is found.
pub(super) fn split_at_search(path: &Path) -> (&[Step], &[Step]) {
    let is_searchable =
        |step: &&Step| step.child_name().is_some() && !step.predicates.iter().any(is_positional);
    let first = path.steps.len() - path.steps.iter().rev().take_while(is_searchable).count();
    let (head, tail) = path.steps.split_at(first);
    let parts_a_shorthand =
        head.last().zip(tail.first()).is_some_and(|(a, b)| is_descendant_shorthand(a, b));
    path.steps.split_at(first + usize::from(parts_a_shorthand))
}

/// The side of an `=` whose nodes are to be searched, and the side that gives the value to search for.
pub(super) fn searched_side<'x>(
    expr: &'x Expr,
    context: Definition<'_>,
    current: Definition<'_>,
    names: Names,
) -> Option<(&'x Path, &'x Expr)> {
    let (left, right) = expr.as_equality()?;
    [(left, right), (right, left)].into_iter().find_map(|(side, other)| {
        let path = side.as_path()?;
        let is_suitable = match other.kind() {
            ValueKind::Boolean => false,
            ValueKind::NodeSet => crosses_whole_list(path, context, current, names),
            ValueKind::Number | ValueKind::String => true,
        };
        is_suitable.then_some((path, other))
    })
}

/// Whether a plain path, up and then down, goes through a list with no predicate.
pub(super) fn crosses_whole_list(
    path: &Path,
    context: Definition<'_>,
    current: Definition<'_>,
    names: Names,
) -> bool {
    let mut node = match path.start {
        Start::Root => context.schema().root(),
        Start::Context => context,
        Start::Current => current,
        Start::Filter(..) => return false,
    };
    let mut steps = path.steps.iter().peekable();
    steps.next_if(|step| step.is_self());
    while steps.next_if(|step| step.is_parent()).is_some() {
        let Some(parent) = data_parent(node) else { return false };
        node = parent;
    }
    for step in steps {
        let Some(child) = only_child(node, step, names) else { return false };
        if child.schema().is_multiple(child.id()) && step.predicates.is_empty() {
            return true;
        }
        node = child;
    }
    false
}

/// Whether `expr` is a node-set that may lose nodes when the tree only gains some, or when the
/// entries of a list only change places.
pub(super) fn depends_on_order(expr: &Expr) -> bool {
    let counts_places = |step: &Step| {
        use Axis::{Following, FollowingSibling, Preceding, PrecedingSibling};
        matches!(step.axis, Following | FollowingSibling | Preceding | PrecedingSibling)
            || step.predicates.iter().any(is_positional)
    };
    match expr {
        Expr::Union(all) => all.iter().any(depends_on_order),
        Expr::Path(path) => {
            matches!(path.start, Start::Filter(..)) || path.steps.iter().any(counts_places)
        }
        _ => expr.kind() == ValueKind::NodeSet,
    }
}

pub(super) fn is_number(expr: &Expr) -> bool {
    expr.kind() == ValueKind::Number
}

/// Whether a predicate's verdict on a node depends on the other nodes that it is applied to.
pub(super) fn is_positional(predicate: &Expr) -> bool {
    is_number(predicate) || uses_focus(predicate, false)
}

/// Whether `expr` depends on the context's position or size, or on its node if `or_node`.
fn uses_focus(expr: &Expr, or_node: bool) -> bool {
    let uses = |inner: &Expr| uses_focus(inner, or_node);
    match expr {
        Expr::Call(Function::Position | Function::Last, _) => true,
        Expr::Or(all) | Expr::And(all) | Expr::Union(all) | Expr::Call(_, all) => {
            all.iter().any(uses)
        }
        Expr::Chain(first, rest) => uses(first) || rest.iter().any(|(_, operand)| uses(operand)),
        Expr::Negate(operand) => uses(operand),
        Expr::Path(path) => match &path.start {
            Start::Context => or_node,
            Start::Filter(nodes, _) => uses(nodes),
            Start::Root | Start::Current => false,
        },
        Expr::Literal(_) | Expr::Number(_) => false,
    }
}

/// Whether the two steps are a `//` and a child step that together equal one descendant step.
pub(super) fn is_descendant_shorthand(first: &Step, second: &Step) -> bool {
    first.axis == Axis::DescendantOrSelf
        && first.test == NodeTest::Node
        && first.predicates.is_empty()
        && second.axis == Axis::Child
        && !second.predicates.iter().any(is_positional)
}
