//! The extensions by which a module restricts access to its own nodes.

use wasil_yang::{Extension, Node, NodeKind};

use super::right::Right;

/// Whether only a rule can grant `right` on `node`.
pub(super) fn is_denied_by_default(node: Node<'_>, right: Right) -> bool {
    let is_protected = node.kind() == NodeKind::Rpc
        && node.module().name == "ietf-netconf"
        && matches!(node.name(), "kill-session" | "delete-config");
    let mut marks = std::iter::once(node).chain(node.ancestors()).flat_map(Node::extensions);
    is_protected || marks.any(|mark| denies(mark, right))
}

fn denies(mark: &Extension, right: Right) -> bool {
    if !matches!(mark.module_name.as_str(), "ietf-netconf-acm" | "yuma-nacm" | "yuma-ncx") {
        return false;
    }
    match mark.name() {
        "default-deny-all" | "very-secure" => true,
        "default-deny-write" => right.is_write(),
        "secure" => right != Right::Read,
        _ => false,
    }
}

/// Whether `ncx:user-write` keeps every user from this write, whatever the rules say.
pub(super) fn is_reserved(node: Node<'_>, right: Right) -> bool {
    right.is_write()
        && node.extension("yuma-ncx", "user-write").is_some_and(|mark| {
            !mark.argument().unwrap_or_default().split_whitespace().any(|it| it == right.name())
        })
}
