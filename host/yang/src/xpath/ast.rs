//! The tree of an expression. Its depth is bounded by [`MAX_DEPTH`](super::MAX_DEPTH), since a run
//! of operators is one node however long it is.

use compact_str::CompactString;
use thin_vec::ThinVec;

use super::Function;
use crate::ids::ModuleId;

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Or(Vec<Expr>),
    And(Vec<Expr>),
    /// Operators of one precedence, applied from left to right.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    Negate(Box<Expr>),
    Union(Vec<Expr>),
    Path(Path),
    Literal(CompactString),
    Number(f64),
    Call(Function, Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub start: Start,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Start {
    Root,
    Context,
    /// `current()`.
    Current,
    /// Any other node-set, and the predicates that filter it.
    Filter(Box<Expr>, Vec<Expr>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: ThinVec<Expr>,
    /// How many tokens the predicates have, for charging whoever looks through them.
    pub weight: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Ancestor,
    AncestorOrSelf,
    Attribute,
    Child,
    Descendant,
    DescendantOrSelf,
    Following,
    FollowingSibling,
    Namespace,
    Parent,
    Preceding,
    PrecedingSibling,
    /// `self`.
    Itself,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NodeTest {
    /// `prefix:name`, or `name` with no module.
    Name { module: Option<ModuleId>, name: CompactString },
    /// `prefix:*`, or `*` with no module.
    Wildcard(Option<ModuleId>),
    /// `node()`.
    Node,
    /// `text()`.
    Text,
    /// What no data tree holds: a comment, a processing instruction, a name in a foreign namespace.
    Never,
}

/// XPath's four types. Each expression's is known before it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueKind {
    NodeSet,
    Boolean,
    Number,
    String,
}

impl Operator {
    pub fn is_comparison(self) -> bool {
        !matches!(self, Self::Add | Self::Subtract | Self::Multiply | Self::Divide | Self::Modulo)
    }
}

impl Axis {
    pub(super) fn named(name: &str) -> Option<Self> {
        Some(match name {
            "ancestor" => Self::Ancestor,
            "ancestor-or-self" => Self::AncestorOrSelf,
            "attribute" => Self::Attribute,
            "child" => Self::Child,
            "descendant" => Self::Descendant,
            "descendant-or-self" => Self::DescendantOrSelf,
            "following" => Self::Following,
            "following-sibling" => Self::FollowingSibling,
            "namespace" => Self::Namespace,
            "parent" => Self::Parent,
            "preceding" => Self::Preceding,
            "preceding-sibling" => Self::PrecedingSibling,
            "self" => Self::Itself,
            _ => return None,
        })
    }

    /// Whether positions on this axis count against document order.
    pub fn is_reverse(self) -> bool {
        matches!(
            self,
            Self::Ancestor | Self::AncestorOrSelf | Self::Preceding | Self::PrecedingSibling
        )
    }
}

impl Expr {
    pub fn kind(&self) -> ValueKind {
        match self {
            Self::Or(_) | Self::And(_) => ValueKind::Boolean,
            Self::Chain(_, rest) if rest.first().is_some_and(|(op, _)| op.is_comparison()) => {
                ValueKind::Boolean
            }
            Self::Chain(..) | Self::Negate(_) | Self::Number(_) => ValueKind::Number,
            Self::Union(_) | Self::Path(_) => ValueKind::NodeSet,
            Self::Literal(_) => ValueKind::String,
            Self::Call(function, _) => function.result(),
        }
    }

    pub fn as_path(&self) -> Option<&Path> {
        match self {
            Self::Path(path) => Some(path),
            _ => None,
        }
    }

    /// The two sides, if this is a single `=`.
    pub fn as_equality(&self) -> Option<(&Self, &Self)> {
        match self {
            Self::Chain(left, rest) => match rest.as_slice() {
                [(Operator::Equal, right)] => Some((left, right)),
                _ => None,
            },
            _ => None,
        }
    }

    /// Calls `visitor` on this expression and on each one inside it.
    pub fn visit<'a>(&'a self, visitor: &mut dyn FnMut(&'a Self)) {
        visitor(self);
        match self {
            Self::Or(all) | Self::And(all) | Self::Union(all) | Self::Call(_, all) => {
                all.iter().for_each(|expr| expr.visit(visitor));
            }
            Self::Chain(first, rest) => {
                first.visit(visitor);
                rest.iter().for_each(|(_, expr)| expr.visit(visitor));
            }
            Self::Negate(operand) => operand.visit(visitor),
            Self::Path(path) => {
                if let Start::Filter(nodes, predicates) = &path.start {
                    nodes.visit(visitor);
                    predicates.iter().for_each(|expr| expr.visit(visitor));
                }
                let predicates = path.steps.iter().flat_map(|step| &step.predicates);
                predicates.for_each(|expr| expr.visit(visitor));
            }
            Self::Literal(_) | Self::Number(_) => {}
        }
    }
}

impl Path {
    /// How many `..` the path starts with, and the steps after them.
    pub fn split_ascent(&self) -> (usize, &[Step]) {
        let ups = self.steps.iter().take_while(|step| step.is_parent()).count();
        (ups, self.steps.split_at(ups).1)
    }

    pub(super) fn is_leafref_path(&self) -> bool {
        let (ups, down) = self.split_ascent();
        let starts_well = match self.start {
            Start::Root => ups == 0,
            Start::Context => ups > 0,
            _ => false,
        };
        let is_step = |step: &Step| {
            step.child_name().is_some() && step.predicates.iter().all(is_leafref_predicate)
        };
        starts_well && !down.is_empty() && down.iter().all(is_step)
    }
}

fn is_leafref_predicate(predicate: &Expr) -> bool {
    let Some((Expr::Path(key), Expr::Path(value))) = predicate.as_equality() else { return false };
    let is_name = |step: &Step| step.child_name().is_some() && step.predicates.is_empty();
    let (ups, down) = value.split_ascent();
    key.start == Start::Context
        && matches!(key.steps.as_slice(), [only] if is_name(only))
        && value.start == Start::Current
        && ups > 0
        && !down.is_empty()
        && down.iter().all(is_name)
}

impl Step {
    pub(super) fn any_node(axis: Axis) -> Self {
        Self { axis, test: NodeTest::Node, predicates: ThinVec::new(), weight: 0 }
    }

    /// Whether this is `..`.
    pub fn is_parent(&self) -> bool {
        self.axis == Axis::Parent && self.test == NodeTest::Node && self.predicates.is_empty()
    }

    /// Whether this is `.`.
    pub fn is_self(&self) -> bool {
        self.axis == Axis::Itself && self.test == NodeTest::Node && self.predicates.is_empty()
    }

    /// The module, if there was a prefix, and the name of the children that this step selects.
    pub fn child_name(&self) -> Option<(Option<ModuleId>, &str)> {
        match &self.test {
            NodeTest::Name { module, name } if self.axis == Axis::Child => Some((*module, name)),
            _ => None,
        }
    }
}
