//! From a plugin's flat list to a subtree, checking its names, shape, types and keys.

use std::iter::Peekable;
use std::vec;

use wasil_data::xml::Element;
use wasil_data::{Any, List, Node, RpcError, excerpt};
use wasil_yang::{NodeId, NodeKind};

use super::value_from_guest;
use crate::bindings::wit;

type Definition<'s> = wasil_yang::Node<'s>;
type Items = Peekable<vec::IntoIter<wit::Item>>;

/// The child that `name` or `module:name` names.
pub(crate) fn child_named<'s>(parent: Definition<'s>, name: &str) -> Option<Definition<'s>> {
    match name.split_once(':') {
        Some((module, name)) => parent.child(parent.schema().module_by_name(module)?.id, name),
        None => parent.child(parent.module_id(), name),
    }
}

/// A branch that holds `items` as children of an instance of `parent`.
pub(crate) fn children_from_guest(parent: Definition<'_>, items: wit::Tree) -> Result<Node, RpcError> {
    branch(parent, &mut items.into_iter().peekable(), 0)
}

/// A leaf, a leaf-list's entry, or anydata.
pub(crate) fn leaf_from_guest(definition: Definition<'_>, value: wit::Value) -> Result<Node, RpcError> {
    match (definition.kind(), value) {
        (NodeKind::Anydata | NodeKind::Anyxml, wit::Value::Text(xml)) => {
            let mut element = Element::parse(&format!("<any>{xml}</any>"))
                .map_err(|error| misfit(definition, &error.message))?;
            element.name.clear();
            Ok(Node::any(Any::Xml(element)))
        }
        (_, value) => value_from_guest(definition, value).map(Node::leaf),
    }
}

/// The schema bounds the recursion: each level is a child of the one above.
fn branch(parent: Definition<'_>, items: &mut Items, depth: u16) -> Result<Node, RpcError> {
    let mut children: Vec<(NodeId, Node)> = Vec::new();
    while let Some(item) = items.next_if(|item| item.depth >= depth) {
        if item.depth > depth {
            return Err(misfit(parent, &format!("{} has no parent at its depth", excerpt(&item.name))));
        }
        let definition = child_named(parent, &item.name).filter(|child| child.kind().is_data());
        let definition = definition
            .ok_or_else(|| misfit(parent, &format!("there is no child {}", excerpt(&item.name))))?;
        let node = match (definition.kind(), item.value) {
            (NodeKind::Container | NodeKind::List, None) => branch(definition, items, depth + 1)?,
            (_, Some(value)) => leaf_from_guest(definition, value)?,
            (_, None) => return Err(misfit(definition, "it needs a value")),
        };
        add(&mut children, definition, node)?;
    }
    Ok(Node::branch(children))
}

fn add(children: &mut Vec<(NodeId, Node)>, definition: Definition<'_>, node: Node) -> Result<(), RpcError> {
    let (id, kind) = (definition.id(), definition.kind());
    if let Some((_, earlier)) = children.iter_mut().rev().find(|(other, _)| *other == id) {
        let list = earlier.as_list_mut().ok_or_else(|| misfit(definition, "it is given twice"))?;
        return add_entry(list, definition, node);
    }
    check_cases(children, definition)?;
    if matches!(kind, NodeKind::List | NodeKind::LeafList) {
        let mut list = List::new(definition.schema(), id);
        add_entry(&mut list, definition, node)?;
        children.push((id, Node::list(list)));
    } else if !(kind == NodeKind::Container && !definition.is_presence() && node.is_empty()) {
        children.push((id, node));
    }
    Ok(())
}

fn add_entry(list: &mut List, definition: Definition<'_>, entry: Node) -> Result<(), RpcError> {
    let key = match definition.kind() {
        // RFC 7950 section 7.7: only in configuration must the values be unique.
        NodeKind::LeafList if !definition.is_config() => {
            list.push_value(entry);
            return Ok(());
        }
        NodeKind::List if definition.key_ids().is_empty() => Some(list.next_position()),
        _ => entry.key(definition.schema(), definition.id()),
    };
    match list.insert(key.ok_or_else(|| misfit(definition, "an entry lacks a key"))?, entry) {
        Some(_) => Err(misfit(definition, "two entries have the same key")),
        None => Ok(()),
    }
}

fn check_cases(siblings: &[(NodeId, Node)], definition: Definition<'_>) -> Result<(), RpcError> {
    for (choice, case) in definition.cases() {
        let mut taken = siblings.iter().flat_map(|(id, _)| definition.schema().node(*id).cases());
        if taken.any(|(same, other)| same == choice && other != case) {
            return Err(misfit(definition, &format!("another case of {} is given too", choice.name())));
        }
    }
    Ok(())
}

fn misfit(definition: Definition<'_>, why: &str) -> RpcError {
    RpcError::invalid_value(format!("{}: {why}", definition.path()))
}
