//! From a name to its schema node, or to an error that helps.

use wasil_yang::{ModuleId, NodeKind, closest};

use crate::error::{ErrorTag, Result, RpcError, excerpt};
use crate::model::Definition;
use crate::xml::is_unqualified;

/// The child with this name. Without a module it is the parent's, or else the only one that has
/// such a child.
pub(crate) fn find_child<'s>(
    parent: Definition<'s>,
    module: Option<ModuleId>,
    name: &str,
) -> Result<Definition<'s>> {
    if let Some(child) = parent.child(module.unwrap_or(parent.module_id()), name) {
        return Ok(child);
    }
    let mut named = parent.children_named(name);
    let hint = match (named.next(), named.next()) {
        (Some(only), None) if module.is_none() => return Ok(only),
        (Some(one), Some(other)) if module.is_none() => {
            format!("; say whether of {} or of {}", one.module().name, other.module().name)
        }
        (Some(one), _) => {
            format!("; there is one in module {} ({})", one.module().name, one.namespace())
        }
        (None, _) => closest(name, parent.visible_children().map(Definition::name))
            .map(|nearest| format!("; did you mean \"{nearest}\"?"))
            .unwrap_or_default(),
    };
    let place = match (parent.kind(), parent.data_parent(), module) {
        (NodeKind::Input | NodeKind::Output, Some(operation), _) => {
            format!("the {} of \"{}\"", parent.name(), operation.name())
        }
        (NodeKind::Root, _, Some(id)) => format!("module {}", parent.schema().module(id).name),
        (NodeKind::Root, _, None) => "the schema".to_owned(),
        _ => format!("\"{}\"", parent.name()),
    };
    let message = format!("{place} has no node \"{}\"{hint}", excerpt(name));
    Err(RpcError::unknown_element(name).with_message(message))
}

/// The child that an XML element names.
pub(super) fn find_element<'s>(
    parent: Definition<'s>,
    namespace: &str,
    name: &str,
) -> Result<Definition<'s>> {
    if let Some(child) = parent.child_in_namespace(namespace, name) {
        return Ok(child);
    }
    if is_unqualified(namespace) {
        return find_child(parent, None, name);
    }
    match parent.schema().module_by_namespace(namespace) {
        Some(module) => find_child(parent, Some(module.id), name),
        None => Err(unknown_module(name, "namespace", namespace)),
    }
}

/// The child that `name` or `module:name` names.
pub(super) fn find_member<'s>(parent: Definition<'s>, member: &str) -> Result<Definition<'s>> {
    let Some((module, name)) = member.split_once(':') else {
        return find_child(parent, None, member);
    };
    match parent.schema().module_by_name(module) {
        Some(module) => find_child(parent, Some(module.id), name),
        None => Err(unknown_module(name, "name", module)),
    }
}

fn unknown_module(element: &str, property: &str, value: &str) -> RpcError {
    let (element, value) = (excerpt(element), excerpt(value));
    let message = format!("\"{element}\" is unknown: no loaded module has the {property} {value}");
    RpcError::new(ErrorTag::UnknownNamespace, message)
        .with_info("bad-element", element)
        .with_info("bad-namespace", value)
}
