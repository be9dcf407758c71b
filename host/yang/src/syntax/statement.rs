//! The statements of one file, kept as a flat pre-order list that points into the text.

use std::collections::BTreeMap;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Range;

use super::Keyword;
use crate::Source;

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

/// A statement as it was written. Two are equal when they are the same place in the same file.
#[derive(Clone, Copy)]
pub struct Statement<'a> {
    source: &'a Source,
    index: u32,
}

impl<'a> Statement<'a> {
    pub(crate) fn new(source: &'a Source, index: u32) -> Self {
        Self { source, index }
    }

    fn entry(self) -> &'a Entry {
        &self.source.tree().entries[self.index as usize]
    }

    fn slice(self, span: Span) -> &'a str {
        self.source.tree().slice(self.source.text(), span)
    }

    /// The file that holds it.
    pub fn source(self) -> &'a Source {
        self.source
    }

    pub fn keyword(self) -> Keyword {
        self.entry().keyword
    }

    /// The keyword as text: `leaf`, or `prefix:name` for an extension.
    pub fn name(self) -> &'a str {
        self.slice(self.entry().name)
    }

    pub fn argument(self) -> Option<&'a str> {
        self.entry().has_argument.then(|| self.text())
    }

    /// The argument, or the empty string.
    pub fn text(self) -> &'a str {
        self.slice(self.entry().argument)
    }

    pub fn parent(self) -> Option<Self> {
        (self.index > 0).then(|| Self::new(self.source, self.entry().parent))
    }

    /// The parent, its parent and so on, up to the `module` or `submodule`.
    pub fn ancestors(self) -> impl Iterator<Item = Self> {
        std::iter::successors(self.parent(), |statement| statement.parent())
    }

    pub fn children(self) -> impl Iterator<Item = Self> + Clone {
        let end = self.entry().end;
        let at = move |index| (index < end).then(|| Self::new(self.source, index));
        std::iter::successors(at(self.index + 1), move |child| at(child.entry().end))
    }

    /// Every statement inside this one, in the order written, but for what is inside extensions.
    pub fn descendants(self) -> impl Iterator<Item = Self> {
        let end = self.entry().end;
        let at = move |index| (index < end).then(|| Self::new(self.source, index));
        std::iter::successors(at(self.index + 1), move |last| match last.keyword() {
            Keyword::Prefixed => at(last.entry().end),
            _ => at(last.index + 1),
        })
    }

    /// Every statement inside this one, in the order written.
    pub fn everything(self) -> impl Iterator<Item = Self> {
        (self.index + 1..self.entry().end).map(move |index| Self::new(self.source, index))
    }

    /// The children with this keyword.
    pub fn all(self, keyword: Keyword) -> impl Iterator<Item = Self> + Clone {
        self.children().filter(move |child| child.keyword() == keyword)
    }

    /// The first child with this keyword.
    pub fn find(self, keyword: Keyword) -> Option<Self> {
        self.all(keyword).next()
    }

    /// The argument of the first child with this keyword.
    pub fn value_of(self, keyword: Keyword) -> Option<&'a str> {
        self.find(keyword).map(Self::text)
    }

    /// The line on which it starts, counted from 1.
    pub fn line(self) -> usize {
        let before = self.source.text().as_bytes().get(..self.span().start).unwrap_or_default();
        memchr::memchr_iter(b'\n', before).count() + 1
    }

    /// Where keyword and argument are in the source's text.
    pub fn span(self) -> Range<usize> {
        self.entry().written.range()
    }

    /// A handle that does not borrow.
    pub fn keep(self) -> KeptStatement {
        KeptStatement { source: self.source.clone(), index: self.index }
    }
}

impl PartialEq for Statement<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.index == other.index && self.source == other.source
    }
}

impl Eq for Statement<'_> {}

impl Hash for Statement<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.source, self.index).hash(state);
    }
}

impl fmt::Debug for Statement<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {:?}", self.name(), self.text())
    }
}

/// A [`Statement`] that keeps its file alive.
#[derive(Clone)]
pub struct KeptStatement {
    source: Source,
    index: u32,
}

impl KeptStatement {
    pub fn get(&self) -> Statement<'_> {
        Statement::new(&self.source, self.index)
    }
}

impl fmt::Debug for KeptStatement {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(formatter)
    }
}
