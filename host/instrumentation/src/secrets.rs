//! Which nodes a plugin needs the `secrets` grant for.

use wasil_yang::value::{Kind, Type};
use wasil_yang::{Extension, Node, NodeKind};

/// How many leafrefs in a row are followed. The compiler allows no longer chain.
const MAX_REFERENCES: usize = wasil_yang::limits::CHAIN_LENGTH;

/// Whether another module's plugin needs the `secrets` grant to read the node.
pub fn is_secret(node: Node<'_>) -> bool {
    // Whatever is in an entry has the entry's keys in its path.
    is_secret_itself(node, MAX_REFERENCES)
        || line_of(node).flat_map(Node::keys).any(|key| is_secret_itself(key, MAX_REFERENCES))
}

fn is_secret_itself(node: Node<'_>, references_left: usize) -> bool {
    let holds_secret = |member: &Type| match &member.kind {
        Kind::Leafref(leafref) => leafref.target.as_ref().is_some_and(|target| {
            let target = node.schema().node(target.node);
            references_left.checked_sub(1).is_none_or(|left| is_secret_itself(target, left))
        }),
        _ => false,
    };
    node.module().name == "ietf-netconf-acm"
        || wasil_data::is_password(node)
        || is_denied_to_readers(node)
        || node.ty().is_some_and(|ty| has_crypt_hash(ty) || ty.members().any(holds_secret))
}

fn has_crypt_hash(ty: &Type) -> bool {
    ty.derives_from("iana-crypt-hash", "crypt-hash")
        || matches!(&ty.kind, Kind::Union(members) if members.iter().any(|it| has_crypt_hash(it)))
}

/// On an operation or a notification the mark says who may call or receive it, and hides no data.
fn is_denied_to_readers(node: Node<'_>) -> bool {
    let is_message = |it: Node<'_>| it.kind().is_operation() || it.kind() == NodeKind::Notification;
    line_of(node).flat_map(Node::extensions).any(denies_all) && !line_of(node).any(is_message)
}

fn denies_all(mark: &Extension) -> bool {
    matches!(mark.module_name.as_str(), "ietf-netconf-acm" | "yuma-nacm" | "yuma-ncx")
        && matches!(mark.name(), "default-deny-all" | "very-secure")
}

fn line_of(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    std::iter::once(node).chain(node.ancestors())
}
