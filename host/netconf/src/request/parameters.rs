//! The parameters of a protocol operation: in any order, and in whatever namespace clients really use.

use std::str::FromStr;
use std::sync::Arc;

use wasil_data::xml::{Element, Reader, Start};
use wasil_data::{Edit, Parsed, Parser, Result, RpcError, excerpt};
use wasil_yang::{Identity, Node, Schema};

use super::Content;
use crate::ns;

pub(super) struct Parameters<'s> {
    pub schema: &'s Arc<Schema>,
    elements: Vec<Element>,
    /// The content of `<config>`, which may be huge and so goes straight into a tree. An empty
    /// element holds its place.
    config: Option<Parsed<Edit>>,
}

impl<'s> Parameters<'s> {
    /// Reads the children of the open operation.
    pub fn read(reader: &mut Reader<'_>, schema: &'s Arc<Schema>, rpc: Node<'_>) -> Result<Self> {
        let mut parameters = Self { schema, elements: Vec::new(), config: None };
        while let Some(start) = reader.next_child()? {
            let input = rpc.input();
            let is_ours = is_protocol(&start.namespace)
                // Without the feature it is not in the schema, but deserves a better answer than "unknown".
                && (input.is_some_and(|input| input.children_named(start.name).next().is_some())
                    || start.name == "url" && rpc.name().starts_with("edit-"));
            if is_ours {
                let element = parameters.read_one(start, reader)?;
                parameters.elements.push(element);
            } else if input.is_some_and(|input| {
                input.child_in_namespace(&start.namespace, start.name).is_some()
            }) {
                // Another module's augment of the operation, which nothing implements.
                reader.skip()?;
            } else {
                let message =
                    format!("<{}> has no parameter <{}>", rpc.name(), excerpt(start.name));
                return Err(RpcError::unknown_element(start.name).with_message(message));
            }
        }
        Ok(parameters)
    }

    fn read_one<'a>(&mut self, start: Start<'a>, reader: &mut Reader<'a>) -> Result<Element> {
        if start.name != "source" || self.elements.iter().any(|earlier| earlier.name == "source") {
            return self.read_choice(start, reader);
        }
        let mut source = Element::new(start.namespace, start.name);
        while let Some(child) = reader.next_child()? {
            source = source.with_child(self.read_choice(child, reader)?);
        }
        Ok(source)
    }

    fn read_choice<'a>(&mut self, start: Start<'a>, reader: &mut Reader<'a>) -> Result<Element> {
        if start.name != "config" || self.config.is_some() {
            return reader.element(start);
        }
        self.config = Some(Parser::new(self.schema).edit_content(reader)?);
        Ok(Element::new(start.namespace, start.name))
    }

    pub fn all(&mut self, name: &str) -> Vec<Element> {
        self.elements.extract_if(.., |element| element.name == name).collect()
    }

    pub fn optional(&mut self, name: &str) -> Result<Option<Element>> {
        let mut found = self.all(name);
        match found.len() {
            0 | 1 => Ok(found.pop()),
            _ => Err(RpcError::bad_element(name, format!("<{name}> is given more than once"))),
        }
    }

    pub fn required(&mut self, name: &str) -> Result<Element> {
        self.optional(name)?.ok_or_else(|| RpcError::missing_element(name))
    }

    /// The one child of `<source>` or `<target>`.
    pub fn chosen(&mut self, name: &str) -> Result<Element> {
        let holder = self.required(name)?;
        let mut children = holder.children();
        match (children.next(), children.next()) {
            (Some(only), None) if is_protocol(&only.namespace) => Ok(only.clone()),
            (Some(only), None) => Err(RpcError::unknown_element(&only.name)),
            (Some(_), Some(second)) => {
                Err(RpcError::bad_element(&second.name, format!("<{name}> takes one choice")))
            }
            (None, _) => Err(RpcError::missing_element(name)
                .with_message(format!("<{name}> must hold an element such as <running/>"))),
        }
    }

    /// A string, which keeps its white space.
    pub fn string(&mut self, name: &str) -> Result<Option<String>> {
        self.optional(name)?.as_ref().map(string).transpose()
    }

    /// A value that is not a string. `expected` completes "it must be ...".
    pub fn value<T>(
        &mut self,
        name: &str,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(text) = self.string(name)? else { return Ok(None) };
        parse(text.trim()).map(Some).ok_or_else(|| invalid(name, &text, expected))
    }

    pub fn parsed<T: FromStr>(&mut self, name: &str, expected: &str) -> Result<Option<T>> {
        self.value(name, expected, |text| text.parse().ok())
    }

    pub fn one_of<T: Copy>(&mut self, name: &str, options: &[(&str, T)]) -> Result<Option<T>> {
        let Some(text) = self.string(name)? else { return Ok(None) };
        let found = options
            .iter()
            .find(|(option, _)| *option == text.trim())
            .map(|(_, value)| Some(*value));
        let names = || options.iter().map(|(option, _)| *option).collect::<Vec<_>>().join(", ");
        found.ok_or_else(|| invalid(name, &text, &format!("one of {}", names())))
    }

    /// Whether a leaf of type empty is there.
    pub fn flag(&mut self, name: &str) -> Result<bool> {
        Ok(self.value(name, "empty", |text| text.is_empty().then_some(()))?.is_some())
    }

    /// What a `<config>` or `<url>` stands for.
    pub fn content(&mut self, element: &Element) -> Result<Option<Content>> {
        Ok(match element.name.as_str() {
            "url" => Some(Content::Url(string(element)?)),
            "config" => {
                self.config.take().map(|config| Content::Inline(self.schema.clone(), config))
            }
            _ => None,
        })
    }

    /// The identity that an element's text names, if it derives from `base` of `module`.
    pub fn identity(&self, element: &Element, module: &str, base: &str) -> Result<&'s Identity> {
        let (schema, text) = (&**self.schema, string(element)?);
        let (prefix, name) =
            text.trim().split_once(':').map_or((None, text.trim()), |(p, name)| (Some(p), name));
        let find = || {
            let base = schema.find_identity(schema.module_by_name(module)?.id, base)?;
            let identity = schema
                .find_identity(schema.module_by_namespace(element.resolve(prefix)?)?.id, name)?;
            identity.is_derived_from(base.id).then_some(identity)
        };
        find().ok_or_else(|| {
            invalid(
                &element.name,
                &text,
                &format!("a {base} of {module}, with its prefix declared"),
            )
        })
    }
}

/// ncclient leaves its user's elements in no namespace, and others let them inherit NETCONF's.
fn is_protocol(namespace: &str) -> bool {
    ["", ns::NETCONF, ns::NMDA, ns::NOTIFICATION, ns::PARTIAL_LOCK, ns::WITH_DEFAULTS]
        .contains(&namespace)
}

pub(super) fn string(element: &Element) -> Result<String> {
    match element.children().next() {
        Some(child) => Err(RpcError::unknown_element(&child.name)),
        None => Ok(element.text().into_owned()),
    }
}

pub(super) fn invalid(name: &str, text: &str, expected: &str) -> RpcError {
    RpcError::invalid_value(format!(
        "<{name}> cannot be \"{}\": it must be {expected}",
        excerpt(text.trim())
    ))
    .with_info("bad-element", name)
}
