//! What Yuma's extensions say that a string really is.

use std::sync::Arc;

use super::error::Refusal;
use super::{Context, Encoding, Type, Value, XPathText};
use crate::syntax::split_prefix;
use crate::xpath::{Axis, Start, XPath, is_name_char, is_name_start, is_space};

#[derive(Clone, Debug, PartialEq)]
pub enum YumaSyntax {
    /// `ncx:xpath`.
    XPath,
    /// `ncx:schema-instance`: an instance identifier whose keys are optional.
    SchemaInstance,
    /// `ncx:qname`.
    QualifiedName,
    /// `ncx:xsdlist`: values with white space between them, and with `ncx:no-duplicates` each once.
    List { item: Arc<Type>, is_unique: bool },
}

impl YumaSyntax {
    pub(super) fn read(
        &self,
        text: &str,
        context: &Context<'_>,
    ) -> Result<Value, Refusal<'static>> {
        let with_prefixes = |text| Value::XPath(XPathText::new(text, context).into());
        let read = match self {
            Self::XPath => xpath(text).map(|_| with_prefixes(text)),
            Self::SchemaInstance => schema_instance(text).map(|()| with_prefixes(text)),
            Self::QualifiedName => qualified_name(text, context).map(with_prefixes),
            Self::List { item, is_unique } => list(text, item, *is_unique, context),
        };
        read.map_err(Refusal::Unknown)
    }
}

/// Only the syntax is checked, since the expression may be meant for a module that is loaded later.
fn xpath(text: &str) -> Result<XPath, String> {
    let any_prefix = |_: Option<&str>| Some(crate::ModuleId::NONE);
    XPath::parse_with_variables(text, &any_prefix, &[("USER", "")])
        .map_err(|error| format!("is not an XPath: {error}"))
}

fn schema_instance(text: &str) -> Result<(), String> {
    let xpath = xpath(text)?;
    let path = xpath.as_path().filter(|path| path.start == Start::Root);
    match path.is_some_and(|path| path.steps.iter().all(|step| step.axis == Axis::Child)) {
        true => Ok(()),
        false => Err("is not a path from the root through node names".to_owned()),
    }
}

fn qualified_name<'t>(text: &'t str, context: &Context<'_>) -> Result<&'t str, String> {
    let text = text.trim_matches(is_space);
    let (prefix, name) = split_prefix(text);
    let is_name = |name: &str| name.starts_with(is_name_start) && name.chars().all(is_name_char);
    if !is_name(name) || !prefix.is_none_or(is_name) {
        return Err("is not a qualified name".to_owned());
    }
    let is_declared = |prefix| {
        context.module(Some(prefix)).is_some() || context.prefixes.namespace(prefix).is_some()
    };
    match context.encoding != Encoding::Xml || prefix.is_none_or(is_declared) {
        true => Ok(text),
        false => Err("has a prefix that is not declared".to_owned()),
    }
}

fn list(text: &str, item: &Type, is_unique: bool, context: &Context<'_>) -> Result<Value, String> {
    // The list is kept as a plain string, so an identity in it has its module's name for a prefix.
    let module = context.module(None).unwrap_or(crate::ModuleId::NONE);
    let context = Context::text(context.catalog, &module);
    let mut seen = std::collections::BTreeSet::new();
    let mut items = Vec::new();
    for (place, token) in text.split(is_space).filter(|token| !token.is_empty()).enumerate() {
        let refuse = |why: &str| format!("is a list whose item {} {why}", place + 1);
        let value = item.parse(token, &context).map_err(|error| refuse(&error.reason))?;
        items.push(value.text());
        if is_unique && !seen.insert(value) {
            return Err(refuse("repeats an earlier one"));
        }
    }
    Ok(items.join(" ").as_str().into())
}
