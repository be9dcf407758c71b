//! Edits that may have reached a device, kept where they outlive the server's process.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::Doing;
use crate::files::{create_private, if_exists, write_atomically};

const UNSAVED: &str = "unsaved-edits";
const TO_UNDO: &str = "edits-to-undo";

/// The file of unsaved edits begins with the length of the rest, as 20 digits and a line break.
const HEADER_BYTES: usize = 21;

/// Up to this size the file is overwritten in place, which costs the file system least.
const KEPT_BYTES: u64 = 4096;

/// An edit that some devices may hold although running does not.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct EditInDoubt {
    /// The `<config>` of an `edit-config` that turns running into what they may hold.
    pub edit: String,
    /// The plugins and sub-agents that it concerns, each with the paths of its nodes.
    pub places: BTreeMap<String, Vec<String>>,
}

/// The edits that are under way, and those that wait to be undone.
pub struct DoubtFiles {
    /// None if the store saves no configuration.
    directory: Option<PathBuf>,
    unsaved: Mutex<Option<UnsavedFile>>,
}

struct UnsavedFile {
    file: File,
    /// The bytes in use after the header.
    length: u64,
}

impl DoubtFiles {
    pub(crate) fn new(directory: Option<PathBuf>) -> Self {
        Self { directory, unsaved: Mutex::default() }
    }

    /// All that the last run left in doubt, oldest first. What cannot be read is passed over.
    pub fn left_by_last_run(&self) -> Result<Vec<EditInDoubt>, Error> {
        let Some(directory) = &self.directory else { return Ok(Vec::new()) };
        let read = |path: &Path| if_exists(fs::read(path)).doing("read", path);
        let to_undo = read(&directory.join(TO_UNDO))?.unwrap_or_default();
        let unsaved = read(&directory.join(UNSAVED))?.unwrap_or_default();
        let files = [to_undo.as_slice(), part_in_use(&unsaved).unwrap_or_default()];
        let lines = files.into_iter().flat_map(|it| it.split(|byte| *byte == b'\n'));
        Ok(lines.filter_map(|line| serde_json::from_slice(line).ok()).collect())
    }

    /// Notes an edit that is about to be applied. This is not synced: it has to outlive the
    /// process, and a commit is to cost one sync.
    pub fn add_unsaved(&self, edit: &EditInDoubt) -> Result<(), Error> {
        let Some(path) = self.path(UNSAVED) else { return Ok(()) };
        let mut unsaved = self.unsaved.lock();
        let mut append = || {
            let unsaved = match &mut *unsaved {
                Some(open) => open,
                closed => closed.insert(UnsavedFile { file: create_private(&path)?, length: 0 }),
            };
            let line = lines([edit])?;
            unsaved.file.write_all_at(&line, HEADER_BYTES as u64 + unsaved.length)?;
            unsaved.set_length(unsaved.length + line.len() as u64)
        };
        append().doing("write", &path)
    }

    pub fn clear_unsaved(&self) -> Result<(), Error> {
        let Some(path) = self.path(UNSAVED) else { return Ok(()) };
        let cleared = match &mut *self.unsaved.lock() {
            None => if_exists(fs::remove_file(&path)).map(drop),
            Some(unsaved) if unsaved.length > KEPT_BYTES => {
                unsaved.set_length(0).and_then(|()| unsaved.file.set_len(HEADER_BYTES as u64))
            }
            Some(unsaved) => unsaved.set_length(0),
        };
        cleared.doing("clear", &path)
    }

    /// Replaces the edits that wait to be undone.
    pub fn set_to_undo(&self, edits: &[EditInDoubt]) -> Result<(), Error> {
        let Some(path) = self.path(TO_UNDO) else { return Ok(()) };
        match edits {
            [] => if_exists(fs::remove_file(&path)).map(drop).doing("remove", &path),
            _ => write_atomically(&path, &lines(edits).doing("write", &path)?),
        }
    }

    fn path(&self, name: &str) -> Option<PathBuf> {
        Some(self.directory.as_ref()?.join(name))
    }
}

impl UnsavedFile {
    fn set_length(&mut self, length: u64) -> io::Result<()> {
        self.file.write_all_at(format!("{length:020}\n").as_bytes(), 0)?;
        self.length = length;
        Ok(())
    }
}

fn part_in_use(file: &[u8]) -> Option<&[u8]> {
    let (header, rest) = file.split_at_checked(HEADER_BYTES)?;
    rest.get(..std::str::from_utf8(header).ok()?.trim().parse().ok()?)
}

fn lines<'a>(edits: impl IntoIterator<Item = &'a EditInDoubt>) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    for edit in edits {
        serde_json::to_writer(&mut text, edit)?;
        text.push(b'\n');
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_run_finds_what_was_not_cleared() {
        let folder = tempfile::tempdir().unwrap();
        let open = || DoubtFiles::new(Some(folder.path().to_owned()));
        let edit = |text: &str| EditInDoubt { edit: text.into(), ..EditInDoubt::default() };
        let files = open();
        for cleared in ["long\n".repeat(2000), "short\n".repeat(20)] {
            files.add_unsaved(&edit(&cleared)).unwrap();
            files.clear_unsaved().unwrap();
            assert_eq!(open().left_by_last_run().unwrap(), []);
        }
        files.add_unsaved(&edit("b")).unwrap();
        files.add_unsaved(&edit("c")).unwrap();
        files.set_to_undo(&[edit("a")]).unwrap();
        assert_eq!(open().left_by_last_run().unwrap(), ["a", "b", "c"].map(edit));
    }
}
