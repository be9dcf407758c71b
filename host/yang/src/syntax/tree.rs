//! What the parsers make of a file: a flat pre-order list of statements that points into the text.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Keyword;

/// A range of bytes. Beyond the file's text it continues into [`Tree::cooked`].
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Span {
    start: u32,
    end: u32,
}

impl Span {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl From<Range<usize>> for Span {
    fn from(range: Range<usize>) -> Self {
        Self { start: range.start as u32, end: range.end as u32 }
    }
}

#[derive(Debug)]
pub(crate) struct Entry {
    pub keyword: Keyword,
    pub has_argument: bool,
    /// The keyword as it is spelled.
    pub name: Span,
    /// The argument's value.
    pub argument: Span,
    /// Keyword and argument in the text.
    pub written: Span,
    pub parent: u32,
    /// The index after the last descendant.
    pub end: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Tree {
    pub entries: Vec<Entry>,
    /// The arguments that differ from their spelling in the text.
    pub cooked: String,
    pub is_yang_1_1: bool,
    /// In YIN, the XML namespace of each prefix that an extension statement has.
    pub namespaces: BTreeMap<String, String>,
}

impl Tree {
    pub fn slice<'a>(&'a self, text: &'a str, span: Span) -> &'a str {
        let Range { start, end } = span.range();
        match start.checked_sub(text.len()) {
            Some(start) => self.cooked.get(start..end - text.len()),
            None => text.get(start..end),
        }
        .unwrap_or_default()
    }

    /// Keeps a string that `text` does not hold.
    pub fn cook(&mut self, text: &str, value: &str) -> Span {
        let start = text.len() + self.cooked.len();
        self.cooked.push_str(value);
        (start..start + value.len()).into()
    }
}
