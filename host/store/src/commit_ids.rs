//! Ids for commits, none of which is given twice, even to a commit that was never saved.

use std::path::PathBuf;

use parking_lot::Mutex;

use crate::files::write_atomically;

/// How many ids are taken from the file at a time. A crash skips what was left of them.
const BLOCK: u64 = 10_000;

pub(crate) struct CommitIds {
    /// The file holds a number that no id so far is above.
    file: Option<PathBuf>,
    /// The last id that was given, and the number in the file.
    last_and_limit: Mutex<(u64, u64)>,
}

impl CommitIds {
    pub fn new(file: Option<PathBuf>) -> Self {
        let text = file.as_ref().and_then(|file| std::fs::read_to_string(file).ok());
        let limit = text.and_then(|text| text.trim().parse().ok()).unwrap_or(0);
        Self { file, last_and_limit: Mutex::new((limit, limit)) }
    }

    pub fn next(&self) -> u64 {
        let (last, limit) = &mut *self.last_and_limit.lock();
        *last = last.saturating_add(1);
        if *last > *limit && self.write(last.saturating_add(BLOCK)) {
            *limit = last.saturating_add(BLOCK);
        }
        *last
    }

    /// At a clean stop, lets the next run go on from the last id.
    pub fn return_unused(&self) {
        let (last, limit) = &mut *self.last_and_limit.lock();
        if *last != *limit && self.write(*last) {
            *limit = *last;
        }
    }

    /// A failure does not stop the commit, which may be a revert that nothing can refuse.
    fn write(&self, limit: u64) -> bool {
        let written =
            self.file.as_ref().map(|it| write_atomically(it, format!("{limit}\n").as_bytes()));
        written.transpose().inspect_err(|error| tracing::warn!("{error}")).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_go_on_after_a_stop_and_skip_ahead_after_a_crash() {
        let folder = tempfile::tempdir().unwrap();
        let boot = || CommitIds::new(Some(folder.path().join("commit-ids")));
        let ids = boot();
        assert_eq!([ids.next(), ids.next()], [1, 2]);
        ids.return_unused();
        assert_eq!(boot().next(), 3);
        assert!(boot().next() > 3);
    }
}
