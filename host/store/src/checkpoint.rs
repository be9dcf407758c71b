//! Deciding when to rewrite the checkpoint, off the commit path.
//!
//! A rewrite costs the whole configuration, which wears flash out. So a large one is rewritten only
//! when the journal has grown in proportion to it, and each commit pays a fixed share.

use std::io;
use std::time::{Duration, Instant};

use crate::disk::Disk;

/// How long writes must pause before a rewrite is considered.
const QUIET: Duration = Duration::from_secs(1);
/// How long that may be put off while writes never pause.
const MAX_LAG: Duration = Duration::from_secs(60);
/// A journal that is in proportion and this heavy waits for no pause.
const URGENT_WEIGHT: u64 = 32 << 20;
/// What a commit weighs beyond its bytes. It keeps down the number that a boot must replay.
const COMMIT_WEIGHT: u64 = 4 << 10;
/// A document up to this size is rewritten however little has changed.
const SMALL_DOCUMENT_BYTES: usize = 256 << 10;
const RETRY: Duration = Duration::from_secs(5);

/// The commits that only the journal has.
#[derive(Clone, Copy)]
pub(crate) struct Backlog {
    weight: u64,
    /// The weight at which the journal is in proportion to the checkpoint.
    proportionate_weight: u64,
    /// When the first and the last commit came, of those since a rewrite was last considered.
    unconsidered: Option<(Instant, Instant)>,
}

impl Backlog {
    pub fn on_checkpoint_of(bytes: u64) -> Self {
        Self { weight: 0, proportionate_weight: bytes / 2, unconsidered: None }
    }

    /// A backlog that is worth a rewrite whatever it weighs, as after a crash or a failed rewrite.
    pub fn overdue() -> Self {
        Self::on_checkpoint_of(0).with_commit(0)
    }

    pub fn with_commit(self, bytes: usize) -> Self {
        let now = Instant::now();
        let first = self.unconsidered.map_or(now, |(first, _)| first);
        let weight = self.weight.saturating_add(COMMIT_WEIGHT + bytes as u64);
        Self { weight, unconsidered: Some((first, now)), ..self }
    }

    pub fn is_in_proportion(&self) -> bool {
        self.weight >= self.proportionate_weight
    }

    /// When to consider a rewrite. None until the next commit, once that has been done.
    pub fn due(&self) -> Option<Instant> {
        let (first, last) = self.unconsidered?;
        let is_urgent = self.is_in_proportion() && self.weight >= URGENT_WEIGHT;
        Some(if is_urgent { first } else { (last + QUIET).min(first + MAX_LAG) })
    }

    pub fn mark_considered(&mut self) {
        self.unconsidered = None;
    }
}

/// Whether `write` makes a small document. It is stopped as soon as it does not.
pub(crate) fn is_small(write: impl FnOnce(&mut dyn io::Write) -> io::Result<()>) -> bool {
    write(&mut vec![0; SMALL_DOCUMENT_BYTES].as_mut_slice()).is_ok()
}

/// Runs until the store stops.
pub(crate) fn keep_up(disk: &Disk) {
    let mut not_before = Instant::now();
    while disk.wait_for_work(not_before) {
        if disk.is_worth_catching_up()
            && let Err(error) = disk.catch_up()
        {
            tracing::warn!("{error}; every acknowledged commit is still saved");
            not_before = Instant::now() + RETRY;
        }
    }
}
