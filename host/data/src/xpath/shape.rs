//! Forms of expression that can be evaluated or analysed better than in general.

use wasil_yang::NodeKind;
use wasil_yang::xpath::{Axis, Expr, Function, NodeTest, Start, Step, ValueKind};

use super::Names;
use crate::model::Definition;

/// `column = value` in a predicate, where `value` is the same for every entry.
pub(super) struct Equality<'s, 'x> {
    /// The leaf of the entry that is compared: for a leaf-list, the entry itself.
    pub column: Definition<'s>,
    pub value: &'x Expr,
}

/// The equalities that an entry of `list` must meet to pass `predicates`, and that may be used to
/// pass over the other entries without changing any position that a predicate counts.
pub(super) fn equalities<'s, 'x>(
    list: Definition<'s>,
    predicates: &'x [Expr],
    names: Names,
) -> impl Iterator<Item = Equality<'s, 'x>> {
    let leading = predicates.iter().take_while(|predicate| !is_positional(predicate));
    let conjuncts = leading.flat_map(|predicate| match predicate {
        Expr::And(all) => all.as_slice(),
        one => std::slice::from_ref(one),
    });
    conjuncts.filter_map(Expr::as_equality).filter_map(move |(left, right)| {
        [(left, right), (right, left)].into_iter().find_map(|(side, value)| {
            let column = column(list, side, names).filter(|_| !uses_focus(value, true))?;
            Some(Equality { column, value })
        })
    })
}

/// The one leaf that `expr` names in an entry of `list`, with only containers on the way.
fn column<'s>(list: Definition<'s>, expr: &Expr, names: Names) -> Option<Definition<'s>> {
    let path = expr.as_path().filter(|path| path.start == Start::Context)?;
    let mut steps = path.steps.iter().filter(|step| !step.is_self());
    let end = steps.try_fold(list, |node, step| {
        let (module, name) = step.child_name().filter(|_| step.predicates.is_empty())?;
        let mut children = names.children(node, module, name);
        let only = children.next().filter(|_| children.next().is_none())?;
        matches!(only.kind(), NodeKind::Container | NodeKind::Leaf).then_some(only)
    })?;
    end.ty().map(|_| end)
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
