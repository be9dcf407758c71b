//! What can go wrong, said so that an operator knows what to do.

use std::io;
use std::path::{Path, PathBuf};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot {action} {}: {cause}", path.display())]
    Io { action: &'static str, path: PathBuf, cause: io::Error },

    #[error("cannot write the journal {}: {cause}", path.display())]
    Journal { path: PathBuf, cause: String },

    #[error(
        "another server is using the state directory {}; stop it, or give this one its own --state-dir",
        .0.display()
    )]
    InUse(PathBuf),

    #[error(
        "{} has format {found}, and this wasil knows formats up to {known}; \
         run a newer wasil, or give this one another --state-dir",
        path.display()
    )]
    NewerFormat { path: PathBuf, found: u64, known: u64 },

    #[error("{} should hold the number of the state directory's format", .0.display())]
    UnknownFormat(PathBuf),

    #[error(
        "{} is damaged: {cause}\nRepair it, or put back a copy such as backup-cfg.xml. \
         Or start with --startup-error continue or fallback, which move it aside.",
        path.display()
    )]
    DamagedCheckpoint { path: PathBuf, cause: String },

    #[error(
        "the journal {} is damaged: {cause}\nPut back a copy of it. Or start with --startup-error \
         continue, which moves it aside and boots from the startup file alone, or with fallback, \
         which boots the factory configuration.",
        path.display()
    )]
    DamagedJournal { path: PathBuf, cause: String },

    #[error(
        "{origin} does not fit the loaded modules:\n{faults}\nLoad the missing modules with --module, \
         or correct the data. Or start with --startup-prune-ok true to leave out unknown nodes, or with \
         --startup-error continue or fallback; each keeps a copy of what was saved."
    )]
    Unfit { origin: String, faults: String },

    #[error(
        "{0:?} cannot name a backup: use up to 64 letters, digits, '-', '_' and '.', \
         and do not begin with '.' or '-'"
    )]
    BackupName(String),

    #[error("the backup {0} already exists")]
    BackupExists(String),

    #[error("there is no backup named {0}")]
    NoSuchBackup(String),

    #[error("there are already {0} backups, which is the limit; delete one first")]
    TooManyBackups(usize),

    #[error("the backup {name} does not fit the loaded modules:\n{faults}")]
    UnfitBackup { name: String, faults: String },

    #[error("the kept copy {0} is missing or damaged")]
    BadCopy(crate::Digest),
}

/// Adds what was being done, and to which file.
pub(crate) trait Doing<T> {
    fn doing(self, action: &'static str, path: &Path) -> Result<T, Error>;
}

impl<T> Doing<T> for io::Result<T> {
    fn doing(self, action: &'static str, path: &Path) -> Result<T, Error> {
        self.map_err(|cause| Error::Io { action, path: path.to_owned(), cause })
    }
}
