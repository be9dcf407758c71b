//! Replacing a file so that a reader, or a boot after a crash, finds the old one or the new one.
//!
//! Internal to wasil: this API may change in any release.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use rustix::fs::{AtFlags, Mode, OFlags};

/// What a file is for, which decides who may read it and how carefully it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// A file of the server's own, which may hold secrets. It is synced, and for its owner alone.
    /// It has one writer, so its draft has a fixed name, and crashes do not pile drafts up.
    State,
    /// Like `State`, for a file that several may write at once.
    SharedState,
    /// What a command makes for its user. It is synced, and the umask decides who may read it.
    Output,
    /// A file that can be made again. It is for its owner alone, and is not synced.
    Cache,
}

/// Replaces the file at `path` with `bytes`.
pub fn replace(path: &Path, bytes: &[u8], kind: FileKind) -> io::Result<()> {
    Replacement::write(path, kind, |file| file.write_all(bytes))?.install()
}

/// A complete file that waits beside its destination. Dropping it removes it.
pub struct Replacement {
    folder: OwnedFd,
    draft: OsString,
    name: OsString,
    kind: FileKind,
}

impl Replacement {
    /// Has `content` write the file that is to take the place of `path`.
    pub fn write(
        path: &Path,
        kind: FileKind,
        content: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> io::Result<Self> {
        let name = path.file_name().ok_or(io::ErrorKind::InvalidFilename)?;
        let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        Self::write_in(File::open(folder.unwrap_or(Path::new(".")))?.into(), name, kind, content)
    }

    /// Like [`write`](Self::write), for the file `name` in a folder that is open for reading.
    pub fn write_in(
        folder: OwnedFd,
        name: &OsStr,
        kind: FileKind,
        content: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> io::Result<Self> {
        let replacement = Self { folder, draft: draft_name(name, kind), name: name.into(), kind };
        // A leftover is removed rather than opened, since it might be a link.
        replacement.remove_draft();
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let mode = Mode::from_raw_mode(if kind == FileKind::Output { 0o666 } else { 0o600 });
        let mut file =
            File::from(rustix::fs::openat(&replacement.folder, &replacement.draft, flags, mode)?);
        content(&mut file)?;
        if kind != FileKind::Cache {
            file.sync_all()?;
        }
        Ok(replacement)
    }

    /// Puts the file in its place.
    pub fn install(self) -> io::Result<()> {
        rustix::fs::renameat(&self.folder, &self.draft, &self.folder, &self.name)?;
        match self.kind {
            FileKind::Cache => Ok(()),
            _ => File::from(self.folder.try_clone()?).sync_all(),
        }
    }

    fn remove_draft(&self) {
        // Usually there is none.
        let _ = rustix::fs::unlinkat(&self.folder, &self.draft, AtFlags::empty());
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        self.remove_draft();
    }
}

fn draft_name(name: &OsStr, kind: FileKind) -> OsString {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    if kind == FileKind::State {
        return [name, OsStr::new("tmp")].join(OsStr::new("."));
    }
    format!(".wasil-{}-{}", std::process::id(), DRAFTS.fetch_add(1, Ordering::Relaxed)).into()
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_no_draft() {
        for kind in [FileKind::State, FileKind::SharedState, FileKind::Output, FileKind::Cache] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("file");
            replace(&path, b"old", kind).unwrap();
            let half = |file: &mut File| file.write_all(b"n").and(Err(io::Error::other("full")));
            assert!(Replacement::write(&path, kind, half).is_err());
            assert_eq!(fs::read(&path).unwrap(), b"old");
            assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        }
    }

    #[test]
    fn state_is_private_and_is_not_written_through_a_link() {
        let folder = tempfile::tempdir().unwrap();
        let (path, victim) = (folder.path().join("file"), folder.path().join("victim"));
        fs::write(&victim, "kept").unwrap();
        symlink(&victim, folder.path().join("file.tmp")).unwrap();
        replace(&path, b"new", FileKind::State).unwrap();
        assert_eq!(fs::read(&victim).unwrap(), b"kept");
        assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o600);
    }
}
