//! How large the automata of a file's patterns can become.

use crate::pattern::Pattern;
use crate::xpath::XPath;
use crate::{Keyword, ModuleId, Source, Statement};

/// Even the simplest automaton takes about as much memory as this many parts.
const LEAST_PARTS: u64 = 10;

impl Source {
    /// The [sizes](Pattern::size) of its `pattern`s and of the literal patterns of its `re-match()`
    /// calls, added up. Each is kept compiled once it has been used.
    pub fn pattern_parts(&self) -> u64 {
        self.root().everything().map(parts_in).sum()
    }
}

/// A malformed statement counts as nothing, since the compiler refuses it.
fn parts_in(statement: Statement<'_>) -> u64 {
    let parts = |pattern: &Pattern| pattern.size().max(LEAST_PARTS);
    match statement.keyword() {
        Keyword::Pattern => Pattern::new(statement.text()).as_ref().map_or(0, parts),
        Keyword::Must | Keyword::When if statement.text().contains("re-match") => {
            let any_prefix = |_: Option<&str>| Some(ModuleId::NONE);
            let xpath = XPath::parse(statement.text(), &any_prefix);
            xpath.map_or(0, |xpath| xpath.patterns().iter().map(parts).sum())
        }
        _ => 0,
    }
}
