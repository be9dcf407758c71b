//! Data as an indented tree: a node to a line, with a list entry's keys after its name.

use nu_ansi_term::Style;
use wasil_data::xml::Element;
use wasil_data::{Annotation, Node as Data, Unplaced, ns};
use wasil_yang::value::Value;
use wasil_yang::{Node, NodeKind, Schema};

use super::{Pen, tame};
use crate::{paths, words};

pub(crate) struct Outline<'s> {
    schema: &'s Schema,
    pen: Pen,
    pub text: String,
    /// The origin of the node in hand, which its children have unless they state another.
    origin: Option<String>,
}

impl<'s> Outline<'s> {
    pub fn new(schema: &'s Schema, pen: Pen) -> Self {
        Self { schema, pen, text: String::new(), origin: None }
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
        let origin = self.stated_origin(data).filter(|it| self.origin.as_ref() != Some(it));
        if let Some(any) = data.as_any() {
            let element = any.to_xml(self.schema, node.namespace());
            return self.content(&name, &element, origin.as_deref(), depth);
        }
        let values = match node.kind() {
            NodeKind::List => node.keys().filter_map(|key| data.child_value(key.id())).collect(),
            _ => Vec::from_iter(data.value().filter(|value| **value != Value::Empty)),
        };
        self.line(&name, values.into_iter().map(Value::to_string), origin.as_deref(), depth);
        let inherited = self.origin.clone();
        self.origin = origin.or_else(|| inherited.clone());
        self.children(data, depth + 1);
        self.origin = inherited;
    }

    /// RFC 8342 section 5.3.4. The standard's own origins go without their module.
    fn stated_origin(&self, data: &Data) -> Option<String> {
        let is_origin = |it: &&Annotation| {
            &*it.name == "origin" && self.schema.module(it.module).namespace == ns::ORIGIN
        };
        let origin = data.meta()?.annotations.iter().find(is_origin)?.value.to_string();
        Some(origin.strip_prefix("ietf-origin:").unwrap_or(&origin).to_owned())
    }

    /// What the server sent but the schema has no place for.
    pub fn unplaced(&mut self, parts: &[Unplaced], depth: usize) {
        for part in parts {
            let note = format!("# in {}, outside the schema:", part.parent.to_text(self.schema));
            self.text.extend(["  ".repeat(depth), tame(&note), "\n".to_owned()]);
            match Element::parse(&part.xml) {
                Ok(element) => self.element(&element, depth),
                Err(_) => self.line(&part.name, [part.xml.clone()], None, depth),
            }
        }
    }

    pub fn element(&mut self, element: &Element, depth: usize) {
        self.content(&element.name, element, None, depth);
    }

    fn content(&mut self, name: &str, element: &Element, origin: Option<&str>, depth: usize) {
        let text = element.text().trim().to_owned();
        self.line(name, Some(text).filter(|text| !text.is_empty()), origin, depth);
        element.children().for_each(|child| self.element(child, depth + 1));
    }

    fn line(
        &mut self,
        name: &str,
        values: impl IntoIterator<Item = String>,
        origin: Option<&str>,
        depth: usize,
    ) {
        let indent = "  ".repeat(depth);
        let note = |origin| self.pen.paint(Style::new().dimmed(), &format!("  # origin {origin}"));
        let mut note = origin.map(note);
        self.text.extend([indent.as_str(), &self.pen.name(name)]);
        for value in values {
            if value.contains('\n') {
                // After the last line, the note would read as a part of the value.
                self.text.extend(note.take());
                self.text.extend(value.lines().map(|line| format!("\n{indent}  | {}", tame(line))));
            } else {
                self.text.extend([" ", &tame(&words::quote(&value))]);
            }
        }
        self.text.extend(note);
        self.text.push('\n');
    }
}
