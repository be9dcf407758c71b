//! `plugin.toml`: what a plugin is, and what it asks for.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use crate::Grants;

const MAX_TEXT: usize = 64 << 10;
/// Each is compiled as the manifest is read.
const MAX_PATTERNS: usize = 256;
const MAX_NAME: usize = 128;
const MAX_VERSION: usize = 64;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Manifest {
    /// The name of its module or bundle, and so of its file.
    pub name: String,
    pub version: String,
    #[serde(default)]
    pub description: String,
    /// The modules that it implements; without this key, the one called `name`.
    #[serde(default)]
    pub modules: Vec<String>,
    /// For some of its modules, the only features that it supports.
    #[serde(default)]
    pub features: BTreeMap<String, BTreeSet<String>>,
    /// What it cannot load without.
    #[serde(default)]
    pub grants: Grants,
    /// What it uses, as far as the operator grants it.
    #[serde(default)]
    pub optional_grants: Grants,
    /// Belongs to the tool that builds the plugin.
    #[serde(default)]
    pub build: toml::Table,
}

#[derive(Debug, thiserror::Error)]
pub enum ManifestError {
    #[error("the manifest is larger than {MAX_TEXT} bytes")]
    TooLarge,
    #[error("the manifest has more than {MAX_PATTERNS} patterns")]
    TooManyPatterns,
    #[error("the manifest is not UTF-8")]
    Encoding,
    #[error("the manifest is not valid: {0}")]
    Syntax(#[from] toml::de::Error),
    #[error("the manifest names {0:?}, which is not a YANG identifier of up to {MAX_NAME} bytes")]
    Name(String),
    #[error("the manifest gives features for {0:?}, which is not one of its modules")]
    Features(String),
    #[error("the manifest's version must be 1 to {MAX_VERSION} visible ASCII characters")]
    Version,
}

impl Manifest {
    pub fn parse(bytes: &[u8]) -> Result<Self, ManifestError> {
        if bytes.len() > MAX_TEXT {
            return Err(ManifestError::TooLarge);
        }
        let text = str::from_utf8(bytes).map_err(|_| ManifestError::Encoding)?;
        let text = text.trim_start_matches('\u{feff}');
        if count_patterns(&text.parse()?) > MAX_PATTERNS {
            return Err(ManifestError::TooManyPatterns);
        }
        let mut manifest: Self = toml::from_str(text)?;
        if manifest.modules.is_empty() {
            manifest.modules.push(manifest.name.clone());
        }
        if let Some(name) =
            manifest.modules.iter().chain([&manifest.name]).find(|name| !is_name(name))
        {
            return Err(ManifestError::Name(name.clone()));
        }
        if let Some(module) = manifest.features.keys().find(|it| !manifest.modules.contains(it)) {
            return Err(ManifestError::Features(module.clone()));
        }
        let version = manifest.version.as_bytes();
        if !(1..=MAX_VERSION).contains(&version.len()) || !version.iter().all(u8::is_ascii_graphic)
        {
            return Err(ManifestError::Version);
        }
        Ok(manifest)
    }
}

fn count_patterns(manifest: &toml::Table) -> usize {
    let lists = manifest.values().filter_map(|grants| grants.get("programs")?.as_array());
    lists.flatten().filter_map(toml::Value::as_str).map(|line| line.matches('<').count()).sum()
}

/// Whether `text` can name a module or a plugin (RFC 7950 section 6.2). No such name is a path.
pub fn is_name(text: &str) -> bool {
    text.len() <= MAX_NAME
        && text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.'))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("name = 'toaster'\nversion = '1'", &["toaster"])]
    #[case("\u{feff}name = 'toaster'\r\nversion = '1'\r\n", &["toaster"])]
    #[case("name = 'bundle'\nversion = '1'\nmodules = ['a', 'b']", &["a", "b"])]
    #[case("name = 'a'\nversion = '1'\n[build]\nanything = true", &["a"])]
    fn accepted(#[case] text: &str, #[case] modules: &[&str]) {
        assert_eq!(Manifest::parse(text.as_bytes()).unwrap().modules, modules);
    }

    #[rstest]
    #[case("version = '1'", "missing field `name`")]
    #[case("name = '../a'\nversion = '1'", "not a YANG identifier")]
    #[case("name = 'a'\nversion = '1'\nmodules = ['b/c']", "not a YANG identifier")]
    #[case("name = 'a'\nversion = \"1\\n2\"", "visible ASCII")]
    #[case("name = 'a'\nversion = '1'\nfeatures.b = []", "not one of its modules")]
    #[case("name = 'a'\nversion = '1'\nauthor = 'x'", "unknown field `author`")]
    #[case("name = 'a'\nversion = '1'\n[grants]\nroot = true", "unknown field `root`")]
    #[case(&format!("[grants]\nprograms = [{}]", "'a <b>',".repeat(257)), "256 patterns")]
    fn refused(#[case] text: &str, #[case] cause: &str) {
        let error = Manifest::parse(text.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
