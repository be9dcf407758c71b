//! The handle by which a file's statements are read.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Range;

use super::Keyword;
use super::outline::Entry;
use crate::Source;

/// A statement as it was written. Two are equal when they are the same place in the same file.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
pub struct Statement<'a> {
    source: &'a Source,
    index: u32,
}

impl<'a> Statement<'a> {
    pub(crate) fn new(source: &'a Source, index: u32) -> Self {
        Self { source, index }
    }

    pub(crate) fn index(self) -> u32 {
        self.index
    }

    fn entry(self) -> Entry {
        self.source.outline().entry(self.index)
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
        self.source.outline().words(self.index).0
    }

    pub fn argument(self) -> Option<&'a str> {
        self.entry().has_argument.then(|| self.text())
    }

    /// The argument, or the empty string.
    pub fn text(self) -> &'a str {
        if !self.keyword().is_prose() {
            return self.source.outline().words(self.index).1;
        }
        let (tree, text) = (self.source.tree(), self.source.text());
        tree.entries.get(self.index as usize).map_or("", |it| tree.slice(text, it.argument))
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

    /// Where keyword and argument are in the source's text.
    pub fn span(self) -> Range<usize> {
        let entries = &self.source.tree().entries;
        entries.get(self.index as usize).map_or(0..0, |entry| entry.written.range())
    }

    /// A handle that does not borrow.
    pub fn keep(self) -> KeptStatement {
        KeptStatement { source: self.source.clone(), index: self.index }
    }
}

impl PartialEq for Statement<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.index, self.source) == (other.index, other.source)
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
