//! Turns an iterator over a whole state list into the pages that the server asks for.

use std::collections::VecDeque;
use std::iter::Peekable;

use crate::{Encode, Get, Key, Keys, Page, Result, Tree, Value};

/// How many unfinished reads of one list are remembered. A forgotten one costs a new iterator.
const OPEN_READS: usize = 8;

/// All that may make a handler answer two requests differently.
#[derive(Clone, Debug, Default, PartialEq)]
struct Question {
    session: Option<u32>,
    parent: String,
    keys: Vec<Key>,
    keys_only: bool,
    matches: Vec<(String, Value)>,
    selected: Option<Vec<String>>,
}

/// Where a page starts, and its size.
#[derive(Debug, Default)]
struct Window {
    after: Vec<Key>,
    offset: u64,
    size: usize,
}

struct Read<I: Iterator> {
    question: Question,
    entries: Peekable<I>,
    offset: u64,
}

/// Keeps each read's iterator from page to page, so that a list is gathered once and not per page.
pub(crate) struct Pager<I: Iterator> {
    name: String,
    reads: VecDeque<Read<I>>,
}

impl<I: Iterator<Item: Encode>> Pager<I> {
    pub fn new(name: String) -> Self {
        Self { name, reads: VecDeque::new() }
    }

    pub fn answer<K: Keys>(
        &mut self,
        get: &Get<'_, K>,
        all_entries: impl FnOnce() -> Result<I>,
    ) -> Result<Page> {
        let question = Question {
            session: get.session().map(|session| session.id()),
            parent: get.parent().to_string(),
            keys: get.entry_keys(),
            keys_only: get.keys_only(),
            matches: get.matches(),
            selected: get.selected(),
        };
        let size = get.max_entries().max(1) as usize;
        self.page(question, &Window { after: get.after(), offset: get.offset(), size }, all_entries)
    }

    fn page(
        &mut self,
        question: Question,
        window: &Window,
        all_entries: impl FnOnce() -> Result<I>,
    ) -> Result<Page> {
        let open = self.reads.iter().position(|read| read.question == question);
        let mut read = match open.and_then(|index| self.reads.remove(index)) {
            Some(read) if read.offset == window.offset => read,
            _ => Read { question, entries: skip(all_entries()?, window), offset: window.offset },
        };
        let mut nodes = Tree::new();
        nodes.push_all(&self.name, read.entries.by_ref().take(window.size));
        let more = read.entries.peek().is_some();
        if more {
            read.offset += window.size as u64;
            self.reads.truncate(OPEN_READS - 1);
            self.reads.push_front(read);
        }
        Ok(Page { nodes, more })
    }
}

/// Passes over the entries of earlier pages.
fn skip<I: Iterator<Item: Encode>>(mut entries: I, window: &Window) -> Peekable<I> {
    if let Some(last) = window.offset.checked_sub(1) {
        entries.nth(last.try_into().unwrap_or(usize::MAX));
    } else if !window.after.is_empty() {
        entries.find(|entry| has_keys(&Tree::of(entry), &window.after));
    }
    entries.peekable()
}

fn has_keys(entry: &Tree, keys: &[Key]) -> bool {
    keys.iter().all(|key| {
        let value = entry.root().child(&key.name).and_then(|leaf| leaf.value());
        value.is_some_and(|value| value.to_string() == key.value.to_string())
    })
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::vec::IntoIter;

    use super::*;

    struct Fixture {
        pager: Pager<IntoIter<Tree>>,
        gathered: Cell<u32>,
    }

    impl Fixture {
        fn new() -> Self {
            Self { pager: Pager::new("e".into()), gathered: Cell::new(0) }
        }

        fn page(&mut self, session: u32, window: Window) -> (Vec<u8>, bool) {
            let question = Question { session: Some(session), ..Question::default() };
            let entries = || {
                self.gathered.set(self.gathered.get() + 1);
                Ok((0..5u8).map(|id| Tree::new().with("id", id)).collect::<Vec<_>>().into_iter())
            };
            let page = self.pager.page(question, &window, entries).unwrap();
            let ids = page.nodes.root().children().map(|entry| entry.require("id").unwrap());
            (ids.collect(), page.more)
        }
    }

    fn from(offset: u64) -> Window {
        Window { after: Vec::new(), offset, size: 2 }
    }

    #[test]
    fn interleaved_reads_each_gather_once() {
        let mut fixture = Fixture::new();
        for (offset, ids, more) in [(0, &[0, 1][..], true), (2, &[2, 3], true), (4, &[4], false)] {
            for session in [1, 2] {
                assert_eq!(fixture.page(session, from(offset)), (ids.to_vec(), more));
            }
        }
        assert_eq!(fixture.gathered.get(), 2);
        assert!(fixture.pager.reads.is_empty());
    }

    #[test]
    fn a_first_page_never_reuses_an_abandoned_read() {
        let mut fixture = Fixture::new();
        fixture.page(1, from(0));
        assert_eq!(fixture.page(1, from(0)).0, [0, 1]);
        assert_eq!(fixture.gathered.get(), 2);
    }

    #[test]
    fn a_forgotten_read_goes_on_where_it_was() {
        assert_eq!(Fixture::new().page(1, from(3)), (vec![3, 4], false));
    }

    #[test]
    fn get_next_starts_after_the_keys() {
        let after = vec![Key { name: "id".into(), value: Value::Unsigned(1) }];
        assert_eq!(Fixture::new().page(1, Window { after, ..from(0) }), (vec![2, 3], true));
    }
}
