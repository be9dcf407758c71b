use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::fmt;
use std::ops::Bound::{Excluded, Unbounded};

use imbl::OrdMap;
use imbl::ordmap::{DiffItem, RangedIter};
use imbl::shared_ptr::DefaultSharedPtr;
use wasil_yang::{NodeId, Schema};

use super::order::{Keys, Order};
use super::{Key, Node};
use crate::model::Model;

/// The entries of a list (branches) or leaf-list (leaves). Look-ups and changes take O(log n).
#[derive(Clone, Default)]
pub struct List {
    entries: OrdMap<Key, Node>,
    /// Without it, the entries are in the order of their keys.
    order: Option<Order>,
}

/// A place in a user-ordered list (RFC 7950 section 7.8.6).
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Position {
    First,
    Last,
    Before(Key),
    After(Key),
}

/// An entry that differs between two versions of a list.
#[derive(Clone, Copy, Debug)]
pub struct EntryChange<'a> {
    pub key: &'a Key,
    pub old: Option<&'a Node>,
    pub new: Option<&'a Node>,
    /// The entry is in both, and took another place among the others.
    pub moved: bool,
}

impl List {
    /// An empty list of the kind that the schema node `id` needs.
    pub fn new(schema: &Schema, id: NodeId) -> Self {
        if schema.keeps_order(id) { Self::ordered() } else { Self::sorted() }
    }

    /// An empty list that keeps its entries in the order of their keys.
    pub fn sorted() -> Self {
        Self::default()
    }

    /// An empty list that keeps its entries where they are put.
    pub fn ordered() -> Self {
        Self { entries: OrdMap::new(), order: Some(Order::default()) }
    }

    /// An empty list of the same kind.
    #[must_use]
    pub fn emptied(&self) -> Self {
        if self.is_ordered() { Self::ordered() } else { Self::sorted() }
    }

    pub fn is_ordered(&self) -> bool {
        self.order.is_some()
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn get(&self, key: &Key) -> Option<&Node> {
        self.entries.get(key)
    }

    pub fn get_mut(&mut self, key: &Key) -> Option<&mut Node> {
        self.entries.get_mut(key)
    }

    pub fn contains(&self, key: &Key) -> bool {
        self.entries.contains_key(key)
    }

    /// The entries, in order.
    pub fn iter(&self) -> Entries<'_> {
        self.iter_after(None)
    }

    /// The entries that follow `key`, or all of them.
    pub fn iter_after(&self, key: Option<&Key>) -> Entries<'_> {
        Entries(match &self.order {
            Some(order) => Walk::Ordered(order.after(key), &self.entries),
            None => Walk::Sorted(
                self.entries.range::<_, Key>((key.map_or(Unbounded, Excluded), Unbounded)),
            ),
        })
    }

    /// The entries whose keys start with the values of `prefix`, in the order of their keys.
    pub fn with_prefix<'a>(&'a self, prefix: &'a Key) -> impl Iterator<Item = (&'a Key, &'a Node)> {
        self.entries.range::<_, Key>(prefix..).take_while(|(key, _)| key.starts_with(prefix))
    }

    /// The key of the entry just before `key`.
    pub fn previous(&self, key: &Key) -> Option<&Key> {
        match &self.order {
            Some(order) => order.previous(key),
            None => self.entries.range::<_, Key>(..key).next_back().map(|(key, _)| key),
        }
    }

    pub fn last_key(&self) -> Option<&Key> {
        match &self.order {
            Some(order) => order.last(),
            None => self.entries.get_max().map(|(key, _)| key),
        }
    }

    /// Which of two entries comes first.
    pub fn compare(&self, a: &Key, b: &Key) -> Ordering {
        match &self.order {
            Some(order) => order.rank(a).cmp(&order.rank(b)),
            None => a.cmp(b),
        }
    }

    /// Replaces an entry where it stands, or adds one: at the end, if the list keeps an order.
    pub fn insert(&mut self, key: Key, entry: Node) -> Option<Node> {
        if let Some(order) = &mut self.order
            && !self.entries.contains_key(&key)
        {
            order.push(key.clone());
        }
        self.entries.insert(key, entry)
    }

    pub fn remove(&mut self, key: &Key) -> Option<Node> {
        if let Some(order) = &mut self.order {
            order.remove(key);
        }
        self.entries.remove(key)
    }

    /// Moves an entry. False if it or the anchor is missing, or the list keeps no order.
    pub fn place(&mut self, key: &Key, position: &Position) -> bool {
        let Some(order) = self.order.as_mut().filter(|order| order.rank(key).is_some()) else {
            return false;
        };
        let after = match position {
            Position::Before(anchor) | Position::After(anchor) if order.rank(anchor).is_none() => {
                return false;
            }
            Position::First => None,
            Position::Last => order.last(),
            Position::Before(anchor) => order.previous(anchor),
            Position::After(anchor) => Some(anchor),
        };
        if after != Some(key) && after != order.previous(key) {
            let after = after.cloned();
            order.remove(key);
            order.insert_after(key.clone(), after.as_ref());
        }
        true
    }

    /// Where the entry `key` stands, as [`Position::First`] or [`Position::After`].
    pub fn position(&self, key: &Key) -> Position {
        self.previous(key).cloned().map_or(Position::First, Position::After)
    }

    /// What turns `old` into this list, at a cost that follows the change. In a list that keeps an
    /// order, the deleted entries come first and the others follow in their new order.
    pub fn changes_since<'a>(&'a self, old: &'a List) -> Vec<EntryChange<'a>> {
        let mut moved: BTreeSet<_> = self.moved_since(old).into_iter().collect();
        let mut changes: Vec<_> = (old.entries.diff(&self.entries))
            .map(|item| match item {
                DiffItem::Add(key, new) => (key, None, Some(new)),
                DiffItem::Remove(key, old) => (key, Some(old), None),
                DiffItem::Update { old: (key, old), new: (_, new) } => (key, Some(old), Some(new)),
            })
            .map(|(key, old, new)| EntryChange { key, old, new, moved: moved.remove(key) })
            .collect();
        changes.extend(moved.into_iter().map(|key| EntryChange {
            key,
            old: old.get(key),
            new: self.get(key),
            moved: true,
        }));
        if let Some(order) = &self.order {
            changes.sort_by_cached_key(|change| order.rank(change.key));
        }
        changes
    }

    fn moved_since(&self, old: &List) -> Vec<&Key> {
        match (&self.order, &old.order) {
            (Some(new), Some(old)) => new.moved_since(old),
            _ => Vec::new(),
        }
    }
}

impl PartialEq for List {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len()
            && self.entries.diff(&other.entries).next().is_none()
            && self.moved_since(other).is_empty()
    }
}

impl Eq for List {}

impl fmt::Debug for List {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter().map(|(_, entry)| entry)).finish()
    }
}

impl<'a> IntoIterator for &'a List {
    type Item = (&'a Key, &'a Node);
    type IntoIter = Entries<'a>;

    fn into_iter(self) -> Entries<'a> {
        self.iter()
    }
}

/// The entries of a [`List`], in order.
pub struct Entries<'a>(Walk<'a>);

enum Walk<'a> {
    Sorted(RangedIter<'a, Key, Node, DefaultSharedPtr>),
    Ordered(Keys<'a>, &'a OrdMap<Key, Node>),
}

impl<'a> Iterator for Entries<'a> {
    type Item = (&'a Key, &'a Node);

    fn next(&mut self) -> Option<Self::Item> {
        match &mut self.0 {
            Walk::Sorted(entries) => entries.next(),
            Walk::Ordered(keys, entries) => entries.get_key_value(keys.next()?.1),
        }
    }
}
