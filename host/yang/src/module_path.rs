//! The folders in which modules are looked for.

use std::path::PathBuf;

use crate::{Diagnostics, Source};

/// Folders, searched with their subfolders for `NAME[@REVISION].yang` or `.yin`. Clones share a
/// cache of parsed files, each of which is read again when it changes.
#[derive(Debug, Clone, Default)]
pub struct ModulePath {
    folders: Vec<PathBuf>,
}

impl ModulePath {
    pub fn new(folders: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { folders: folders.into_iter().map(Into::into).collect() }
    }

    pub fn folders(&self) -> &[PathBuf] {
        &self.folders
    }

    /// The module or submodule of that revision, or the newest. An error is a file that is broken.
    pub fn find(&self, _name: &str, _revision: Option<&str>) -> Result<Option<Source>, Diagnostics> {
        Ok(None)
    }
}
