//! Compiled code on disk. Each file is a SHA-256 of its own name and the code, then the code.
//!
//! A file's name is the code's hash, and then a tag of the plugin that it was compiled for. Any
//! plugin may use the code; the tag only tells which files are versions of one plugin.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::fs::{self, DirBuilder, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::PathBuf;
use std::time::SystemTime;

use sha2::{Digest, Sha256};
use wasil_files::{FileKind, Replacement};

use super::Code;

/// Beyond this many files, those that were used longest ago go.
const MAX_FILES: usize = 256;
/// The version before is kept too, since it goes on running if its upgrade is refused.
const MAX_VERSIONS: usize = 2;
const EXTENSION: &str = "code";

pub(super) struct Cache {
    folder: PathBuf,
}

impl Cache {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    /// The key under which to put a plugin's code.
    pub fn key(hash: &str, plugin: &str) -> String {
        format!("{hash}-{}", hex::encode(&Sha256::digest(plugin)[..8]))
    }

    pub fn get(&self, hash: &str) -> Option<Code> {
        let discard = |key: &str, error: &io::Error| {
            if error.kind() != io::ErrorKind::NotFound {
                tracing::warn!("rebuilding {}: {error}", self.path(key).display());
                // The new code may get another tag, and so not replace this.
                let _ = fs::remove_file(self.path(key));
            }
        };
        let keys = self.keys();
        let mut candidates = keys.iter().filter(|key| hash_and_tag(key).0 == hash);
        candidates.find_map(|key| self.read(key).inspect_err(|error| discard(key, error)).ok())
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
        let file = Replacement::write(&self.path(key), FileKind::Cache, |file| {
            file.write_all(&digest(key, &code.0))?;
            file.write_all(&code.0)
        });
        file?.install()?;
        self.evict(key)
    }

    /// The newest file is named, since a device's clock may have gone back.
    fn evict(&self, newest: &str) -> io::Result<()> {
        let mut keys = self.keys();
        let last_used = |key: &str| self.path(key).metadata().and_then(|it| it.modified()).ok();
        keys.sort_by_cached_key(|key| Reverse((key == newest, last_used(key))));
        let (mut files, mut versions) = (0, HashMap::<&str, usize>::new());
        for key in &keys {
            let versions = versions.entry(hash_and_tag(key).1).or_default();
            if files < MAX_FILES && *versions < MAX_VERSIONS {
                files += 1;
                *versions += 1;
            } else if let Err(error) = fs::remove_file(self.path(key))
                && error.kind() != io::ErrorKind::NotFound
            {
                return Err(error);
            }
        }
        Ok(())
    }

    fn keys(&self) -> Vec<String> {
        (fs::read_dir(&self.folder).into_iter().flatten().flatten())
            .map(|entry| entry.path())
            .filter(|path| path.extension().is_some_and(|extension| extension == EXTENSION))
            .filter_map(|path| Some(path.file_stem()?.to_str()?.to_owned()))
            .collect()
    }

    fn path(&self, key: &str) -> PathBuf {
        self.folder.join(key).with_extension(EXTENSION)
    }
}

/// The files of release 0.1 have no tag, and count as versions of one plugin.
fn hash_and_tag(key: &str) -> (&str, &str) {
    key.split_once('-').unwrap_or((key, ""))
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
        for plugin in 0..MAX_FILES + 3 {
            cache.put(&Cache::key("a", &plugin.to_string()), &Code(Vec::new())).unwrap();
        }
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), MAX_FILES);
    }
}
