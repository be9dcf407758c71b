//! A history that leaves out every line that may hold a secret.

use std::collections::BTreeSet;
use std::fs::{self, OpenOptions};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::Arc;

use reedline::{
    FileBackedHistory, History, HistoryItem, HistoryItemId, HistorySessionId, SearchQuery,
};

use crate::remote::Remote;

const CAPACITY: usize = 2000;
/// Many modules mark their secrets only by name.
const SECRET_WORDS: [&str; 8] = [
    "password",
    "passwd",
    "passphrase",
    "secret",
    "private-key",
    "shared-key",
    "community",
    "token",
];

pub struct DiscreetHistory {
    kept: FileBackedHistory,
    remote: Arc<Remote>,
}

impl DiscreetHistory {
    pub fn open(file: Option<&Path>, remote: Arc<Remote>) -> std::io::Result<Self> {
        let on_disk = file.and_then(|file| {
            let opened = create_privately(file).and_then(|()| {
                FileBackedHistory::with_file(CAPACITY, file.into()).map_err(std::io::Error::other)
            });
            let warn = |error: &_| {
                remote.output.warn(&format!("no history is kept in {}: {error}", file.display()))
            };
            opened.inspect_err(warn).ok()
        });
        let kept = match on_disk {
            Some(history) => history,
            None => FileBackedHistory::new(CAPACITY).map_err(std::io::Error::other)?,
        };
        Ok(Self { kept, remote })
    }
}

fn create_privately(file: &Path) -> std::io::Result<()> {
    file.parent().map(fs::create_dir_all).transpose()?;
    OpenOptions::new().create(true).append(true).mode(0o600).open(file).map(drop)
}

/// It goes by names and not by a parse, so that a mistyped command is kept out too.
fn may_hold_secret(secret_names: &BTreeSet<String>, line: &str) -> bool {
    let lowercase = line.to_lowercase();
    if SECRET_WORDS.iter().any(|word| lowercase.contains(word)) {
        return true;
    }
    let mut names = line.split(|c: char| !c.is_alphanumeric() && !"-_.".contains(c));
    names.any(|name| secret_names.contains(name.trim_start_matches('-')))
}

impl History for DiscreetHistory {
    fn save(&mut self, item: HistoryItem) -> reedline::Result<HistoryItem> {
        // After `cd`, a line need not name the node that it sets.
        let in_full = format!("{} {}", self.remote.working_path().text(), item.command_line);
        if item.command_line.starts_with(' ')
            || may_hold_secret(&self.remote.index().secret_names, &in_full)
        {
            return Ok(item);
        }
        self.kept.save(item)
    }

    fn load(&self, id: HistoryItemId) -> reedline::Result<HistoryItem> {
        self.kept.load(id)
    }

    fn count(&self, query: SearchQuery) -> reedline::Result<i64> {
        self.kept.count(query)
    }

    fn search(&self, query: SearchQuery) -> reedline::Result<Vec<HistoryItem>> {
        self.kept.search(query)
    }

    fn update(
        &mut self,
        id: HistoryItemId,
        change: &dyn Fn(HistoryItem) -> HistoryItem,
    ) -> reedline::Result<()> {
        self.kept.update(id, change)
    }

    fn clear(&mut self) -> reedline::Result<()> {
        self.kept.clear()
    }

    fn delete(&mut self, id: HistoryItemId) -> reedline::Result<()> {
        self.kept.delete(id)
    }

    fn sync(&mut self) -> std::io::Result<()> {
        self.kept.sync()
    }

    fn session(&self) -> Option<HistorySessionId> {
        self.kept.session()
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    #[rstest]
    #[case("merge /shop/pin 1234", true)]
    #[case("mrege /shop --s:pin=1234", true)]
    #[case("count-till 1234", true)]
    #[case("edit-config config='<shop><pin>1</pin></shop>'", true)]
    #[case("merge /unknown/Admin-Password x", true)]
    #[case("merge /shop/motto spin", false)]
    #[case("open 8", false)]
    fn secrets(#[case] line: &str, #[case] is_secret: bool) {
        let names = crate::values::secret_names(&crate::test_schema());
        assert_eq!(super::may_hold_secret(&names, line), is_secret);
    }
}
