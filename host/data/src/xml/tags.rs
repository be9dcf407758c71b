//! The XML of one data node (RFC 7950 section 7).

use std::fmt::Write;

use wasil_yang::value::Value;
use wasil_yang::{ModuleId, NodeKind, Schema};

use super::prefixes::Declarations;
use super::text::{escape_text, push_attribute};
use crate::model::{Definition, MASK, is_password};
use crate::tree::{Any, Node};
use crate::view::is_origin;
use crate::{Style, ns};

/// Where an element is written.
#[derive(Clone, Copy)]
pub(crate) struct ElementNesting {
    /// The module whose namespace is the default there.
    pub module: ModuleId,
    pub depth: usize,
}

impl ElementNesting {
    pub const TOP: Self = Self { module: ModuleId::NONE, depth: 0 };

    pub fn inside(self, parent: Definition<'_>) -> Self {
        match has_tags(parent) {
            true => Self { module: parent.module_id(), depth: self.depth + 1 },
            false => self,
        }
    }
}

/// Parameters are the children of their operation's element.
fn has_tags(definition: Definition<'_>) -> bool {
    !matches!(definition.kind(), NodeKind::Input | NodeKind::Output)
}

/// Attributes still to be written, with the prefixes that they and the value need.
#[derive(Default)]
pub(crate) struct Attributes {
    pub declarations: Declarations,
    text: String,
}

impl Attributes {
    pub fn push(&mut self, prefix: &str, namespace: &str, name: &str, value: &str) {
        let prefix = self.declarations.bind(prefix, namespace);
        push_attribute(&mut self.text, &prefix, name, value);
    }

    pub fn push_default_tag(&mut self) {
        self.push("wd", ns::DEFAULT, "default", "true");
    }

    fn push_origin(&mut self, origin: &str) {
        let prefix = self.declarations.bind("or", ns::ORIGIN);
        push_attribute(&mut self.text, &prefix, "origin", &format!("{prefix}:{origin}"));
    }
}

pub(crate) struct Tags<'a> {
    pub schema: &'a Schema,
    pub style: Style,
    pub out: &'a mut String,
}

impl Tags<'_> {
    /// Writes a whole element that has no modelled children.
    pub fn terminal(&mut self, definition: Definition<'_>, node: &Node, place: ElementNesting) {
        self.terminal_with(definition, node, place, |_| {});
    }

    pub fn terminal_with(
        &mut self,
        definition: Definition<'_>,
        node: &Node,
        place: ElementNesting,
        extra: impl FnOnce(&mut Attributes),
    ) {
        let is_masked = !self.style.reveal_passwords && is_password(definition);
        let mut attributes = Attributes::default();
        if let Some(Any::Xml(content)) = node.as_any() {
            attributes.declarations.0.clone_from(&content.prefixes);
        }
        let prefixed = node.value().filter(|value| value.has_prefixes() && !is_masked);
        let prefixed = prefixed.map(|value| attributes.declarations.value(value));
        extra(&mut attributes);
        self.start(definition, node, place, attributes);

        self.out.push('>');
        let content_start = self.out.len();
        match (prefixed, node.value(), node.as_any()) {
            _ if is_masked => self.out.push_str(MASK),
            (Some(text), ..) => escape_text(self.out, &text),
            (_, Some(value), _) => self.value(value),
            (.., Some(any)) => any
                .to_xml(self.schema, definition.namespace())
                .write_content(self.out, definition.namespace()),
            _ => {}
        }
        if self.out.len() == content_start {
            self.out.pop();
            self.out.push_str("/>");
        } else {
            self.end(definition);
        }
        self.end_line();
    }

    /// Writes the start tag of a branch.
    pub fn open(
        &mut self,
        definition: Definition<'_>,
        node: &Node,
        place: ElementNesting,
        extra: impl FnOnce(&mut Attributes),
    ) {
        if has_tags(definition) {
            let mut attributes = Attributes::default();
            extra(&mut attributes);
            self.start(definition, node, place, attributes);
            self.out.push('>');
            self.end_line();
        }
    }

    pub fn close(&mut self, definition: Definition<'_>, place: ElementNesting) {
        if has_tags(definition) {
            self.indent(place);
            self.end(definition);
            self.end_line();
        }
    }

    /// Writes a branch with no children.
    pub fn empty(&mut self, definition: Definition<'_>, node: &Node, place: ElementNesting) {
        if has_tags(definition) {
            self.terminal(definition, node, place);
        }
    }

    fn start(
        &mut self,
        definition: Definition<'_>,
        node: &Node,
        place: ElementNesting,
        mut more: Attributes,
    ) {
        self.indent(place);
        self.out.push('<');
        self.out.push_str(definition.name());
        if definition.module_id() != place.module {
            push_attribute(self.out, "", "xmlns", definition.namespace());
        }
        if node.meta().is_some() || self.style.origins {
            self.annotate(definition, node, place, &mut more);
        }
        if !more.declarations.0.is_empty() {
            for (prefix, namespace) in &more.declarations.0 {
                push_attribute(self.out, "xmlns", prefix, namespace);
            }
            self.out.push_str(&more.text);
        }
    }

    fn annotate(
        &self,
        definition: Definition<'_>,
        node: &Node,
        place: ElementNesting,
        to: &mut Attributes,
    ) {
        let mut lacks_origin = self.style.origins && definition.is_config();
        for annotation in node.meta().iter().flat_map(|meta| &meta.annotations) {
            let Some(module) = self.schema.get_module(annotation.module) else { continue };
            if !is_origin(self.schema, annotation) || std::mem::take(&mut lacks_origin) {
                let value = to.declarations.value(&annotation.value);
                to.push(&module.prefix, &module.namespace, &annotation.name, &value);
            }
        }
        if lacks_origin && node.is_default() {
            to.push_origin("default");
        } else if lacks_origin && place.depth == 0 {
            to.push_origin("intended");
        }
        if self.style.tag_defaults && node.is_default() {
            to.push_default_tag();
        }
    }

    fn value(&mut self, value: &Value) {
        match (value.as_str(), value.as_i64()) {
            (Some(text), _) => escape_text(self.out, text),
            (_, Some(number)) => self.out.push_str(itoa::Buffer::new().format(number)),
            // What is left are numbers, base64 and YANG identifiers: nothing to escape.
            _ => write!(self.out, "{value}").unwrap_or_default(),
        }
    }

    fn end(&mut self, definition: Definition<'_>) {
        self.out.push_str("</");
        self.out.push_str(definition.name());
        self.out.push('>');
    }

    fn indent(&mut self, place: ElementNesting) {
        if let Some(levels) = self.style.indent {
            let spaces = (levels + place.depth) * self.style.level_width.unwrap_or(2);
            self.out.extend(std::iter::repeat_n(' ', spaces));
        }
    }

    fn end_line(&mut self) {
        if self.style.indent.is_some() {
            self.out.push('\n');
        }
    }
}
