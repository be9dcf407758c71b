use std::borrow::Cow;
use std::collections::HashMap;

use crate::path::Step;

/// Where the nodes of a tree were in its text.
#[derive(Clone, Debug, Default)]
pub struct Lines {
    pub(super) line: Option<usize>,
    pub(super) children: HashMap<Step, Lines>,
}

impl Lines {
    /// The line of the node at `path`, or else of its nearest ancestor in the text. For a whole
    /// list, that of its first entry.
    pub fn of(&self, path: &[Step]) -> Option<usize> {
        let below = path.split_first().and_then(|(step, rest)| match self.children.get(step) {
            Some(child) => child.of(rest),
            None => {
                let entries = self.children.iter().filter(|(entry, _)| step.covers(entry));
                entries.filter_map(|(_, entry)| entry.line).min()
            }
        });
        below.or(self.line)
    }
}

/// `text` with a line feed for each bare CR, so that its lines can be counted by their line feeds.
/// To both XML and JSON, that means the same.
pub(super) fn without_bare_carriage_returns(text: &str) -> Cow<'_, str> {
    let bytes = text.as_bytes();
    match memchr::memchr_iter(b'\r', bytes).any(|at| bytes.get(at + 1) != Some(&b'\n')) {
        true => text.replace("\r\n", "\n").replace('\r', "\n").into(),
        false => text.into(),
    }
}
