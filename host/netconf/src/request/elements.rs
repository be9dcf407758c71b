//! The protocol's parameters that are kept as XML, and the datastores that they name.

use wasil_data::xml::Element;
use wasil_data::{Result, RpcError, excerpt};
use wasil_instrumentation::Datastore;
use wasil_service::ReadSource;
use wasil_yang::Schema;

use super::parameters::is_protocol_namespace;

/// Each method takes out what it returns.
pub(super) struct XmlParameters(pub Vec<Element>);

impl XmlParameters {
    pub fn all(&mut self, name: &str) -> Vec<Element> {
        self.0.extract_if(.., |element| element.name == name).collect()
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

    /// Whichever of two parameters that exclude each other is there.
    pub fn either(&mut self, one: &str, other: &str) -> Result<Option<Element>> {
        match (self.optional(one)?, self.optional(other)?) {
            (Some(_), Some(_)) => {
                Err(RpcError::bad_element(other, format!("give <{one}> or <{other}>, not both")))
            }
            (first, second) => Ok(first.or(second)),
        }
    }

    /// The one child of `<source>` or `<target>`.
    pub fn chosen(&mut self, name: &str) -> Result<Element> {
        let holder = self.required(name)?;
        let mut children = holder.children();
        match (children.next(), children.next()) {
            (Some(only), None) if is_protocol_namespace(&only.namespace) => Ok(only.clone()),
            (Some(only), None) => Err(RpcError::unknown_element(&only.name)),
            (Some(_), Some(second)) => {
                Err(RpcError::bad_element(&second.name, format!("<{name}> takes one choice")))
            }
            (None, _) => Err(RpcError::missing_element(name)
                .with_message(format!("<{name}> must hold an element such as <running/>"))),
        }
    }
}

/// `<running/>` and its like.
pub(super) fn datastore(element: &Element) -> Result<Datastore> {
    let datastore =
        datastore_named(&element.name).ok_or_else(|| RpcError::unknown_element(&element.name))?;
    match text_of(element)? {
        text if text.trim().is_empty() => Ok(datastore),
        text => Err(invalid(&element.name, &text, "empty")),
    }
}

/// RFC 8526's `<datastore>`, which holds an identity.
pub(super) fn nmda_datastore(element: &Element, schema: &Schema) -> Result<ReadSource> {
    let text = text_of(element)?;
    let (prefix, name) =
        text.trim().split_once(':').map_or((None, text.trim()), |it| (Some(it.0), it.1));
    let module =
        element.resolve(prefix).and_then(|namespace| schema.module_by_namespace(namespace));
    let source = match name {
        "intended" => Some(ReadSource::Intended),
        "operational" => Some(ReadSource::Operational),
        name => datastore_named(name).map(ReadSource::Config),
    };
    source.filter(|_| module.is_some_and(|module| module.name == "ietf-datastores")).ok_or_else(
        || {
            invalid(
                "datastore",
                &text,
                "one of ietf-datastores that this server has, with its prefix declared",
            )
        },
    )
}

fn datastore_named(name: &str) -> Option<Datastore> {
    Datastore::ALL.into_iter().find(|datastore| datastore.as_str() == name)
}

/// The text of an element that must have no children.
pub(super) fn text_of(element: &Element) -> Result<String> {
    match element.children().next() {
        Some(child) => Err(RpcError::unknown_element(&child.name)),
        None => Ok(element.text().into_owned()),
    }
}

/// `expected` completes "it must be ...".
pub(super) fn invalid(name: &str, text: &str, expected: &str) -> RpcError {
    RpcError::invalid_value(format!(
        "<{name}> cannot be \"{}\": it must be {expected}",
        excerpt(text.trim())
    ))
    .with_info("bad-element", name)
}
