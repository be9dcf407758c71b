//! An edit as XML.

use wasil_yang::Schema;

use super::{Edit, Item, Operation, Payload};
use crate::model::{MASK, Model};
use crate::path::xml_predicates;
use crate::tree::{Node, Position};
use crate::xml::{Attributes, ElementNesting, Tags, Writer};
use crate::{Style, ns};

impl Edit {
    /// The `<config>` element of an `edit-config`, with passwords as they are.
    ///
    /// [`Operation::None`] and [`Operation::IfPresent`] have no attribute, and are left to
    /// `default-operation`.
    pub fn to_xml(&self, schema: &Schema) -> String {
        let mut out = format!("<config xmlns=\"{}\">", ns::NETCONF);
        write_children(
            &mut Tags { schema, style: Style::EXACT, out: &mut out },
            self,
            ElementNesting::TOP,
        );
        out + "</config>"
    }
}

fn write_children(tags: &mut Tags<'_>, edit: &Edit, place: ElementNesting) {
    Writer::at(edit.content.clone(), tags.style, place).write(tags.schema, tags.out, usize::MAX);
    edit.items.iter().for_each(|item| write_item(tags, item, place));
}

fn write_item(tags: &mut Tags<'_>, item: &Item, place: ElementNesting) {
    let schema = tags.schema;
    let definition = schema.node(item.step.id);
    let instruct = |attributes: &mut Attributes| instruct(schema, item, attributes);
    match &item.payload {
        Payload::Data(edit) if schema.holds_children(item.step.id) => {
            tags.open(definition, &edit.content, place, instruct);
            write_children(tags, edit, place.inside(definition));
            tags.close(definition, place);
        }
        Payload::Data(Edit { content: node, .. }) | Payload::Default(node) => {
            let named = item.step.key.as_ref().and_then(|key| key.first());
            let named = named.filter(|_| node.is_branch()).cloned().map(Node::leaf);
            tags.terminal_with(definition, named.as_ref().unwrap_or(node), place, instruct);
        }
        Payload::Masked => {
            tags.terminal_with(definition, &Node::leaf(MASK.into()), place, instruct)
        }
    }
}

fn instruct(schema: &Schema, item: &Item, attributes: &mut Attributes) {
    if let Some(operation) = item.operation.and_then(|it| Operation::from_attribute(it.as_str())) {
        attributes.push("nc", ns::NETCONF, "operation", operation.as_str());
    }
    if let Payload::Default(_) = item.payload {
        attributes.push_default_tag();
    }
    let (insert, anchor) = match &item.position {
        None => return,
        Some(Position::First) => ("first", None),
        Some(Position::Last) => ("last", None),
        Some(Position::Before(anchor)) => ("before", Some(anchor)),
        Some(Position::After(anchor)) => ("after", Some(anchor)),
    };
    attributes.push("yang", ns::YANG, "insert", insert);
    let Some(anchor) = anchor else { return };
    if schema.holds_children(item.step.id) {
        let predicates = xml_predicates(schema, item.step.id, anchor, &mut attributes.declarations);
        attributes.push("yang", ns::YANG, "key", &predicates);
    } else if let Some(value) = anchor.first() {
        let value = attributes.declarations.value(value);
        attributes.push("yang", ns::YANG, "value", &value);
    }
}
