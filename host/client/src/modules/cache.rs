//! The modules that a server gave before. It only saves time, so its failures are passed over.
//!
//! A server's folder holds one folder, named for the module list that its files belong to.

use std::fs;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};
use wasil_files::FileKind;
use wasil_yang::Source;

use super::index::Index;
use super::inventory::Inventory;

const INDEX: &str = "index.json";

pub fn folder_of(root: &Path, server: &str) -> PathBuf {
    let readable: String =
        server.chars().map(|c| if is_plain(c) { c } else { '_' }).take(100).collect();
    root.join(format!("{readable}-{}", digest(server)))
}

#[derive(Clone)]
pub struct Cache(Option<PathBuf>);

impl Cache {
    /// Forgets what the server gave while it had other modules.
    pub fn open(server_folder: Option<&Path>, inventory: &Inventory) -> Self {
        Self(server_folder.and_then(|server_folder| {
            let folder = server_folder.join(digest(&format!("{inventory:?}")));
            if !folder.is_dir() {
                let _ = fs::remove_dir_all(server_folder);
                fs::create_dir_all(&folder).ok()?;
            }
            Some(folder)
        }))
    }

    pub fn index(&self) -> Option<Index> {
        serde_json::from_slice(&fs::read(self.0.as_ref()?.join(INDEX)).ok()?).ok()
    }

    pub fn put_index(&self, index: &Index) {
        if let (Some(folder), Ok(bytes)) = (&self.0, serde_json::to_vec(index)) {
            let _ = wasil_files::replace(&folder.join(INDEX), &bytes, FileKind::Cache);
        }
    }

    pub fn get(&self, name: &str, revision: Option<&str>) -> Option<Source> {
        Source::read(&self.file(name, revision)?).ok()
    }

    pub fn put(&self, name: &str, revision: Option<&str>, source: &Source) {
        if let Some(file) = self.file(name, revision) {
            // A module that is not cached is only fetched again.
            let _ = wasil_files::replace(&file, source.text().as_bytes(), FileKind::Cache);
        }
    }

    /// The server chose the name, so it may be anything.
    fn file(&self, name: &str, revision: Option<&str>) -> Option<PathBuf> {
        let is_safe = name.chars().chain(revision.unwrap_or_default().chars()).all(is_plain);
        let date = revision.map(|revision| format!("@{revision}")).unwrap_or_default();
        Some(self.0.as_ref().filter(|_| is_safe)?.join(format!("{name}{date}.yang")))
    }
}

fn is_plain(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '-' | '_' | '.')
}

pub fn digest(text: &str) -> String {
    hex::encode(&Sha256::digest(text)[..8])
}
