//! All that a typed path may mean. Two modules may each have a `/system`, and then the rest of the
//! path, or the command, decides.

use std::collections::HashSet;

use wasil_yang::{Node, NodeKind};

use super::{Level, PathWithOptionalKeys, keys};
use crate::error::{Error, Result};

/// The paths that one text fits. They have one length, and there is at least one.
pub(crate) struct Readings<'s>(Vec<PathWithOptionalKeys<'s>>);

impl<'s> Readings<'s> {
    /// Follows the steps down from the end of `start`.
    pub(super) fn below(start: PathWithOptionalKeys<'s>, steps: &[&str]) -> Result<Self> {
        let first_typed = start.levels.len();
        let mut readings = Self(vec![start]);
        for step in steps {
            readings = readings.step(step)?;
        }
        (first_typed..first_typed + steps.len()).for_each(|it| readings.prefer_own_module(it));
        Ok(readings)
    }

    fn step(&self, step: &str) -> Result<Self> {
        let (name, predicates) = step.split_at(step.find('[').unwrap_or(step.len()));
        let (mut longer, mut first_error) = (Vec::new(), None);
        for path in &self.0 {
            for node in children_called(path.node(), name) {
                match keys(node, predicates) {
                    Ok(keys) => longer.push(path.join(Level { node, keys })),
                    Err(error) => first_error = first_error.or(Some(error)),
                }
            }
        }
        match longer.is_empty() {
            true => Err(first_error.unwrap_or_else(|| self.no_such_child(name))),
            false => Ok(Self(longer)),
        }
    }

    /// As in RFC 7951, a name alone means the node of its parent's module, if that one fits.
    fn prefer_own_module(&mut self, level: usize) {
        let parent = |node: Node<'s>| node.data_parent().map(Node::id);
        let is_own = |node: Node<'s>| node.data_parent().is_some_and(|it| owns(it, node));
        let nodes = self.0.iter().map(|path| path.levels[level].node);
        let decided: HashSet<_> = nodes.filter(|&node| is_own(node)).map(parent).collect();
        self.0.retain(|path| {
            let node = path.levels[level].node;
            is_own(node) || !decided.contains(&parent(node))
        });
    }

    fn no_such_child(&self, reference: &str) -> Error {
        let parents = || self.0.iter().map(PathWithOptionalKeys::node);
        let input = parents().find(|parent| parent.kind() == NodeKind::Input);
        let message = match input.and_then(Node::parent) {
            Some(operation) => format!("{} has no parameter `{reference}`", operation.name()),
            None => {
                let paths: Vec<_> = parents().map(Node::path).collect();
                let verb = if paths.len() == 1 { "has" } else { "have" };
                format!("{} {verb} no node `{reference}`", paths.join(" and "))
            }
        };
        let name = reference.split_once(':').map_or(reference, |(_, name)| name);
        Error::unknown(message, name, parents().flat_map(Node::visible_children).map(Node::name))
    }

    /// Keeps the readings that end at a fit node, if any does.
    #[must_use]
    pub fn prefer(mut self, is_fit: impl Fn(Node<'s>) -> bool) -> Self {
        if self.0.len() > 1 && self.0.iter().any(|path| is_fit(path.node())) {
            self.0.retain(|path| is_fit(path.node()));
        }
        self
    }

    pub fn all(self) -> Vec<PathWithOptionalKeys<'s>> {
        self.0
    }

    /// Fails if there are several, with the names of the first step at which they part.
    pub fn only(mut self) -> Result<PathWithOptionalKeys<'s>> {
        let length = self.0.first().map_or(0, |path| path.levels.len());
        for level in 0..length {
            let mut nodes: Vec<_> = self.0.iter().map(|path| path.levels[level].node).collect();
            nodes.dedup();
            if let [first, _, ..] = nodes[..] {
                let names: Vec<_> = nodes.into_iter().map(super::qualified_name).collect();
                let (name, names) = (first.name(), names.join(" or "));
                return Err(Error::usage(format!("`{name}` could be {names}")));
            }
        }
        self.0.pop().ok_or_else(|| Error::usage("the path fits no node"))
    }
}

/// The children that `name`, `module:name` or `prefix:name` may mean.
pub(crate) fn children_called<'s>(parent: Node<'s>, reference: &str) -> Vec<Node<'s>> {
    let (qualifier, name) =
        reference.split_once(':').map_or((None, reference), |(a, b)| (Some(a), b));
    let is_meant = |child: &Node<'_>| {
        qualifier.is_none_or(|it| child.module().name == it || child.module().prefix == it)
    };
    parent.children_named(name).filter(is_meant).collect()
}

pub(super) fn owns(parent: Node<'_>, child: Node<'_>) -> bool {
    parent.module_id() == child.module_id()
}
