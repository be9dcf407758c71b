//! Claiming a state directory: its lock and its format.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use crate::Error;
use crate::error::Doing;
use crate::files::{create_private_dir, if_exists, write_atomically};

/// The format of the state directory, and of the journal in it.
pub(crate) const FORMAT: u64 = 1;

/// Creates the directory if need be, and holds it for as long as the returned file is open.
pub(crate) fn claim(directory: &Path) -> Result<File, Error> {
    create_private_dir(directory)?;
    let lock = lock(directory)?;
    check_format(directory)?;
    Ok(lock)
}

fn lock(directory: &Path) -> Result<File, Error> {
    let path = directory.join("lock");
    let file = OpenOptions::new().append(true).create(true).mode(0o600).open(&path);
    let file = file.doing("open", &path)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Error::InUse(directory.to_owned())),
        Err(TryLockError::Error(cause)) => Err(cause).doing("lock", &path),
    }
}

fn check_format(directory: &Path) -> Result<(), Error> {
    let path = directory.join("format");
    let Some(text) = if_exists(fs::read_to_string(&path)).doing("read", &path)? else {
        return write_atomically(&path, format!("{FORMAT}\n").as_bytes());
    };
    match text.trim().parse() {
        Ok(FORMAT) => Ok(()),
        Ok(found) if found > FORMAT => {
            Err(Error::NewerFormat { path: directory.to_owned(), found, known: FORMAT })
        }
        _ => Err(Error::UnknownFormat(path)),
    }
}
