//! Matching the names in an expression with schema nodes.

use wasil_yang::xpath::{NodeTest, XPath};
use wasil_yang::{ModuleId, NodeKind, value::Prefixes};

use crate::model::Definition;

/// Which module a name without a prefix belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Names {
    /// Whichever has such a node, as in a filter.
    Any,
    /// The first of these that has such a node.
    Of([ModuleId; 3]),
}

impl Names {
    /// For a statement of `owner`. RFC 7950 section 6.4.1 gives bare names to "the current node".
    /// Published modules take that to be the owner, the target of its `augment`, or themselves.
    pub fn of(owner: Definition<'_>, context: Definition<'_>, xpath: &XPath) -> Self {
        let home = xpath.module(None).unwrap_or(ModuleId::NONE);
        Self::Of([owner.module_id(), context.module_id(), home])
    }

    /// The children of `parent` that a name selects.
    pub fn children<'s>(
        self,
        parent: Definition<'s>,
        module: Option<ModuleId>,
        name: &str,
    ) -> impl Iterator<Item = Definition<'s>> {
        let (one, all) = match (module, self) {
            (Some(module), _) => (parent.child(module, name), None),
            (None, Self::Of(modules)) => {
                (modules.iter().find_map(|&it| parent.child(it, name)), None)
            }
            (None, Self::Any) => (None, Some(parent.children_named(name))),
        };
        one.into_iter().chain(all.into_iter().flatten())
    }

    /// Whether an element of the schema node `node`, or the root, passes `test`.
    pub fn element_passes(self, node: Definition<'_>, test: &NodeTest) -> bool {
        match node.kind() {
            NodeKind::Root => *test == NodeTest::Node,
            _ => self.name_passes(node.module_id(), element_name(node), test),
        }
    }

    pub fn name_passes(self, of: ModuleId, actual: &str, test: &NodeTest) -> bool {
        match (test, self) {
            (NodeTest::Node, _) => true,
            (NodeTest::Text | NodeTest::Never, _) => false,
            (NodeTest::Wildcard(module), _) => module.is_none_or(|module| module == of),
            (NodeTest::Name { name, .. }, _) if name != actual => false,
            (NodeTest::Name { module: Some(module), .. }, _) => *module == of,
            (NodeTest::Name { .. }, Self::Any) => true,
            (NodeTest::Name { .. }, Self::Of(modules)) => modules.contains(&of),
        }
    }
}

/// To XPath, an input or an output is the operation itself.
pub(super) fn element(node: Definition<'_>) -> Definition<'_> {
    match node.kind() {
        NodeKind::Input | NodeKind::Output => node.parent().unwrap_or(node),
        _ => node,
    }
}

pub(super) fn element_name<'s>(node: Definition<'s>) -> &'s str {
    element(node).name()
}

/// The schema node of the parent of `node`'s instances.
pub(crate) fn data_parent(node: Definition<'_>) -> Option<Definition<'_>> {
    element(node).data_parent()
}

/// The node, its [`data_parent`], and so on up to the root.
pub(crate) fn lineage(node: Definition<'_>) -> impl Iterator<Item = Definition<'_>> {
    std::iter::successors(Some(node), |&it| data_parent(it))
}

/// How many steps the path of an instance of `node` has.
pub(crate) fn depth(node: Definition<'_>) -> usize {
    lineage(node).count() - 1
}
