//! The TOML syntax: each flag is a key, beside tables for what flags cannot say.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::de::{DeTable, DeValue};
use wasil_sandbox::PluginConfig;
use wasil_subagent::SubagentConfig;

use super::entry::{Entry, Fault, Written};

const TABLES: [&str; 2] = ["plugin", "subsystem"];

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Tables {
    pub plugin: BTreeMap<String, PluginConfig>,
    pub subsystem: BTreeMap<String, SubagentConfig>,
}

impl Tables {
    /// Adds another file's tables, or names one that both have.
    pub fn absorb(&mut self, other: Self) -> Result<(), String> {
        absorb("plugin", &mut self.plugin, other.plugin)?;
        absorb("subsystem", &mut self.subsystem, other.subsystem)
    }
}

fn absorb<T>(
    kind: &str,
    ours: &mut BTreeMap<String, T>,
    mut theirs: BTreeMap<String, T>,
) -> Result<(), String> {
    if let Some(name) = theirs.keys().find(|name| ours.contains_key(*name)) {
        return Err(format!("{kind}.{name}"));
    }
    ours.append(&mut theirs);
    Ok(())
}

pub fn parse(text: &str) -> Result<(Vec<Entry>, Tables), Fault> {
    let line_at = |offset| 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
    let fault = |error: toml::de::Error| {
        Fault::new(error.span().map_or(1, |span| line_at(span.start)), error.message())
    };
    let document = DeTable::parse(text).map_err(fault)?.into_inner();
    let mut entries = Vec::new();
    for (key, value) in document.iter().filter(|(key, _)| !TABLES.contains(&&**key.get_ref())) {
        let (name, line) = (key.get_ref().to_string(), line_at(key.span().start));
        let values = match value.get_ref() {
            DeValue::Array(values) => values.iter().map(|value| value.get_ref()).collect(),
            value => vec![value],
        };
        if values.is_empty() {
            entries.push(Entry { name: name.clone(), value: Written::EmptyList, line });
        }
        for value in values {
            let not_plain = || Fault::new(line, format!("unknown table `{name}`"));
            let value = Written::Text(plain(value).ok_or_else(not_plain)?);
            entries.push(Entry { name: name.clone(), value, line });
        }
    }
    Ok((entries, toml::from_str(text).map_err(fault)?))
}

/// The value as it would stand on the command line.
fn plain(value: &DeValue<'_>) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Integer(number) => {
            i128::from_str_radix(number.as_str(), number.radix()).ok().map(|n| n.to_string())
        }
        DeValue::Float(number) => Some(number.as_str().to_owned()),
        DeValue::Boolean(truth) => Some(truth.to_string()),
        DeValue::Datetime(time) => Some(time.to_string()),
        DeValue::Array(_) | DeValue::Table(_) => None,
    }
}
