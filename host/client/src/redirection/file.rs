//! The file of `> FILE`. Unlike in `sh`, a command that fails does not empty it.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::PathBuf;

use crate::error::{Error, Result};

pub(super) struct Destination {
    path: PathBuf,
    appends: bool,
}

pub(super) struct OpenDestination {
    destination: Destination,
    file: File,
    is_new: bool,
}

impl Destination {
    pub fn new(path: &str, appends: bool) -> Self {
        Self { path: path.into(), appends }
    }

    pub fn open(self) -> Result<OpenDestination> {
        let is_new = fs::symlink_metadata(&self.path).is_err();
        match OpenOptions::new().create(true).append(true).open(&self.path) {
            Ok(file) => Ok(OpenDestination { destination: self, file, is_new }),
            Err(cause) => Err(Error::Unwritable { file: self.path, cause }),
        }
    }
}

impl OpenDestination {
    pub fn write(mut self, text: &str) -> Result<()> {
        self.fill(text).map_err(|cause| Error::Unwritable { file: self.destination.path, cause })
    }

    fn fill(&mut self, text: &str) -> io::Result<()> {
        // A device or a pipe has no length to set.
        if !self.destination.appends && self.file.metadata()?.is_file() {
            self.file.set_len(0)?;
        }
        self.file.write_all(text.as_bytes())
    }

    /// Leaves things as they were.
    pub fn abandon(self) {
        if self.is_new {
            // The command's own error matters more than an empty file that stays.
            let _ = fs::remove_file(&self.destination.path);
        }
    }
}
