//! A container can hold both configuration and state, and then has a struct for each.

use wasil_yang::{Node, NodeKind};

/// Which half of the schema a type is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum View {
    Config,
    /// State with the containers and keys that lead to it, and all of operations and notifications.
    State,
}

impl View {
    /// The view in which the node has its plain name.
    pub fn main(node: Node<'_>) -> Self {
        if node.is_config() { Self::Config } else { Self::State }
    }

    /// The views that have the node, the main one first.
    pub fn all_of(node: Node<'_>) -> impl Iterator<Item = Self> {
        [Self::Config, Self::State].into_iter().filter(move |view| view.has(node))
    }

    pub fn has(self, node: Node<'_>) -> bool {
        self == Self::main(node)
            || self == Self::State && node.data_children().any(|child| self.has(child))
    }

    /// The children that become fields, keys first.
    pub(super) fn fields(self, parent: Node<'_>) -> impl Iterator<Item = Node<'_>> {
        let others = parent.children().filter(move |&child| match child.kind() {
            NodeKind::Choice => self.has(child) && self.cases(child).next().is_some(),
            kind => kind.is_data() && !child.is_key() && self.has(child),
        });
        parent.keys().chain(others)
    }

    /// The cases that become variants.
    pub(super) fn cases(self, choice: Node<'_>) -> impl Iterator<Item = Node<'_>> {
        choice.children().filter(move |case| case.data_children().any(|child| self.has(child)))
    }

    /// Whether the server sends this data, with its defaults filled in.
    pub(super) fn is_received(self, node: Node<'_>) -> bool {
        self == Self::Config || within(node, &[NodeKind::Input])
    }

    /// Whether the plugin sends this data.
    pub(super) fn is_sent(self, node: Node<'_>) -> bool {
        !within(node, &[NodeKind::Input])
    }
}

/// An input or output with nothing in it is `()`.
pub(super) fn has_struct(node: Node<'_>) -> bool {
    match node.kind() {
        NodeKind::Container | NodeKind::List | NodeKind::Notification => true,
        NodeKind::Input | NodeKind::Output => node.data_children().next().is_some(),
        _ => false,
    }
}

/// Whether the node is part of an input, an output or a notification, and so has no path.
pub(super) fn is_in_message(node: Node<'_>) -> bool {
    use NodeKind::{Action, Notification, Rpc};
    node.parent().is_some_and(|parent| within(parent, &[Rpc, Action, Notification]))
}

fn within(node: Node<'_>, kinds: &[NodeKind]) -> bool {
    kinds.contains(&node.kind()) || node.ancestors().any(|it| kinds.contains(&it.kind()))
}

/// The name by which the node's parent knows it: with its module where that changes.
pub(super) fn wire_name(node: Node<'_>) -> String {
    match node.data_parent() {
        Some(parent) if parent.module_id() == node.module_id() => node.name().to_owned(),
        _ => format!("{}:{}", node.module().name, node.name()),
    }
}
