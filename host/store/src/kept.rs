//! Copies of the plugin files and modules that the server runs, named by their digests.

use std::fs;
use std::path::PathBuf;

use crate::error::Doing;
use crate::files::{create_private_dir, if_exists, write_atomically};
use crate::{Digest, Error, ModuleRecord};

pub(crate) struct Kept {
    pub directory: PathBuf,
}

impl Kept {
    pub fn keep(&self, bytes: &[u8]) -> Result<Digest, Error> {
        let digest = Digest::of(bytes);
        let path = self.directory.join(digest.to_string());
        if !fs::read(&path).is_ok_and(|kept| kept == bytes) {
            create_private_dir(&self.directory)?;
            write_atomically(&path, bytes)?;
        }
        Ok(digest)
    }

    pub fn read(&self, digest: Digest) -> Result<Vec<u8>, Error> {
        let path = self.directory.join(digest.to_string());
        let bytes = if_exists(fs::read(&path)).doing("read", &path)?;
        bytes.filter(|bytes| Digest::of(bytes) == digest).ok_or(Error::BadCopy(digest))
    }

    /// Removes the copies that no record names. One that stays only wastes space.
    pub fn sweep(&self, modules: &[ModuleRecord]) {
        let needed = |digest| {
            modules.iter().any(|module| [module.plugin, module.source].contains(&Some(digest)))
        };
        for entry in fs::read_dir(&self.directory).into_iter().flatten().flatten() {
            let digest = Digest::try_from(entry.file_name().to_string_lossy().into_owned());
            if digest.is_ok_and(|digest| !needed(digest)) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}
