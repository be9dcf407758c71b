//! The `:url` capability: `file:` URLs, which all name files inside one folder.

use std::ffi::OsString;
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::ffi::OsStringExt;
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use cap_std::fs::Dir;
use wasil_data::{ErrorTag, Result, RpcError, excerpt};
use wasil_files::{FileKind, Replacement};

use crate::url_owner::{HEAD_BYTES, Visitor};

/// Any user may copy to a URL, and the folder may share its disk with the journal.
const MAX_FILES: usize = 1000;
const MAX_TOTAL_BYTES: u64 = 1 << 30;

/// The folder. cap-std keeps every path inside it, whatever links it holds. Its methods block.
pub(crate) struct Folder {
    dir: Dir,
    location: PathBuf,
    max_size: usize,
    /// This is held from asking whose a file is until it has been replaced or removed.
    changing: Mutex<()>,
}

impl Folder {
    pub fn open(location: &Path, max_size: usize) -> io::Result<Self> {
        let dir = Dir::open_ambient_dir(location, cap_std::ambient_authority())?;
        Ok(Self {
            dir,
            location: std::path::absolute(location)?,
            max_size,
            changing: Mutex::default(),
        })
    }

    /// The file that `url` names, relative to the folder. The URL's root is the folder, unless its path spells
    /// out the folder's own.
    pub fn path_of(&self, url: &str) -> Result<PathBuf> {
        let refuse = |why| {
            RpcError::invalid_value(format!("the URL \"{}\" {why}", excerpt(url.trim())))
                .with_info("bad-element", "url")
        };
        let rest = match url.trim().split_once(':') {
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file") => rest,
            _ => return Err(refuse("is not a file: URL, the only kind that this server takes")),
        };
        let path = match rest
            .strip_prefix("//")
            .map(|rest| rest.split_at(rest.find('/').unwrap_or(rest.len())))
        {
            None => rest,
            // Yuma's users write file://name.xml.
            Some(("" | "localhost", path) | (path, "")) => path,
            Some(_) => return Err(refuse("names another host")),
        };
        let path = percent_decode(path).ok_or_else(|| refuse("has a bad %-escape"))?;
        let mut inside = PathBuf::new();
        for component in path.strip_prefix(&self.location).unwrap_or(&path).components() {
            match component {
                Component::Normal(name) => inside.push(name),
                Component::RootDir | Component::CurDir => {}
                Component::ParentDir | Component::Prefix(_) => {
                    return Err(refuse("must not have \"..\" in it"));
                }
            }
        }
        if inside.as_os_str().is_empty() { Err(refuse("names no file")) } else { Ok(inside) }
    }

    /// `afford` is asked about the size of the file before that is read.
    pub fn read(
        &self,
        url: &str,
        by: &Visitor<'_>,
        afford: impl FnOnce(usize) -> Result<()>,
    ) -> Result<Vec<u8>> {
        let path = self.path_of(url)?;
        let size = self
            .dir
            .metadata(&path)
            .map_or(0, |file| file.len().min(self.max_size as u64) as usize);
        afford(size)?;
        let read = || {
            // Opening a pipe would wait for ever.
            if !self.dir.metadata(&path)?.is_file() {
                return Err(io::Error::other("it is not a regular file"));
            }
            let mut bytes = Vec::with_capacity(size);
            self.dir
                .open(&path)?
                .take((self.max_size as u64).saturating_add(1))
                .read_to_end(&mut bytes)?;
            by.check_read(&bytes).map(|()| bytes)
        };
        match read().map_err(|cause| failure("read", url, &cause))? {
            bytes if bytes.len() <= self.max_size => Ok(bytes),
            _ => {
                let message = format!(
                    "{} is larger than the limit of {} bytes",
                    excerpt(url.trim()),
                    self.max_size
                );
                Err(RpcError::new(ErrorTag::TooBig, message))
            }
        }
    }

    /// Replaces the file whole and durably, or not at all. It may hold passwords, so it is the owner's alone.
    pub fn write(&self, url: &str, by: &Visitor<'_>, document: &[u8]) -> Result<()> {
        let path = self.path_of(url)?;
        let write = || {
            let _changing = self.changing.lock().unwrap_or_else(PoisonError::into_inner);
            self.check_owner(&path, by)?;
            let (declaration, mark, rest) = by.sign(document);
            self.check_room(&path, document.len() + mark.len())?;
            let folder = self.dir.open(path.with_file_name("."))?.into();
            let name = path.file_name().unwrap_or_default();
            Replacement::write_in(folder, name, FileKind::SharedState, |file| {
                [declaration, mark.as_bytes(), rest].iter().try_for_each(|it| file.write_all(it))
            })?
            .install()
        };
        write().map_err(|cause| failure("write", url, &cause))
    }

    fn check_owner(&self, path: &Path, by: &Visitor<'_>) -> io::Result<()> {
        match self.dir.symlink_metadata(path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(()),
            found => found?,
        };
        let mut head = Vec::new();
        if self.dir.metadata(path).is_ok_and(|it| it.is_file()) {
            self.dir.open(path)?.take(HEAD_BYTES).read_to_end(&mut head)?;
        }
        by.check_change(&head)
    }

    /// Clients cannot make folders, so it is enough to limit each one.
    fn check_room(&self, path: &Path, size: usize) -> io::Result<()> {
        let (mut files, mut bytes) = (1, size as u64);
        for entry in self.dir.read_dir(path.with_file_name("."))?.flatten() {
            if path.file_name() != Some(&entry.file_name()) {
                files += 1;
                bytes = bytes.saturating_add(entry.metadata().map_or(0, |file| file.len()));
            }
        }
        if files > MAX_FILES || bytes > MAX_TOTAL_BYTES {
            let limit = format!("{MAX_FILES} files and {} GiB", MAX_TOTAL_BYTES >> 30);
            let message = format!("the folder may hold {limit}; delete some with delete-config");
            return Err(io::Error::new(ErrorKind::QuotaExceeded, message));
        }
        Ok(())
    }

    pub fn remove(&self, url: &str, by: &Visitor<'_>) -> Result<()> {
        let path = self.path_of(url)?;
        let _changing = self.changing.lock().unwrap_or_else(PoisonError::into_inner);
        self.check_owner(&path, by)
            .and_then(|()| self.dir.remove_file(&path))
            .map_err(|cause| failure("delete", url, &cause))
    }
}

fn failure(verb: &str, url: &str, cause: &io::Error) -> RpcError {
    let tag = match cause.kind() {
        ErrorKind::NotFound => ErrorTag::InvalidValue,
        ErrorKind::PermissionDenied => ErrorTag::AccessDenied,
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => ErrorTag::ResourceDenied,
        _ => ErrorTag::OperationFailed,
    };
    RpcError::new(tag, format!("cannot {verb} {}: {cause}", excerpt(url.trim())))
}

/// None for a `%` that two hexadecimal digits do not follow, and for a zero byte.
fn percent_decode(text: &str) -> Option<PathBuf> {
    let bytes: Vec<u8> = percent_encoding::percent_decode_str(text).collect();
    let is_whole = text.len() - bytes.len() == 2 * text.matches('%').count();
    (is_whole && !bytes.contains(&0)).then(|| OsString::from_vec(bytes).into())
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    const ADMIN: Visitor<'_> =
        Visitor { user: "a", standing: wasil_service::Standing::Administrator };

    #[rstest]
    #[case("file:///a.xml", Some("a.xml"))]
    #[case(" FILE://localhost/old/./a%20b.xml\n", Some("old/a b.xml"))]
    #[case("file:a.xml", Some("a.xml"))]
    #[case("file://a.xml", Some("a.xml"))]
    #[case("file://FOLDER/a.xml", Some("a.xml"))]
    #[case("file:///elsewhere/a.xml", Some("elsewhere/a.xml"))]
    #[case("file:///../a.xml", None)]
    #[case("file:///%2e%2e/a.xml", None)]
    #[case("file:///a%2", None)]
    #[case("file:///a%00", None)]
    #[case("file:///", None)]
    #[case("file://other/a.xml", None)]
    #[case("ftp:///a.xml", None)]
    #[case("a.xml", None)]
    fn names(#[case] url: &str, #[case] expected: Option<&str>) {
        let root = tempfile::tempdir().unwrap();
        let url = url.replace("FOLDER", root.path().to_str().unwrap());
        assert_eq!(
            Folder::open(root.path(), 10).unwrap().path_of(&url).ok(),
            expected.map(PathBuf::from)
        );
    }

    #[test]
    fn files_come_and_go_within_the_limit() {
        let root = tempfile::tempdir().unwrap();
        let stored = b"<!-- wasil: owner a -->\nabc";
        let folder = Folder::open(root.path(), stored.len()).unwrap();
        folder.write("file:///a", &ADMIN, b"abc").unwrap();
        assert_eq!(folder.read("file:a", &ADMIN, |_| Ok(())).unwrap(), stored);
        folder.write("file:///a", &ADMIN, b"abcd").unwrap();
        assert_eq!(folder.read("file:a", &ADMIN, |_| Ok(())).unwrap_err().tag, ErrorTag::TooBig);
        folder.remove("file:a", &ADMIN).unwrap();
        assert_eq!(
            folder.read("file:a", &ADMIN, |_| Ok(())).unwrap_err().tag,
            ErrorTag::InvalidValue
        );
        assert_eq!(root.path().read_dir().unwrap().count(), 0);
    }

    #[rstest]
    #[case::files(MAX_FILES, 0)]
    #[case::bytes(1, MAX_TOTAL_BYTES)]
    fn a_full_folder_takes_no_new_file(#[case] files: usize, #[case] size: u64) {
        let root = tempfile::tempdir().unwrap();
        for n in 0..files {
            std::fs::File::create(root.path().join(n.to_string())).unwrap().set_len(size).unwrap();
        }
        let folder = Folder::open(root.path(), 100).unwrap();
        assert_eq!(
            folder.write("file:new", &ADMIN, b"x").unwrap_err().tag,
            ErrorTag::ResourceDenied
        );
        folder.write("file:0", &ADMIN, b"x").unwrap();
    }

    #[test]
    fn a_link_does_not_lead_out() {
        let root = tempfile::tempdir().unwrap();
        let (inside, outside) = (root.path().join("inside"), root.path().join("outside"));
        std::fs::create_dir(&inside).unwrap();
        std::fs::write(&outside, "kept").unwrap();
        std::os::unix::fs::symlink(root.path(), inside.join("up")).unwrap();

        let folder = Folder::open(&inside, 100).unwrap();
        assert!(folder.read("file:///up/outside", &ADMIN, |_| Ok(())).is_err());
        assert!(folder.write("file:///up/outside", &ADMIN, b"lost").is_err());
        assert!(folder.remove("file:///up/outside", &ADMIN).is_err());
        assert_eq!(std::fs::read_to_string(outside).unwrap(), "kept");
    }
}
