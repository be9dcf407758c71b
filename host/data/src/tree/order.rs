//! The order of a user-ordered list.
//!
//! Every entry has a rank, with room between neighbours. When the room runs out, the smallest
//! range around the spot that is sparse enough is spread out again, which moves O(log n) entries
//! for each insertion, amortised (Bender and others, "Two simplified algorithms for maintaining
//! order in a list").

use std::ops::Bound::{Excluded, Unbounded};

use imbl::OrdMap;
use imbl::ordmap::{DiffItem, RangedIter};
use imbl::shared_ptr::DefaultSharedPtr;

use super::Key;

/// The room left beside an entry added at either end.
const STRIDE: u64 = 1 << 32;

/// A range of 2^n ranks may hold `DENSITY`^n entries.
const DENSITY: f64 = 1.4;

pub(super) type Keys<'a> = RangedIter<'a, u64, Key, DefaultSharedPtr>;

#[derive(Clone, Default)]
pub(super) struct Order {
    ranks: OrdMap<Key, u64>,
    keys: OrdMap<u64, Key>,
}

impl Order {
    pub fn rank(&self, key: &Key) -> Option<u64> {
        self.ranks.get(key).copied()
    }

    /// The keys after `key`, or all of them.
    pub fn after(&self, key: Option<&Key>) -> Keys<'_> {
        let start = key.map_or(Unbounded, |key| Excluded(self.rank(key).unwrap_or(u64::MAX)));
        self.keys.range((start, Unbounded))
    }

    pub fn last(&self) -> Option<&Key> {
        self.keys.get_max().map(|(_, key)| key)
    }

    pub fn previous(&self, key: &Key) -> Option<&Key> {
        self.before(self.rank(key)?).map(|(_, key)| key)
    }

    pub fn remove(&mut self, key: &Key) {
        if let Some(rank) = self.ranks.remove(key) {
            self.keys.remove(&rank);
        }
    }

    /// Adds `key`, which must be new, at the end.
    pub fn push(&mut self, key: Key) {
        let last = self.keys.get_max().map(|(rank, _)| *rank);
        self.insert_between(key, last, None);
    }

    /// Adds `key`, which must be new, after `anchor`, or at the front.
    pub fn insert_after(&mut self, key: Key, anchor: Option<&Key>) {
        let high = self.after(anchor).next().map(|(rank, _)| *rank);
        self.insert_between(key, anchor.and_then(|anchor| self.rank(anchor)), high);
    }

    fn insert_between(&mut self, key: Key, low: Option<u64>, high: Option<u64>) {
        let free = match (low, high) {
            (None, None) => Some(u64::MAX / 2),
            (Some(low), None) => low.checked_add(STRIDE),
            (None, Some(high)) => high.checked_sub(STRIDE),
            (Some(low), Some(high)) => Some(low.midpoint(high)).filter(|&rank| rank != low),
        };
        match free {
            Some(rank) => self.assign(key, rank),
            None => self.spread(key, low, low.or(high).unwrap_or_default()),
        }
    }

    /// Makes room near `spot` for `key`, which belongs right after the rank `low`.
    fn spread(&mut self, key: Key, low: Option<u64>, spot: u64) {
        let around = |bits: u32| {
            let mask = u64::MAX >> (u64::BITS - bits);
            spot & !mask..=spot | mask
        };
        let is_sparse = |&bits: &u32| {
            (self.keys.range(around(bits)).count() + 1) as f64 <= DENSITY.powi(bits as i32)
        };
        let range = around((2..u64::BITS).find(is_sparse).unwrap_or(u64::BITS));

        let crowd: Vec<_> = self.keys.range(range.clone()).map(|(rank, _)| *rank).collect();
        let mut keys: Vec<_> = crowd.iter().filter_map(|rank| self.keys.remove(rank)).collect();
        keys.insert(crowd.partition_point(|&rank| Some(rank) <= low), key);
        let gap = (range.end() - range.start()) / keys.len() as u64;
        for (index, key) in (0..).zip(keys) {
            self.assign(key, range.start() + gap / 2 + index * gap);
        }
    }

    fn assign(&mut self, key: Key, rank: u64) {
        self.keys.insert(rank, key.clone());
        self.ranks.insert(key, rank);
    }

    fn before(&self, rank: u64) -> Option<(u64, &Key)> {
        self.keys.get_prev(&rank.checked_sub(1)?).map(|(rank, key)| (*rank, key))
    }

    /// The keys of both orders that must move to turn `old` into this one.
    ///
    /// Entries with unchanged ranks stay. So does an entry that was only given a new rank: one
    /// that lies between the same two of those as before, in the longest run that kept its order.
    pub fn moved_since<'a>(&'a self, old: &Order) -> Vec<&'a Key> {
        let mut left = Vec::new();
        let mut arrived = Vec::new();
        for item in old.keys.diff(&self.keys) {
            match item {
                DiffItem::Add(rank, key) => arrived.push((*rank, key)),
                DiffItem::Remove(rank, _) => left.push(*rank),
                DiffItem::Update { new: (rank, key), .. } => {
                    left.push(*rank);
                    arrived.push((*rank, key));
                }
            }
        }
        let old_anchors = old.anchors(left.iter().copied());
        let new_anchors = self.anchors(arrived.iter().map(|(rank, _)| *rank));

        let mut moved = Vec::new();
        let mut candidates = Vec::new();
        for ((_, key), anchor) in arrived.into_iter().zip(new_anchors) {
            let Some(Ok(index)) = old.rank(key).map(|rank| left.binary_search(&rank)) else {
                continue;
            };
            if old_anchors[index] == anchor {
                candidates.push((index, key));
            } else {
                moved.push(key);
            }
        }
        let stays = longest_rising(&candidates);
        moved.extend(candidates.iter().zip(stays).filter(|(_, stays)| !stays).map(|(c, _)| c.1));
        moved
    }

    /// For each of the rising `ranks`, the nearest rank before it that is not among them.
    fn anchors(&self, ranks: impl Iterator<Item = u64>) -> Vec<Option<u64>> {
        let (mut last, mut anchor) = (None, None);
        ranks
            .map(|rank| {
                let previous = self.before(rank).map(|(rank, _)| rank);
                if previous != last.replace(rank) {
                    anchor = previous;
                }
                anchor
            })
            .collect()
    }
}

/// Marks a longest subsequence whose numbers rise.
fn longest_rising<T>(items: &[(usize, T)]) -> Vec<bool> {
    // `ends[n]` is the lowest item that ends a rising run of n + 1.
    let mut ends: Vec<usize> = Vec::new();
    let mut links = Vec::with_capacity(items.len());
    for (index, (number, _)) in items.iter().enumerate() {
        let length = ends.partition_point(|&end| items[end].0 < *number);
        links.push(length.checked_sub(1).map(|shorter| ends[shorter]));
        match ends.get_mut(length) {
            Some(end) => *end = index,
            None => ends.push(index),
        }
    }
    let mut marks = vec![false; items.len()];
    for index in std::iter::successors(ends.last().copied(), |&index| links[index]) {
        marks[index] = true;
    }
    marks
}
