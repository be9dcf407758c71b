//! A grant on a folder or a file.

use std::path::{Component, PathBuf};

use serde::{Deserialize, Serialize};

use super::Grant;

/// Written `"/path"` to read, or `{ path = "/path", writable = true }`.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "Written", into = "Written")]
pub struct PathGrant {
    /// Absolute, and free of `..`. The plugin sees it under the same name.
    pub path: PathBuf,
    pub writable: bool,
}

#[derive(Deserialize, Serialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "expected \"/path\" or { path = \"/path\", writable = true }"
)]
enum Written {
    ReadOnly(PathBuf),
    Table {
        path: PathBuf,
        #[serde(default)]
        writable: bool,
    },
}

impl TryFrom<Written> for PathGrant {
    type Error = String;

    fn try_from(written: Written) -> Result<Self, String> {
        let (path, writable) = match written {
            Written::ReadOnly(path) => (path, false),
            Written::Table { path, writable } => (path, writable),
        };
        if !path.is_absolute()
            || path.components().any(|step| step == Component::ParentDir)
            || path.to_string_lossy().contains(char::is_control)
        {
            return Err(format!("{path:?} must be an absolute path with no \"..\""));
        }
        Ok(Self { path: path.components().collect(), writable })
    }
}

impl From<PathGrant> for Written {
    fn from(PathGrant { path, writable }: PathGrant) -> Self {
        if writable { Self::Table { path, writable } } else { Self::ReadOnly(path) }
    }
}

impl Grant for PathGrant {
    fn overlap(&self, other: &Self) -> Option<Self> {
        let (inner, _) = [(self, other), (other, self)]
            .into_iter()
            .find(|(inner, outer)| inner.path.starts_with(&outer.path))?;
        Some(Self { path: inner.path.clone(), writable: self.writable && other.writable })
    }
}
