//! What anydata or anyxml loses in the encoding that it did not come in.

use std::collections::HashSet;

use serde_json::Value;
use wasil_yang::Schema;

use crate::error::excerpt;
use crate::tree::Any;
use crate::xml::{Element, first_illegal, is_blank, is_name};

impl Any {
    /// The first thing that [`to_json`](Self::to_json) leaves out, in words.
    pub fn lost_in_json(&self, schema: &Schema, namespace: &str) -> Option<String> {
        match self {
            Self::Xml(element) => lost_of_element(schema, element, namespace),
            Self::Json(_) => None,
        }
    }

    /// The first thing that [`to_xml`](Self::to_xml) leaves out, in words. That every value becomes
    /// text does not count, since that is so of all YANG data.
    pub fn lost_in_xml(&self, schema: &Schema) -> Option<String> {
        match self {
            Self::Json(value) => lost_of_value(schema, value),
            Self::Xml(_) => None,
        }
    }
}

fn lost_of_element(schema: &Schema, element: &Element, namespace: &str) -> Option<String> {
    if let Some(attribute) = element.attributes.first() {
        return Some(format!("the attribute \"{}\"", excerpt(&attribute.name)));
    }
    if let Some(prefix) = element.prefixes.keys().next() {
        return Some(format!("the namespace of the prefix \"{}\"", excerpt(prefix)));
    }
    if element.children().next().is_some() && !is_blank(&element.text()) {
        return Some(format!("the text \"{}\" beside elements", excerpt(element.text().trim())));
    }
    let (mut names, mut previous) = (HashSet::new(), None);
    element.children().find_map(|child| {
        let name = (&child.namespace, &child.name);
        if *child.namespace != *namespace && schema.module_by_namespace(&child.namespace).is_none()
        {
            return Some(format!("the namespace of <{}>", excerpt(&child.name)));
        }
        if previous.replace(name) != Some(name) && !names.insert(name) {
            return Some(format!("the order of <{}> among its siblings", excerpt(&child.name)));
        }
        lost_of_element(schema, child, &child.namespace)
    })
}

fn lost_of_value(schema: &Schema, value: &Value) -> Option<String> {
    match value {
        Value::String(text) => {
            first_illegal(text).map(|(_, it)| format!("the character U+{:04X}", u32::from(it)))
        }
        Value::Array(_) => Some("the structure of an array that has no name".to_owned()),
        Value::Object(members) => members.iter().find_map(|(member, value)| {
            let (module, name) = member.split_once(':').unwrap_or(("", member));
            let entries = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            if !is_name(name) || entries.is_empty() {
                return Some(format!("the member \"{}\"", excerpt(member)));
            }
            if !module.is_empty() && schema.module_by_name(module).is_none() {
                return Some(format!("the module of \"{}\"", excerpt(member)));
            }
            entries.iter().find_map(|entry| lost_of_value(schema, entry))
        }),
        Value::Null | Value::Bool(_) | Value::Number(_) => None,
    }
}
