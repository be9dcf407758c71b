//! Compiles in a child process, because a compile can be neither stopped nor capped in ours.
//!
//! The child reads a component on standard input and writes its code to standard output.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitCode, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Resource, Rlimit, Signal};

use super::{Code, CompileError};
use crate::{Limits, Size};

/// The hidden subcommand that must call [`compile_plugin`].
pub const COMPILE_SUBCOMMAND: &str = "compile-plugin";

const MEMORY_VARIABLE: &str = "WASIL_COMPILE_MEMORY";
const WATCH_INTERVAL: Duration = Duration::from_millis(5);
/// Address space that allocators reserve and never touch.
const RESERVED_SPACE: u64 = 4 << 30;

pub(super) fn compile(program: &Path, wasm: &[u8], limits: &Limits) -> Result<Code, CompileError> {
    let mut child = Command::new(program)
        .arg0("wasil")
        .arg(COMPILE_SUBCOMMAND)
        .env_clear()
        .env(MEMORY_VARIABLE, limits.compile_memory.0.to_string())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    let (input, output, errors) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    thread::scope(|scope| {
        // A child that stops reading has failed, and its status says so.
        scope.spawn(|| input.map(|mut input| input.write_all(wasm)));
        let code = scope.spawn(|| read_all(output));
        let complaint = scope.spawn(|| read_all(errors));
        let status = watch(&mut child, limits).inspect_err(|_| {
            let _ = child.kill().and_then(|()| child.wait());
        })?;
        let [code, complaint] = [code, complaint]
            .map(|reader| reader.join().unwrap_or_else(|_| Err(io::ErrorKind::BrokenPipe.into())));
        if status.success() {
            return Ok(Code(code?));
        }
        Err(CompileError::Invalid(match String::from_utf8_lossy(&complaint?).trim() {
            "" => format!("the compiler ended with {status}"),
            complaint => complaint.to_owned(),
        }))
    })
}

fn read_all(pipe: Option<impl Read>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    pipe.ok_or(io::ErrorKind::BrokenPipe)?.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn watch(child: &mut Child, limits: &Limits) -> Result<ExitStatus, CompileError> {
    let started = Instant::now();
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        if started.elapsed() > limits.compile_deadline {
            return Err(CompileError::Time(limits.compile_deadline));
        }
        if resident_memory(child).is_some_and(|used| used > limits.compile_memory) {
            return Err(CompileError::Memory(limits.compile_memory));
        }
        thread::sleep(WATCH_INTERVAL);
    }
}

fn resident_memory(child: &Child) -> Option<Size> {
    let statm = std::fs::read_to_string(format!("/proc/{}/statm", child.id())).ok()?;
    let pages: u64 = statm.split(' ').nth(1)?.parse().ok()?;
    Some(Size(pages * rustix::param::page_size() as u64))
}

/// The whole of the child process.
pub fn compile_plugin() -> ExitCode {
    match confine().map_err(wasmtime::Error::from).and_then(|()| compile_standard_input()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error:#}");
            ExitCode::FAILURE
        }
    }
}

/// The parent enforces the limits exactly. The kernel covers what it could miss: its own death, and
/// growth between two looks.
fn confine() -> io::Result<()> {
    rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?;
    if let Some(memory) = std::env::var(MEMORY_VARIABLE).ok().and_then(|v| v.parse::<u64>().ok()) {
        let cap = Some(memory.saturating_add(RESERVED_SPACE));
        // This fails only where the process is already confined more tightly.
        let _ = rustix::process::setrlimit(Resource::As, Rlimit { current: cap, maximum: cap });
    }
    Ok(())
}

fn compile_standard_input() -> wasmtime::Result<()> {
    let wasm = read_all(Some(io::stdin()))?;
    let code = wasmtime::Engine::new(&super::settings())?.precompile_component(&wasm)?;
    let mut output = io::stdout().lock();
    output.write_all(&code)?;
    Ok(output.flush()?)
}
