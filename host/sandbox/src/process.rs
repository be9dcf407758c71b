//! Runs a granted program: with no shell, under a deadline and a cap on its output.

use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;

use parking_lot::Mutex;
use rustix::process::{Pid, Signal};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::sync::OwnedSemaphorePermit;
use tokio_util::task::AbortOnDropHandle;
use wasil_data::{RpcError, excerpt};

use crate::budget::{Exceeded, Lease};
use crate::plugin::Terms;
use crate::{SimulatedPrograms, Size};

/// Where a bare name is looked for. The server's own `PATH` plays no part.
const SYSTEM_PATH: &str = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";
const READ_SIZE: usize = 16 << 10;
/// As shells report a signal.
const SIGNAL_BASE: i32 = 128;

/// The files that `program` may name, in the order in which they are tried.
pub(crate) fn places(program: &str) -> impl Iterator<Item = PathBuf> {
    // Joining an absolute path replaces the folder.
    SYSTEM_PATH.split(':').map(move |folder| Path::new(folder).join(program))
}

pub(crate) struct Command {
    pub program: String,
    pub arguments: Vec<String>,
    pub stdin: Vec<u8>,
    /// One of the plugin's `programs`, for as long as this runs.
    pub _slot: OwnedSemaphorePermit,
    /// For `stdin`.
    pub _lease: Lease,
}

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum RunError {
    #[error("{0} is not installed")]
    Missing(String),
    #[error("the program cannot be run: {0}")]
    Io(Arc<std::io::Error>),
    #[error(transparent)]
    Exceeded(#[from] Exceeded),
}

impl From<std::io::Error> for RunError {
    fn from(error: std::io::Error) -> Self {
        Self::Io(Arc::new(error))
    }
}

/// Why a program gave no status, with its command line: a plugin may run one program in many ways.
#[derive(Clone, Debug)]
pub(crate) struct FailedCommand {
    line: String,
    cause: RunError,
}

impl From<FailedCommand> for RpcError {
    fn from(FailedCommand { line, cause }: FailedCommand) -> Self {
        let message = format!("`{line}` failed: {cause}");
        Self::from(cause).with_message(message)
    }
}

/// What a program has done that the plugin has not yet taken.
pub(crate) struct Progress {
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    pub status: Option<Result<i32, FailedCommand>>,
    /// A call of `event-handler.ready` is on its way.
    pub announced: bool,
    written: usize,
    lease: Lease,
}

impl Progress {
    pub fn new(lease: Lease) -> Self {
        Self {
            stdout: Vec::new(),
            stderr: Vec::new(),
            status: None,
            announced: false,
            written: 0,
            lease,
        }
    }

    pub fn take(&mut self, channel: Channel) -> Vec<u8> {
        let bytes = std::mem::take(channel(self));
        self.lease.shrink(bytes.len());
        bytes
    }
}

/// A program that runs between calls. Dropping it kills the program.
pub struct Process {
    pub(crate) progress: Arc<Mutex<Progress>>,
    pub(crate) _task: AbortOnDropHandle<()>,
}

/// Where a program's output goes.
pub(crate) struct Sink<'a> {
    pub progress: &'a Mutex<Progress>,
    pub limit: Size,
    /// Called after each addition.
    pub announce: &'a (dyn Fn() + Sync),
}

type Channel = fn(&mut Progress) -> &mut Vec<u8>;
pub(crate) const STDOUT: Channel = |progress| &mut progress.stdout;
pub(crate) const STDERR: Channel = |progress| &mut progress.stderr;

impl Sink<'_> {
    fn append(&self, channel: Channel, bytes: &[u8]) -> Result<(), RunError> {
        let mut progress = self.progress.lock();
        progress.written += bytes.len();
        if progress.written > self.limit.bytes() {
            return Err(Exceeded::ProgramOutput(self.limit).into());
        }
        progress.lease.grow(bytes.len())?;
        channel(&mut progress).extend_from_slice(bytes);
        drop(progress);
        (self.announce)();
        Ok(())
    }

    async fn drain(
        &self,
        channel: Channel,
        pipe: Option<impl AsyncRead + Unpin>,
    ) -> Result<(), RunError> {
        let Some(mut pipe) = pipe else { return Ok(()) };
        let mut buffer = Vec::with_capacity(READ_SIZE);
        while pipe.read_buf(&mut buffer).await? > 0 {
            self.append(channel, &buffer)?;
            buffer.clear();
        }
        Ok(())
    }
}

impl Command {
    /// Gives the exit status. Dropping the future kills the program.
    pub async fn run(self, terms: &Terms, sink: &Sink<'_>) -> Result<i32, FailedCommand> {
        let deadline = terms.limits.program_deadline;
        let run = async {
            match &terms.runtime.config.simulation {
                Some(simulation) => self.simulate(&*simulation.programs, sink).await,
                None => self.execute(sink).await,
            }
        };
        let outcome = tokio::time::timeout(deadline, run).await;
        outcome.unwrap_or(Err(Exceeded::ProgramDeadline(deadline).into())).map_err(|cause| {
            let words = [std::slice::from_ref(&self.program), &self.arguments].concat();
            FailedCommand { line: excerpt(&words.join(" ")), cause }
        })
    }

    async fn simulate(
        &self,
        programs: &dyn SimulatedPrograms,
        sink: &Sink<'_>,
    ) -> Result<i32, RunError> {
        let run = programs.run(&self.program, &self.arguments, &self.stdin);
        let run = run.ok_or_else(|| RunError::Missing(self.program.clone()))?;
        if !run.duration.is_zero() {
            tokio::time::sleep(run.duration).await;
        }
        sink.append(STDOUT, &run.stdout)?;
        sink.append(STDERR, &run.stderr)?;
        Ok(run.status)
    }

    async fn execute(&self, sink: &Sink<'_>) -> Result<i32, RunError> {
        let path = places(&self.program).find(|path| path.is_file());
        let path = path.ok_or_else(|| RunError::Missing(self.program.clone()))?;
        let mut child = tokio::process::Command::new(path)
            .args(&self.arguments)
            .env_clear()
            .envs([("PATH", SYSTEM_PATH), ("LC_ALL", "C")])
            .current_dir("/")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .process_group(0)
            .spawn()?;
        let mut group = Group(child.id().and_then(|id| Pid::from_raw(id.try_into().ok()?)));
        let stdin = child.stdin.take();
        let feed = async {
            if let Some(mut stdin) = stdin {
                // A program need not read its input.
                let _ = stdin.write_all(&self.stdin).await;
            }
            Ok(())
        };
        let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
        tokio::try_join!(feed, sink.drain(STDOUT, stdout), sink.drain(STDERR, stderr))?;
        let status = child.wait().await?;
        // Now that it is reaped, its id may be given to another process.
        group.0 = None;
        Ok(status.code().unwrap_or(SIGNAL_BASE + status.signal().unwrap_or_default()))
    }
}

/// Kills a program that is given up on, with all that it started.
struct Group(Option<Pid>);

impl Drop for Group {
    fn drop(&mut self) {
        if let Some(leader) = self.0 {
            let _ = rustix::process::kill_process_group(leader, Signal::KILL);
        }
    }
}
