//! What the operator configures.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;

use crate::{FileDigest, Grants, Limits, Simulation, Size, Version};

/// The sandbox's settings that hold until the server restarts.
#[derive(Clone, Debug)]
pub struct Config {
    /// Where `NAME.wasm` is looked for, in order.
    pub run_path: Vec<PathBuf>,
    /// Where compiled code is kept. Without it, each load compiles.
    pub cache_dir: Option<PathBuf>,
    /// The stack of every plugin.
    pub stack: Size,
    /// The `wasil` binary that compiles. Without it, compiling happens in this process and has no
    /// limits, which suits only tests.
    pub compiler: Option<PathBuf>,
    /// What no grant may reach: the state directory, the configuration, keys and passwords.
    pub private_paths: Vec<PathBuf>,
    /// What no grant may make writable, beside the run path and the server's binary.
    pub read_only_paths: Vec<PathBuf>,
    /// Replaces the machine, for the harness.
    pub simulation: Option<Simulation>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            run_path: Vec::new(),
            cache_dir: None,
            stack: Size::mib(1),
            // Still this very build after a package upgrade has replaced the file.
            compiler: Some("/proc/self/exe".into()),
            private_paths: Vec::new(),
            read_only_paths: Vec::new(),
            simulation: None,
        }
    }
}

/// What the operator allows, which is read again for each `load` and `upgrade`.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub plugins: BTreeMap<String, PluginConfig>,
    /// Files of OpenSSH public keys. If there are any, every plugin must be signed by such a key.
    pub trusted_signers: Vec<PathBuf>,
    /// Files that no plugin may be run from.
    pub revoked: Vec<FileDigest>,
    /// Gives each plugin all that it asks for, as the harness does.
    pub grant_all: bool,
}

/// Gives today's [`Policy`], or says why the configuration cannot be read. It may block.
pub trait PolicySource: Send + Sync + 'static {
    fn policy(&self) -> Result<Policy, String>;
}

impl PolicySource for Policy {
    fn policy(&self) -> Result<Policy, String> {
        Ok(self.clone())
    }
}

impl<F: Fn() -> Result<Policy, String> + Send + Sync + 'static> PolicySource for F {
    fn policy(&self) -> Result<Policy, String> {
        self()
    }
}

/// `[plugin.NAME]`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PluginConfig {
    pub limits: Limits,
    pub grants: Grants,
    pub settings: toml::Table,
    #[serde(rename = "min-version")]
    pub min_version: Option<Version>,
    /// The only file that it may be run from.
    pub sha256: Option<FileDigest>,
}

impl PluginConfig {
    /// The settings as a plugin sees them: nested keys joined by dots, an array's key repeated.
    pub(crate) fn flat_settings(&self) -> Vec<(String, String)> {
        fn flatten(key: &str, value: &toml::Value, flat: &mut Vec<(String, String)>) {
            match value {
                toml::Value::Table(table) => (table.iter())
                    .for_each(|(inner, value)| flatten(&format!("{key}.{inner}"), value, flat)),
                toml::Value::Array(items) => items.iter().for_each(|item| flatten(key, item, flat)),
                toml::Value::String(text) => flat.push((key.to_owned(), text.clone())),
                scalar => flat.push((key.to_owned(), scalar.to_string())),
            }
        }

        let mut flat = Vec::new();
        self.settings.iter().for_each(|(key, value)| flatten(key, value, &mut flat));
        flat
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_are_flattened() {
        let text = "[settings]\nname = 'a b'\nports = [1, 2]\ntls.on = true";
        let flat = toml::from_str::<PluginConfig>(text).unwrap().flat_settings();
        let flat: Vec<String> = flat.iter().map(|(key, text)| format!("{key}={text}")).collect();
        assert_eq!(flat, ["name=a b", "ports=1", "ports=2", "tls.on=true"]);
    }
}
