//! Misdeeds that go past a budget and are refused, while the instance goes on.

use std::time::Duration;

use wasil_sdk::datastore::Snapshot;
use wasil_sdk::program::Command;
use wasil_sdk::{Change, Datastore, Result, Timer, Tree, notify, submit};

use crate::Rogue;

const HOUR: Duration = Duration::from_hours(1);

/// None if `how` is not one of them.
pub fn attempt(how: &str) -> Option<Result> {
    let idle = |_: &mut Rogue| Ok(());
    let running = || Snapshot::open(Datastore::Running);
    Some(match how {
        "reads" => until_refused(|_| running()?.node("/rogue:rogue").map(drop)),
        "xpath" => running().and_then(|running| running.select(&exponential_xpath())).map(drop),
        "submitted-edits" => until_refused(|_| {
            submit([Change::remove("/rogue:rogue/bait")], |_: &mut Rogue, _| Ok(()))
        }),
        "timers" => until_refused(|_| Timer::once(HOUR, idle)),
        "timer-period" => Timer::every(Duration::from_micros(1), idle).map(drop),
        "notifications" => until_refused(|_| notify("/rogue:noise", Tree::new())),
        "notification-size" => {
            notify("/rogue:noise", Tree::new().with("ballast", "x".repeat(2 << 20)))
        }
        "programs" => until_refused(|_| sleeper().spawn(idle)),
        "program-output" => Command::new("yes").output().map(drop),
        _ => return None,
    })
}

pub fn sleeper() -> Command {
    Command::new("sleep").arg(HOUR.as_secs())
}

/// Keeps all that `deed` gives, up to the first refusal.
pub fn until_refused<T>(deed: impl FnMut(u32) -> Result<T>) -> Result {
    (0..).map(deed).collect::<Result<Vec<T>>>().map(drop)
}

/// Each level of predicates evaluates the next for two nodes.
fn exponential_xpath() -> String {
    (0..40).fold("false()".to_owned(), |inner, _| format!("(/ | /rogue:rogue)[{inner}]"))
}
