//! Named copies of the configuration.

use std::fs;
use std::path::PathBuf;
use std::time::SystemTime;

use parking_lot::Mutex;
use wasil_data::Tree;
use wasil_yang::Schema;

use crate::error::Doing;
use crate::files::{Staged, create_private_dir, if_exists, sync_parent};
use crate::{Error, encoding};

const MAX_BACKUPS: usize = 1000;
pub const MAX_BACKUP_NAME: usize = 64;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Backup {
    pub name: String,
    pub taken: SystemTime,
}

/// The folder of backups. Its methods block.
pub struct Backups {
    directory: PathBuf,
    /// This is held while a backup is written, so that two of one name do not mix.
    writing: Mutex<()>,
}

impl Backups {
    pub(crate) fn new(directory: PathBuf) -> Self {
        Self { directory, writing: Mutex::default() }
    }

    pub fn write(
        &self,
        name: &str,
        schema: &Schema,
        tree: &Tree,
        overwrite: bool,
    ) -> Result<(), Error> {
        let path = self.path(name)?;
        let _writing = self.writing.lock();
        match path.exists() {
            true if !overwrite => return Err(Error::BackupExists(name.to_owned())),
            false if self.list()?.len() >= MAX_BACKUPS => {
                return Err(Error::TooManyBackups(MAX_BACKUPS));
            }
            _ => create_private_dir(&self.directory)?,
        }
        Staged::write(&path, |out| encoding::write_document(schema, tree, out))?.install()
    }

    pub fn read(&self, name: &str, schema: &Schema) -> Result<Tree, Error> {
        let path = self.path(name)?;
        let bytes = if_exists(fs::read(&path)).doing("read", &path)?;
        let bytes = bytes.ok_or_else(|| Error::NoSuchBackup(name.to_owned()))?;
        let unfit = |faults| Error::UnfitBackup { name: name.to_owned(), faults };
        let (tree, faults) = encoding::read_document(schema, &bytes).map_err(unfit)?;
        if faults.is_empty() { Ok(tree) } else { Err(unfit(faults.to_string())) }
    }

    pub fn delete(&self, name: &str) -> Result<(), Error> {
        let path = self.path(name)?;
        let removed = if_exists(fs::remove_file(&path)).doing("remove", &path)?;
        removed.ok_or_else(|| Error::NoSuchBackup(name.to_owned()))?;
        sync_parent(&path)
    }

    pub fn list(&self) -> Result<Vec<Backup>, Error> {
        let entries = if_exists(fs::read_dir(&self.directory)).doing("list", &self.directory)?;
        let describe = |entry: fs::DirEntry| {
            let name = entry.file_name().to_str()?.strip_suffix(".xml")?.to_owned();
            Some(Backup { name, taken: entry.metadata().ok()?.modified().ok()? })
        };
        let mut backups: Vec<_> =
            entries.into_iter().flatten().flatten().filter_map(describe).collect();
        backups.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(backups)
    }

    /// A name comes from a client. It has no separator, so it cannot leave the directory.
    fn path(&self, name: &str) -> Result<PathBuf, Error> {
        let stem = name.strip_suffix(".xml").unwrap_or(name);
        let plain = stem.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        if !plain || stem.is_empty() || stem.len() > MAX_BACKUP_NAME || stem.starts_with(['.', '-'])
        {
            return Err(Error::BackupName(name.to_owned()));
        }
        Ok(self.directory.join(format!("{stem}.xml")))
    }
}
