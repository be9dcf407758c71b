//! The XPath predicates that name a list entry, in filters and in access rules.

use std::borrow::Cow;

use wasil_yang::xpath::{Axis, Expr, NodeTest, Start};
use wasil_yang::{ModuleId, Node, NodeKind};

/// A predicate `[name = literal]` or `[. = literal]`.
pub(crate) struct KeyTest<'a> {
    tested: Tested<'a>,
    pub literal: Cow<'a, str>,
    pub is_number: bool,
}

enum Tested<'a> {
    Itself,
    Child(Option<ModuleId>, &'a str),
    /// A child in a module that is not loaded, which is no key of any list that is.
    UnknownChild,
}

pub(crate) fn key_test(predicate: &Expr) -> Option<KeyTest<'_>> {
    let (left, right) = predicate.as_equality()?;
    let (path, literal) = left.as_path().zip(Some(right)).or(right.as_path().zip(Some(left)))?;
    let tested = match (&path.start, path.steps.as_slice()) {
        (Start::Context, []) => Tested::Itself,
        (Start::Context, [step]) if step.is_self() => Tested::Itself,
        (Start::Context, [step]) if step.predicates.is_empty() => match step.child_name() {
            Some((module, name)) => Tested::Child(module, name),
            None if step.axis == Axis::Child && step.test == NodeTest::Never => {
                Tested::UnknownChild
            }
            None => return None,
        },
        _ => return None,
    };
    match literal {
        Expr::Literal(text) => {
            Some(KeyTest { tested, literal: text.as_str().into(), is_number: false })
        }
        Expr::Number(it) => {
            Some(KeyTest { tested, literal: it.to_string().into(), is_number: true })
        }
        _ => None,
    }
}

impl KeyTest<'_> {
    /// Which part of the key of `node`'s entries it tests, and the leaf that holds that.
    pub fn key_of<'s>(&self, node: Node<'s>) -> Option<(usize, Node<'s>)> {
        match self.tested {
            Tested::Child(module, name) => {
                node.keys().enumerate().find(|&(_, key)| has_name(key, (module, name)))
            }
            Tested::Itself => (node.kind() == NodeKind::LeafList).then_some((0, node)),
            Tested::UnknownChild => None,
        }
    }
}

pub(crate) fn has_name(node: Node<'_>, (module, name): (Option<ModuleId>, &str)) -> bool {
    node.name() == name && module.is_none_or(|module| module == node.module_id())
}
