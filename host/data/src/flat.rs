//! A tree as a pre-order list, the form in which it crosses to and from a plugin.
//! [`Parser::flat`](crate::Parser::flat) reads it.

use compact_str::{CompactString, format_compact};
use wasil_yang::NodeId;
use wasil_yang::value::Value;

use crate::model::{Definition, Model};
use crate::tree::{Cursor, Node};
use crate::view::View;

/// A container, leaf, anydata, or one entry of a list or leaf-list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    /// 0 at the top. A child follows its parent, with a depth greater by one.
    pub depth: u16,
    /// `name`, or `module:name` where the module differs from the parent's.
    pub name: CompactString,
    /// None for a branch. Anydata is a string of XML. On the way in, any value that its leaf's type
    /// can adopt will do.
    pub value: Option<Value>,
}

/// How much of a subtree to copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// The node's own leaves.
    Leaves,
    /// Everything but lists and leaf-lists.
    WithoutLists,
    Everything,
}

/// The children of the node at `at`, at depth 0, and their descendants. The view's defaults and
/// access apply; passwords are not masked.
pub fn children(view: &View<'_>, at: &Cursor, extent: Extent) -> Vec<Item> {
    let mut items = Vec::new();
    if let Some(view) = view.enter(at) {
        push_children(&view, at, extent, 0, &mut items);
    }
    items
}

/// Appends the node at `at` itself, at depth 0, and its descendants.
pub fn push_node(view: &View<'_>, at: &Cursor, extent: Extent, items: &mut Vec<Item>) {
    push(view, at, extent, 0, items);
}

/// The name that the node `definition` has in an [`Item`], and in JSON.
pub fn name(definition: wasil_yang::Node<'_>) -> CompactString {
    match definition.data_parent() {
        Some(parent) if parent.module_id() == definition.module_id() => definition.name().into(),
        _ => format_compact!("{}:{}", definition.module().name, definition.name()),
    }
}

fn push(view: &View<'_>, at: &Cursor, extent: Extent, depth: u16, items: &mut Vec<Item>) {
    let (Some(view), Some(id)) = (view.enter(at), at.id()) else { return };
    items.push(item(view.schema.node(id), at.node(), depth));
    if at.node().is_branch() {
        push_children(&view, at, extent, depth.saturating_add(1), items);
    }
}

fn push_children(view: &View<'_>, at: &Cursor, extent: Extent, depth: u16, items: &mut Vec<Item>) {
    let schema = view.schema;
    let is_copied = |&id: &NodeId| match extent {
        Extent::Leaves => !schema.is_multiple(id) && !schema.holds_children(id),
        Extent::WithoutLists => !schema.is_multiple(id),
        Extent::Everything => true,
    };
    for id in view.child_ids(at).into_iter().filter(is_copied) {
        let Some(child) = view.child(at, id) else { continue };
        let before = items.len();
        for (step, node) in child.instances(id) {
            if node.is_branch() || view.access.is_some() {
                push(view, &at.adopt(step, node.clone()), extent, depth, items);
            } else {
                items.push(item(schema.node(id), node, depth));
            }
        }
        if items.len() == before + 1 && child.is_empty() && schema.is_structural(id) {
            items.pop();
        }
    }
}

fn item(definition: Definition<'_>, node: &Node, depth: u16) -> Item {
    let xml = node.as_any().map(|content| {
        let mut text = String::new();
        content.to_xml(definition.schema(), definition.namespace()).write_content(&mut text, "");
        Value::from(text)
    });
    Item { depth, name: name(definition), value: xml.or_else(|| node.value().cloned()) }
}
