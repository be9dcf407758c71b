//! Anydata in the encoding that it did not come in.
//!
//! With no schema to say otherwise, every value is a string and only repeated names make an array.

use std::borrow::Cow;

use serde_json::{Map, Value};
use wasil_yang::Schema;

use crate::tree::Any;
use crate::xml::{Content, Element, is_name};

impl Any {
    /// The content of `element`.
    pub fn from_element(element: Element) -> Self {
        Self::Xml(Element {
            content: element.content,
            prefixes: element.prefixes,
            ..Element::default()
        })
    }

    /// An element with this content, for a node in `namespace`. A JSON member whose name XML does
    /// not allow is left out.
    pub fn to_xml(&self, schema: &Schema, namespace: &str) -> Cow<'_, Element> {
        match self {
            Self::Xml(element) => Cow::Borrowed(element),
            Self::Json(value) => Cow::Owned(to_element(schema, Element::new(namespace, ""), value)),
        }
    }

    /// The content, for a node in `namespace`. Attributes and mixed text are left out.
    pub fn to_json(&self, schema: &Schema, namespace: &str) -> Value {
        match self {
            Self::Json(value) => value.clone(),
            Self::Xml(element) if element.content.is_empty() => Map::new().into(),
            Self::Xml(element) => to_value(schema, element, namespace),
        }
    }
}

fn to_element(schema: &Schema, mut element: Element, value: &Value) -> Element {
    match value {
        Value::Null => element,
        Value::String(text) if text.is_empty() => element,
        Value::String(text) => element.with_text(text),
        Value::Bool(_) | Value::Number(_) | Value::Array(_) => element.with_text(value.to_string()),
        Value::Object(members) => {
            for (member, value) in members {
                let (module, name) = member.split_once(':').unwrap_or(("", member));
                let namespace = match schema.module_by_name(module) {
                    Some(module) => module.namespace.as_str().into(),
                    None => element.namespace.clone(),
                };
                let entries = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
                for entry in entries.iter().filter(|_| is_name(name)) {
                    let child = to_element(schema, Element::new(namespace.clone(), name), entry);
                    element.content.push(Content::Element(child));
                }
            }
            element
        }
    }
}

fn to_value(schema: &Schema, element: &Element, namespace: &str) -> Value {
    if element.children().next().is_none() {
        return element.text().into();
    }
    let mut members = Map::new();
    for child in element.children() {
        let module = schema.module_by_namespace(&child.namespace);
        let name = match module.filter(|_| *child.namespace != *namespace) {
            Some(module) => format!("{}:{}", module.name, child.name),
            None => child.name.clone(),
        };
        let value = to_value(schema, child, &child.namespace);
        match members.get_mut(&name) {
            Some(Value::Array(entries)) => entries.push(value),
            Some(first) => *first = Value::Array(vec![first.take(), value]),
            None => drop(members.insert(name, value)),
        }
    }
    members.into()
}
