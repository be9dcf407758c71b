//! The XPath predicates that name a list entry, in filters and in access rules.

use std::borrow::Cow;

use wasil_yang::xpath::{Expr, Start};
use wasil_yang::{ModuleId, Node, NodeKind};

/// A predicate `[name = literal]` or `[. = literal]`.
pub(crate) struct KeyTest<'a> {
    name: Option<(Option<ModuleId>, &'a str)>,
    pub literal: Cow<'a, str>,
    pub is_number: bool,
}

pub(crate) fn key_test(predicate: &Expr) -> Option<KeyTest<'_>> {
    let (left, right) = predicate.as_equality()?;
    let (path, literal) = left.as_path().zip(Some(right)).or(right.as_path().zip(Some(left)))?;
    let name = match (&path.start, path.steps.as_slice()) {
        (Start::Context, []) => None,
        (Start::Context, [step]) if step.is_self() => None,
        (Start::Context, [step]) if step.predicates.is_empty() => Some(step.child_name()?),
        _ => return None,
    };
    match literal {
        Expr::Literal(text) => {
            Some(KeyTest { name, literal: text.as_str().into(), is_number: false })
        }
        Expr::Number(it) => Some(KeyTest { name, literal: it.to_string().into(), is_number: true }),
        _ => None,
    }
}

impl KeyTest<'_> {
    /// Which part of the key of `node`'s entries it tests, and the leaf that holds that.
    pub fn key_of<'s>(&self, node: Node<'s>) -> Option<(usize, Node<'s>)> {
        match self.name {
            Some(name) => node.keys().enumerate().find(|&(_, key)| has_name(key, name)),
            None => (node.kind() == NodeKind::LeafList).then_some((0, node)),
        }
    }
}

pub(crate) fn has_name(node: Node<'_>, (module, name): (Option<ModuleId>, &str)) -> bool {
    node.name() == name && module.is_none_or(|module| module == node.module_id())
}
