//! The rules for JSON that no schema describes: the content of anydata and anyxml.

use std::collections::HashSet;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::Value;
use wasil_yang::is_identifier;

use crate::error::excerpt;

/// RFC 7951 section 5.6 asks for I-JSON. The error says what `text` holds that it must not.
pub(super) fn check_anyxml(text: &str) -> Result<(), String> {
    serde_json::from_str(text).map(|InteroperableJson| ()).map_err(|error| cause_of(&error))
}

/// RFC 7951 section 5.5: anydata is also such that YANG could describe it.
pub(super) fn check_anydata(content: &Value) -> Result<(), String> {
    match content {
        Value::Null => Err("a null that is not written [null]".to_owned()),
        Value::Object(members) => members.iter().try_for_each(|(name, value)| {
            let node = name.strip_prefix('@').unwrap_or(name);
            if name != "@" && !node.splitn(2, ':').all(is_identifier) {
                return Err(format!("the name \"{}\", which no node can have", excerpt(name)));
            }
            // Metadata has a form of its own.
            if name.starts_with('@') { Ok(()) } else { check_anydata(value) }
        }),
        Value::Array(entries) if entries[..] == [Value::Null] => Ok(()),
        Value::Array(entries) if entries.iter().all(Value::is_object) => {
            entries.iter().try_for_each(check_anydata)
        }
        Value::Array(entries) => {
            let mut seen = HashSet::new();
            entries.iter().try_for_each(|entry| match entry {
                Value::Null | Value::Array(_) | Value::Object(_) => {
                    Err("an array that is neither all objects nor all values".to_owned())
                }
                _ if !seen.insert(entry) => Err("an array with one value twice".to_owned()),
                _ => Ok(()),
            })
        }
        _ => Ok(()),
    }
}

/// The error's message without its place.
pub(super) fn cause_of(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause).to_owned()
}

/// Any value with no repeated member and no noncharacter. A [`Value`] would hide the repeats.
struct InteroperableJson;

impl<'t> Deserialize<'t> for InteroperableJson {
    fn deserialize<D: Deserializer<'t>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

impl<'t> Visitor<'t> for InteroperableJson {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_i64<E>(self, _: i64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_u64<E>(self, _: u64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Self, E> {
        let is_noncharacter =
            |&code: &u32| matches!(code, 0xFDD0..=0xFDEF) || code & 0xFFFE == 0xFFFE;
        match text.chars().map(u32::from).find(is_noncharacter) {
            Some(code) => Err(E::custom(format!("the noncharacter U+{code:04X}"))),
            None => Ok(self),
        }
    }

    fn visit_seq<A: SeqAccess<'t>>(self, mut entries: A) -> Result<Self, A::Error> {
        while let Some(Self) = entries.next_element()? {}
        Ok(self)
    }

    fn visit_map<A: MapAccess<'t>>(self, mut members: A) -> Result<Self, A::Error> {
        let mut names = HashSet::new();
        while let Some((name, Self)) = members.next_entry::<String, _>()? {
            Self.visit_str::<A::Error>(&name)?;
            if let Some(name) = names.replace(name) {
                return Err(A::Error::custom(format!("the member \"{}\" twice", excerpt(&name))));
            }
        }
        Ok(self)
    }
}
