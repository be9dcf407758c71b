//! `--watcher`: a parent process that starts the server again after a crash.

use std::path::Path;
use std::process::{ExitCode, ExitStatus};
use std::time::{Duration, Instant};

use anyhow::Context;
use rustix::process::{Pid, Signal, kill_process, set_parent_process_death_signal};
use tokio::process::{Child, Command};

use super::signals::{Request, Signals};
use crate::logging::Log;

/// Set for the server that a watcher runs, to the number of crashes so far.
const WATCHED: &str = "WASIL_WATCHED";
const FIRST_DELAY: Duration = Duration::from_millis(100);
const MAX_DELAY: Duration = Duration::from_secs(30);
/// A server that ran for this long was healthy, and the delay starts over.
const STABLE: Duration = Duration::from_secs(60);
const PANIC_STATUS: i32 = 101;

pub fn is_watched() -> bool {
    std::env::var_os(WATCHED).is_some()
}

pub fn follows_a_crash() -> bool {
    std::env::var_os(WATCHED).is_some_and(|crashes| crashes != "0")
}

/// Has this server stop when its watcher dies, so that none is left holding the port.
pub fn stop_with_watcher() -> anyhow::Result<()> {
    set_parent_process_death_signal(Some(Signal::TERM)).context("cannot follow the watcher")
}

pub async fn watch(program: &Path, log: &Log) -> anyhow::Result<ExitCode> {
    let mut signals = Signals::listen()?;
    let mut delay = FIRST_DELAY;
    let mut crashes = 0_u64;
    loop {
        let started = Instant::now();
        let mut server = Command::new(program);
        server.args(std::env::args_os().skip(1)).env(WATCHED, crashes.to_string());
        let mut server = server.spawn().context("cannot start the server")?;
        let (status, stopping) = wait(&mut server, &mut signals).await?;
        match status.code() {
            Some(code) if code != PANIC_STATUS => return Ok(ExitCode::from(code as u8)),
            _ if stopping => return Ok(ExitCode::FAILURE),
            _ => crashes += 1,
        }
        if started.elapsed() >= STABLE {
            delay = FIRST_DELAY;
        }
        // The log may have been rotated since this process last wrote to it.
        let _ = log.reopen();
        tracing::error!("the server crashed ({status}); starting it again in {delay:?}");
        tokio::select! {
            () = tokio::time::sleep(delay) => delay = (delay * 2).min(MAX_DELAY),
            () = signals.stop() => return Ok(ExitCode::SUCCESS),
        }
    }
}

/// Passes signals on until the server ends. Also says whether it was asked to.
async fn wait(server: &mut Child, signals: &mut Signals) -> anyhow::Result<(ExitStatus, bool)> {
    let pid = server.id().and_then(|id| Pid::from_raw(id.try_into().ok()?));
    let mut stopping = false;
    loop {
        let request = tokio::select! {
            status = server.wait() => return Ok((status?, stopping)),
            request = signals.next() => request,
        };
        stopping |= request == Request::Stop;
        let signal = if request == Request::Stop { Signal::TERM } else { Signal::HUP };
        if let Some(pid) = pid {
            // If it has just ended, the next round sees that.
            let _ = kill_process(pid, signal);
        }
    }
}
