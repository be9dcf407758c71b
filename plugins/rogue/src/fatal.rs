//! Misdeeds that end the instance.

use std::hint::black_box;
use std::time::Duration;

use wasil_sdk::datastore::Snapshot;
use wasil_sdk::wasi::clocks::monotonic_clock;
use wasil_sdk::wasi::random::random;
use wasil_sdk::{Datastore, Tree};

const MEBIBYTE: usize = 1 << 20;

/// Returns only if `how` is not one of them.
#[expect(clippy::panic, reason = "it was asked to")]
pub fn commit(how: &str) {
    match how {
        "spin" => forever(|| black_box(())),
        "sleep" => std::thread::sleep(Duration::from_hours(1)),
        "hog" => hoard(|| Vec::<u8>::with_capacity(16 * MEBIBYTE)),
        "panic" => panic!("the toast is on fire"),
        "recurse" => _ = recurse(0),
        "exit" => std::process::exit(1),
        "churn" => forever(|| random::get_random_bytes(MEBIBYTE as u64)),
        "handles" => hoard(|| Snapshot::open(Datastore::Running)),
        "io-handles" => hoard(|| monotonic_clock::subscribe_duration(1)),
        "transfer" => {
            let content = Tree::new().with("ballast", "x".repeat(MEBIBYTE));
            forever(|| wasil_sdk::notify("/", &content))
        }
        _ => {}
    }
}

fn forever<T>(mut deed: impl FnMut() -> T) -> ! {
    loop {
        black_box(deed());
    }
}

fn hoard<T>(mut make: impl FnMut() -> T) -> ! {
    forever(|| std::mem::forget(black_box(make())))
}

#[inline(never)]
fn recurse(depth: u64) -> u64 {
    if black_box(depth) == u64::MAX { 0 } else { black_box(recurse(depth + 1)) }
}
