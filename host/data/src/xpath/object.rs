//! XPath's four types, and the conversions between them.

use compact_str::{CompactString, ToCompactString, format_compact};
use wasil_yang::value::{Identity, Prefixes, Value};
use wasil_yang::xpath::{XPath, is_space};
use wasil_yang::{IdentityId, ModuleId, Schema};

use super::EvaluationResult;
use super::evaluate::Frame;
use super::item::Item;
use crate::model::MASK;

/// Distinct nodes in document order.
pub(super) type Nodes = smallvec::SmallVec<[Item; 2]>;

pub(super) enum Object {
    Nodes(Nodes),
    Boolean(bool),
    Number(f64),
    String(CompactString),
}

impl Object {
    pub fn is_true(&self) -> bool {
        match self {
            Self::Nodes(nodes) => !nodes.is_empty(),
            Self::Boolean(value) => *value,
            Self::Number(number) => *number != 0.0 && !number.is_nan(),
            Self::String(text) => !text.is_empty(),
        }
    }
}

impl Frame<'_> {
    pub(super) fn as_string(&self, object: &Object) -> EvaluationResult<CompactString> {
        Ok(match object {
            Object::Nodes(nodes) => match nodes.first() {
                Some(first) => self.string_value(first)?,
                None => CompactString::default(),
            },
            Object::Boolean(value) => value.to_compact_string(),
            Object::Number(number) => format_number(*number),
            Object::String(text) => text.clone(),
        })
    }

    pub(super) fn as_number(&self, object: &Object) -> EvaluationResult<f64> {
        match object {
            Object::Nodes(nodes) => nodes.first().map_or(Ok(f64::NAN), |it| self.number_value(it)),
            Object::Boolean(value) => Ok(u8::from(*value).into()),
            Object::Number(number) => Ok(*number),
            Object::String(text) => Ok(parse_number(text)),
        }
    }

    pub(super) fn number_value(&self, item: &Item) -> EvaluationResult<f64> {
        match self.tree.value(item).and_then(Value::as_integer) {
            Some(integer) => Ok(integer as f64),
            None => Ok(parse_number(&self.string_value(item)?)),
        }
    }

    pub(super) fn string_value(&self, item: &Item) -> EvaluationResult<CompactString> {
        let text = match (self.tree.value(item), item.at.node()) {
            (Some(Value::Identity(identity)), _) => self.identity_text(identity),
            (Some(value), _) => value.text(),
            (None, node) if node.value().is_some() => MASK.into(),
            (None, _) => {
                let mut text = CompactString::default();
                self.tree.each_child(&item.at, &mut |child| {
                    text.push_str(&self.string_value(&child.into())?);
                    Ok(())
                })?;
                text
            }
        };
        self.tree.spend_on_text(&text)?;
        Ok(text)
    }

    /// RFC 7950 section 9.10.3: with the prefix that the expression has for the module.
    fn identity_text(&self, identity: &Identity) -> CompactString {
        let prefix = self.xpath.literal_prefix(identity.module.id);
        format_compact!("{}:{}", prefix.unwrap_or(&identity.module.prefix), identity.name)
    }

    pub(super) fn identity_named(&self, text: &str) -> Option<IdentityId> {
        identity_named(self.tree.schema, self.xpath, text)
    }
}

/// The identity that a string names. Where the expression does not have the prefix, as when the
/// string came from data, it may be a module's name or its own prefix.
pub(super) fn identity_named(schema: &Schema, xpath: &XPath, text: &str) -> Option<IdentityId> {
    let (prefix, name) = text.split_once(':').map_or((None, text), |(p, name)| (Some(p), name));
    let of = |module: ModuleId| schema.find_identity(module, name).map(|identity| identity.id);
    match (xpath.module(prefix), prefix) {
        (Some(module), _) => of(module),
        (None, Some(prefix)) => (schema.modules())
            .filter(|module| module.name == prefix || module.prefix == prefix)
            .find_map(|module| of(module.id)),
        (None, None) => schema.modules().find_map(|module| of(module.id)),
    }
}

/// XPath's numbers have no `+`, no exponent and no names.
pub(super) fn parse_number(text: &str) -> f64 {
    let text = text.trim_matches(is_space);
    let digits = text.strip_prefix('-').unwrap_or(text);
    let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    text.parse().ok().filter(|_| is_plain).unwrap_or(f64::NAN)
}

pub(super) fn format_number(number: f64) -> CompactString {
    match number {
        0.0 => "0".into(),
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ => format_compact!("{number}"),
    }
}
