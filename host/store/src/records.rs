//! The journal's rows. They are stored as JSON, so a new field needs a default.

use serde::{Deserialize, Serialize};

use crate::Digest;

/// A module or bundle that the server ran, and how to bring it back.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct ModuleRecord {
    pub name: String,
    pub revision: Option<String>,
    /// The enabled features, or none for all.
    pub features: Option<Vec<String>>,
    /// The modules whose deviations were asked for with it.
    pub deviations: Vec<String>,
    pub bundle: bool,
    /// Named by a flag and not by `load`, so the flag decides whether it comes back.
    pub from_flag: bool,
    /// The plugin file, for [`Store::kept`](crate::Store::kept).
    pub plugin: Option<Digest>,
    /// The text of a module that has no plugin, for [`Store::kept`](crate::Store::kept).
    pub source: Option<Digest>,
}

/// A checkpoint file that the journal can build on.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct CheckpointRecord {
    /// None while there has been no file.
    pub sha256: Option<Digest>,
    pub modules: Vec<ModuleRecord>,
}
