//! The notifications that are kept for replay.
//!
//! When the log is full, whoever has the most in it loses the oldest of their commonest kind. So a
//! flood pushes out its own kind, and leaves others' events down to an equal share.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::sync::Arc;

use itertools::Itertools;
use jiff::Timestamp;
use rustc_hash::FxHashMap;
use wasil_datastore::Author;
use wasil_yang::NodeId;

use super::record::Record;
use crate::config::NotificationConfig;

#[derive(Default)]
pub(super) struct ReplayLog {
    /// The server's own events are under none.
    by_author: FxHashMap<Option<Author>, AuthorLog>,
    total: Amount,
    /// The time of the latest notification that has left the log.
    pub aged: Option<Timestamp>,
}

#[derive(Default)]
struct AuthorLog {
    by_kind: FxHashMap<NodeId, KindLog>,
    total: Amount,
}

#[derive(Default)]
struct KindLog {
    records: VecDeque<Arc<Record>>,
    total: Amount,
}

#[derive(Clone, Copy, Default)]
struct Amount {
    events: usize,
    bytes: usize,
}

impl ReplayLog {
    pub fn push(
        &mut self,
        author: Option<Author>,
        record: Arc<Record>,
        limits: &NotificationConfig,
    ) {
        let author = self.by_author.entry(author).or_default();
        let kind = author.by_kind.entry(record.path.id()).or_default();
        for total in [&mut self.total, &mut author.total, &mut kind.total] {
            (total.events, total.bytes) = (total.events + 1, total.bytes + record.size);
        }
        kind.records.push_back(record);
        while self.total.bytes > limits.replay_bytes && self.evict(|it| it.bytes).is_some() {}
        while self.total.events > limits.replay_events && self.evict(|it| it.events).is_some() {}
    }

    /// The records whose time `is_wanted`, in the order in which they were published.
    pub fn records(&self, is_wanted: impl Fn(Timestamp) -> bool) -> VecDeque<Arc<Record>> {
        let all =
            self.by_author.values().flat_map(|it| it.by_kind.values()).flat_map(|it| &it.records);
        all.filter(|it| is_wanted(it.time)).cloned().sorted_by_key(|it| it.number).collect()
    }

    /// Among equals, the one with the oldest record loses it.
    fn evict(&mut self, measure: fn(Amount) -> usize) -> Option<()> {
        let oldest = |kind: &KindLog| Reverse(kind.records.front().map(|record| record.number));
        let rank = |it: &AuthorLog| (measure(it.total), it.by_kind.values().map(oldest).max());
        let (name, author) = self.by_author.iter_mut().max_by_key(|(_, it)| rank(it))?;
        let (&id, kind) =
            author.by_kind.iter_mut().max_by_key(|(_, it)| (measure(it.total), oldest(it)))?;
        let record = kind.records.pop_front()?;
        self.aged = self.aged.max(Some(record.time));
        for total in [&mut self.total, &mut author.total, &mut kind.total] {
            (total.events, total.bytes) = (total.events - 1, total.bytes - record.size);
        }
        if kind.records.is_empty() {
            author.by_kind.remove(&id);
        }
        if author.by_kind.is_empty() {
            let name = name.clone();
            self.by_author.remove(&name);
        }
        Some(())
    }
}
