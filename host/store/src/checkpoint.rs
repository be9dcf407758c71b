//! Deciding when to rewrite the checkpoint, off the commit path.

use std::time::{Duration, Instant};

use crate::disk::Disk;

/// How long writes must pause before the checkpoint catches up.
const QUIET: Duration = Duration::from_secs(1);
/// How long the checkpoint may lag while writes never pause.
const MAX_LAG: Duration = Duration::from_secs(60);
const MAX_COMMITS: usize = 10_000;
const MAX_BYTES: usize = 32 << 20;
const RETRY: Duration = Duration::from_secs(5);

/// The commits that only the journal has.
#[derive(Clone, Copy)]
pub(crate) struct Backlog {
    first: Instant,
    last: Instant,
    commits: usize,
    bytes: usize,
}

impl Backlog {
    pub fn add(backlog: Option<Self>, bytes: usize) -> Self {
        let now = Instant::now();
        let before = backlog.unwrap_or(Self { first: now, last: now, commits: 0, bytes: 0 });
        Self { last: now, commits: before.commits + 1, bytes: before.bytes + bytes, ..before }
    }

    pub fn is_full(&self) -> bool {
        self.commits >= MAX_COMMITS || self.bytes >= MAX_BYTES
    }

    pub fn due(&self) -> Instant {
        if self.is_full() { self.first } else { (self.last + QUIET).min(self.first + MAX_LAG) }
    }
}

/// Runs until the store stops.
pub(crate) fn keep_up(disk: &Disk) {
    let mut not_before = Instant::now();
    while disk.wait_for_work(not_before) {
        if let Err(error) = disk.catch_up() {
            tracing::warn!("{error}; every acknowledged commit is still saved");
            not_before = Instant::now() + RETRY;
        }
    }
}
