//! The statements of a file as the compiler needs them, with no prose and no positions. That is
//! about a fifth of the file's text and [`Tree`].

use std::collections::BTreeMap;

use super::{Keyword, Tree};

#[derive(Default)]
pub(crate) struct Outline {
    /// As the tree numbers them.
    entries: Box<[Entry]>,
    /// The arguments, end to end. An extension's follows its keyword and a space.
    words: Box<str>,
    pub is_yang_1_1: bool,
    /// In YIN, the XML namespace of each prefix that an extension statement has.
    pub namespaces: BTreeMap<String, String>,
}

#[derive(Clone, Copy)]
#[repr(Rust, packed(2))]
pub(super) struct Entry {
    pub keyword: Keyword,
    pub has_argument: bool,
    pub parent: u32,
    /// The index after the last descendant.
    pub end: u32,
    /// Its words reach from here to those of the next entry.
    words_start: u32,
}

impl Outline {
    pub fn new(text: &str, tree: &Tree) -> Self {
        let mut words = String::new();
        let entries = tree.entries.iter().map(|entry| {
            let words_start = words.len() as u32;
            let &super::tree::Entry { keyword, has_argument, parent, end, .. } = entry;
            if keyword == Keyword::Prefixed {
                words.extend([tree.slice(text, entry.name), " "]);
            }
            if !keyword.is_prose() {
                words.push_str(tree.slice(text, entry.argument));
            }
            Entry { keyword, has_argument, parent, end, words_start }
        });
        Self {
            entries: entries.collect(),
            words: words.as_str().into(),
            is_yang_1_1: tree.is_yang_1_1,
            namespaces: tree.namespaces.clone(),
        }
    }

    pub(super) fn entry(&self, index: u32) -> Entry {
        self.entries[index as usize]
    }

    /// A statement's keyword as text, and its argument unless that is prose.
    pub(super) fn words(&self, index: u32) -> (&str, &str) {
        let (entry, next) = (self.entry(index), self.entries.get(index as usize + 1));
        let end = next.map_or(self.words.len(), |next| next.words_start as usize);
        let words = self.words.get(entry.words_start as usize..end).unwrap_or_default();
        match entry.keyword {
            Keyword::Prefixed => words.split_once(' ').unwrap_or_default(),
            keyword => (keyword.as_str(), words),
        }
    }
}
