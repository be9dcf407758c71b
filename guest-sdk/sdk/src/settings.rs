//! `[plugin.NAME.settings]` in the server's configuration.
//!
//! A nested table's keys are joined with dots, and an array repeats its key.

use std::fmt::Display;
use std::str::FromStr;

use crate::bindings::environment;
use crate::{Error, Result};

/// Every key with its text.
pub fn all() -> Vec<(String, String)> {
    environment::settings()
}

/// The setting, if it is there. An error names a setting that is not a `T`.
pub fn get<T: FromStr<Err: Display>>(key: &str) -> Result<Option<T>> {
    Ok(list(key)?.into_iter().next())
}

/// The elements of an array.
pub fn list<T: FromStr<Err: Display>>(key: &str) -> Result<Vec<T>> {
    let wrong = |error| Error::invalid_value(format!("the setting {key} is wrong: {error}"));
    let texts = all().into_iter().filter(|(name, _)| name == key);
    texts.map(|(_, text)| text.parse().map_err(wrong)).collect()
}
