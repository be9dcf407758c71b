//! A stand-in for the machine, so that the harness can supply a plugin's files and programs.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

/// Grants are checked as ever, but lead here. There is no network.
#[derive(Clone)]
pub struct Simulation {
    /// The folder that stands for `/`. A granted folder is made beneath it if it is missing.
    pub root: PathBuf,
    pub programs: Arc<dyn SimulatedPrograms>,
    /// At this instant of tokio's clock, the wall clock reads `unix_time`.
    pub started: Instant,
    pub unix_time: Duration,
    /// Seeds every instance's random numbers.
    pub seed: u64,
    /// Is shown the plugin's name and each line that it logs, at every level.
    pub log: Arc<LogObserver>,
}

pub type LogObserver = dyn Fn(&str, &str) + Send + Sync;

pub trait SimulatedPrograms: Send + Sync {
    /// What the program does, or `None` if it does not exist.
    fn run(&self, program: &str, arguments: &[String], stdin: &[u8]) -> Option<SimulatedRun>;
}

#[derive(Clone, Debug, Default)]
pub struct SimulatedRun {
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    /// How long it takes, on tokio's clock.
    pub duration: Duration,
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation").field("root", &self.root).finish_non_exhaustive()
    }
}
