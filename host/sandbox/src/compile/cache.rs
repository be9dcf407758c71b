//! Compiled code on disk. Each file is a SHA-256 of its own name and the code, then the code.

use std::cmp::Reverse;
use std::fs::{self, DirBuilder, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::PathBuf;
use std::time::SystemTime;

use sha2::{Digest, Sha256};

use super::Code;

/// Beyond this many files, those that were used longest ago go.
const MAX_FILES: usize = 256;
const EXTENSION: &str = "code";

pub(super) struct Cache {
    folder: PathBuf,
}

impl Cache {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    pub fn get(&self, key: &str) -> Option<Code> {
        let report = |error: &io::Error| {
            if error.kind() != io::ErrorKind::NotFound {
                tracing::warn!("rebuilding {}: {error}", self.path(key).display());
            }
        };
        self.read(key).inspect_err(report).ok()
    }

    fn read(&self, key: &str) -> io::Result<Code> {
        let mut file = File::open(self.path(key))?;
        let metadata = file.metadata()?;
        if metadata.uid() != rustix::process::geteuid().as_raw() || metadata.mode() & 0o022 != 0 {
            return Err(io::Error::other("another user could have written it"));
        }
        let (mut recorded, mut code) = ([0; 32], Vec::new());
        file.read_exact(&mut recorded)?;
        file.read_to_end(&mut code)?;
        if recorded != digest(key, &code) {
            return Err(io::Error::other("it is damaged"));
        }
        // Only the order of eviction depends on this.
        let _ = file.set_modified(SystemTime::now());
        Ok(Code(code))
    }

    /// Does not sync: a file that a crash tears fails its check.
    pub fn put(&self, key: &str, code: &Code) -> io::Result<()> {
        DirBuilder::new().recursive(true).mode(0o700).create(&self.folder)?;
        let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
        file.write_all(&digest(key, &code.0))?;
        file.write_all(&code.0)?;
        file.persist(self.path(key))?;
        self.evict()
    }

    fn evict(&self) -> io::Result<()> {
        let mut files: Vec<PathBuf> = (fs::read_dir(&self.folder)?.flatten())
            .map(|entry| entry.path())
            .filter(|path| path.extension().is_some_and(|extension| extension == EXTENSION))
            .collect();
        files.sort_by_cached_key(|path| Reverse(path.metadata().and_then(|m| m.modified()).ok()));
        files.iter().skip(MAX_FILES).try_for_each(fs::remove_file)
    }

    fn path(&self, key: &str) -> PathBuf {
        self.folder.join(key).with_extension(EXTENSION)
    }
}

fn digest(key: &str, code: &[u8]) -> [u8; 32] {
    Sha256::new_with_prefix(key).chain_update(code).finalize().into()
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use rstest::rstest;

    use super::*;

    fn flip_last_byte(cache: &Cache) {
        let mut bytes = fs::read(cache.path("a")).unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        fs::write(cache.path("a"), bytes).unwrap();
    }

    fn open_to_all(cache: &Cache) {
        fs::set_permissions(cache.path("a"), fs::Permissions::from_mode(0o666)).unwrap();
    }

    #[rstest]
    #[case::flipped(flip_last_byte)]
    #[case::writable_by_others(open_to_all)]
    #[case::emptied(|cache: &Cache| fs::write(cache.path("a"), "").unwrap())]
    #[case::swapped(|cache: &Cache| fs::rename(cache.path("b"), cache.path("a")).unwrap())]
    fn damaged_code_is_never_returned(#[case] damage: fn(&Cache)) {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::new(folder.path().join("cache"));
        cache.put("a", &Code(b"code of a".to_vec())).unwrap();
        cache.put("b", &Code(b"code of b".to_vec())).unwrap();
        assert_eq!(cache.get("a").unwrap().0, b"code of a");

        damage(&cache);
        assert!(cache.get("a").is_none());
        cache.put("a", &Code(b"rebuilt".to_vec())).unwrap();
        assert_eq!(cache.get("a").unwrap().0, b"rebuilt");
    }

    #[test]
    fn the_cache_does_not_grow_for_ever() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::new(folder.path().to_owned());
        for key in 0..MAX_FILES + 3 {
            cache.put(&key.to_string(), &Code(Vec::new())).unwrap();
        }
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), MAX_FILES);
    }
}
