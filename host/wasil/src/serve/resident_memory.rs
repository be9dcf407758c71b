//! How much memory this process has now.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// Large requests ask all the time, and the process grows by only a few MiB in this long.
const MAX_AGE: Duration = Duration::from_millis(1);

/// In bytes; zero where `/proc` is missing.
pub fn of_this_process() -> usize {
    static LATEST: Mutex<Option<(Instant, usize)>> = Mutex::new(None);
    if let Some((_, bytes)) = LATEST.lock().filter(|(time, _)| time.elapsed() < MAX_AGE) {
        return bytes;
    }
    let bytes = resident_pages().unwrap_or(0).saturating_mul(rustix::param::page_size());
    *LATEST.lock() = Some((Instant::now(), bytes));
    bytes
}

fn resident_pages() -> Option<usize> {
    std::fs::read_to_string("/proc/self/statm").ok()?.split(' ').nth(1)?.parse().ok()
}
