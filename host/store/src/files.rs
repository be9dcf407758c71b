//! Writing files so that a crash leaves the old one or the new one.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use wasil_files::{FileKind, Replacement};

use crate::digest::Digesting;
use crate::error::Doing;
use crate::{Digest, Error};

const BUFFER_BYTES: usize = 256 << 10;

/// A complete, synced file beside its destination. Dropping it removes it.
pub(crate) struct Staged {
    file: Replacement,
    destination: PathBuf,
    pub digest: Digest,
}

impl Staged {
    pub fn write(
        destination: &Path,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Self, Error> {
        let mut digest = Digest([0; 32]);
        let file = Replacement::write(destination, FileKind::State, |file| {
            let mut out = BufWriter::with_capacity(BUFFER_BYTES, Digesting::new(&*file));
            content(&mut out)?;
            digest = out.into_inner()?.finish();
            Ok(())
        });
        Ok(Self {
            file: file.doing("write", destination)?,
            destination: destination.into(),
            digest,
        })
    }

    pub fn install(self) -> Result<(), Error> {
        self.file.install().doing("replace", &self.destination)
    }
}

/// Replaces a file, for its owner alone, and returns when that is on disk.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    wasil_files::replace(path, bytes, FileKind::State).doing("write", path)
}

/// A new file for the owner alone, since configuration holds passwords. It follows no link.
pub(crate) fn create_private(path: &Path) -> io::Result<File> {
    if_exists(fs::remove_file(path))?;
    OpenOptions::new().read(true).write(true).create_new(true).mode(0o600).open(path)
}

pub(crate) fn create_private_dir(path: &Path) -> Result<(), Error> {
    if path.is_dir() {
        return Ok(());
    }
    fs::DirBuilder::new().recursive(true).mode(0o700).create(path).doing("create", path)?;
    sync_parent(path)
}

pub(crate) fn sync_parent(path: &Path) -> Result<(), Error> {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    let parent = parent.unwrap_or(Path::new("."));
    File::open(parent).and_then(|folder| folder.sync_all()).doing("sync", parent)
}

/// Turns "not found" into none.
pub(crate) fn if_exists<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// An unused name beside `path`, which says when and why it was needed.
pub(crate) fn name_aside(path: &Path, reason: &str) -> PathBuf {
    let now = jiff::Timestamp::now().strftime("%Y%m%dT%H%M%SZ");
    let mut name = with_suffix(path, &format!(".{now}.{reason}"));
    for attempt in 2_u64.. {
        if name.symlink_metadata().is_err() {
            break;
        }
        name = with_suffix(path, &format!(".{now}-{attempt}.{reason}"));
    }
    name
}

pub(crate) fn move_aside(path: &Path, reason: &str) -> Result<PathBuf, Error> {
    let aside = name_aside(path, reason);
    fs::rename(path, &aside).doing("move aside", path)?;
    sync_parent(path)?;
    Ok(aside)
}

/// Makes `copy` a second name for the file as it is now, or a real copy where links cannot be made.
pub(crate) fn duplicate(path: &Path, copy: &Path) -> Result<(), Error> {
    if_exists(fs::remove_file(copy)).doing("replace", copy)?;
    if fs::hard_link(path, copy).is_err() {
        let mut original = File::open(path).doing("read", path)?;
        Staged::write(copy, |out| io::copy(&mut original, out).map(drop))?.install()?;
    }
    Ok(())
}
