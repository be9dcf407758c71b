//! Data as an indented tree: a node to a line, with a list entry's keys after its name.

use wasil_data::xml::Element;
use wasil_data::{Node as Data, Unplaced};
use wasil_yang::value::Value;
use wasil_yang::{Node, NodeKind, Schema};

use super::{Pen, tame};
use crate::{paths, words};

pub(crate) struct Outline<'s> {
    schema: &'s Schema,
    pen: Pen,
    pub text: String,
}

impl<'s> Outline<'s> {
    pub fn new(schema: &'s Schema, pen: Pen) -> Self {
        Self { schema, pen, text: String::new() }
    }

    pub fn children(&mut self, parent: &Data, depth: usize) {
        for (id, child) in parent.children_in_order(self.schema) {
            let node = self.schema.node(id);
            match child.as_list() {
                Some(list) => list.iter().for_each(|(_, entry)| self.instance(node, entry, depth)),
                None if node.is_key() => {}
                None => self.instance(node, child, depth),
            }
        }
    }

    fn instance(&mut self, node: Node<'_>, data: &Data, depth: usize) {
        let name = paths::name_of(node);
        if let Some(any) = data.as_any() {
            return self.content(&name, &any.to_xml(self.schema, node.namespace()), depth);
        }
        let values = match node.kind() {
            NodeKind::List => node.keys().filter_map(|key| data.child_value(key.id())).collect(),
            _ => Vec::from_iter(data.value().filter(|value| **value != Value::Empty)),
        };
        self.line(&name, values.into_iter().map(Value::to_string), depth);
        self.children(data, depth + 1);
    }

    /// What the server sent but the schema has no place for.
    pub fn unplaced(&mut self, parts: &[Unplaced], depth: usize) {
        for part in parts {
            let note = format!("# in {}, outside the schema:", part.parent.to_text(self.schema));
            self.text.extend(["  ".repeat(depth), tame(&note), "\n".to_owned()]);
            match Element::parse(&part.xml) {
                Ok(element) => self.element(&element, depth),
                Err(_) => self.line(&part.name, [part.xml.clone()], depth),
            }
        }
    }

    pub fn element(&mut self, element: &Element, depth: usize) {
        self.content(&element.name, element, depth);
    }

    fn content(&mut self, name: &str, element: &Element, depth: usize) {
        let text = element.text().trim().to_owned();
        self.line(name, Some(text).filter(|text| !text.is_empty()), depth);
        element.children().for_each(|child| self.element(child, depth + 1));
    }

    fn line(&mut self, name: &str, values: impl IntoIterator<Item = String>, depth: usize) {
        let indent = "  ".repeat(depth);
        self.text.extend([indent.as_str(), &self.pen.name(name)]);
        for value in values {
            if value.contains('\n') {
                self.text.extend(value.lines().map(|line| format!("\n{indent}  | {}", tame(line))));
            } else {
                self.text.extend([" ", &tame(&words::quote(&value))]);
            }
        }
        self.text.push('\n');
    }
}
