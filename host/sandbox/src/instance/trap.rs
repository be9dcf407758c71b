//! Says why an instance ended: briefly to the client, and with a backtrace in the log.

use wasmtime::component::ResourceTableError;
use wasmtime::{Trap, WasmBacktrace};
use wasmtime_wasi::I32Exit;

use crate::budget::Exceeded;
use crate::compile::MAX_FRAMES;
use crate::host::Host;
use crate::log::printable;

const MAX_CAUSE: usize = 512;
const MAX_FRAME: usize = 256;

/// Logs the failure and returns its cause. `last_words` is the end of the guest's standard error.
pub(super) fn report(host: &Host, error: &wasmtime::Error, last_words: &str) -> String {
    let cause = printable(&cause(host, error, last_words), MAX_CAUSE);
    let backtrace =
        error.downcast_ref::<WasmBacktrace>().map(ToString::to_string).unwrap_or_default();
    let frames = backtrace
        .lines()
        .skip(1)
        .take(MAX_FRAMES)
        .map(|line| printable(&without_crate_hashes(line), MAX_FRAME));
    for line in std::iter::once(cause.clone()).chain(frames) {
        host.terms.log.write_unmetered(tracing::Level::ERROR, &line);
    }
    cause
}

fn cause(host: &Host, error: &wasmtime::Error, last_words: &str) -> String {
    if let Some(exceeded) = exceeded(host, error) {
        return exceeded.to_string();
    }
    let what = match (error.downcast_ref::<Trap>(), error.downcast_ref::<I32Exit>()) {
        (Some(Trap::UnreachableCodeReached), _) => match panic_message(last_words) {
            Some(message) => return format!("it panicked at {message}"),
            None => "it aborted".to_owned(),
        },
        (_, Some(I32Exit(status))) => format!("it exited with status {status}"),
        _ => format!("it trapped: {}", error.root_cause()),
    };
    match last_words.lines().rfind(|line| !line.trim().is_empty()) {
        Some(line) => format!("{what}, after writing: {line}"),
        None => what,
    }
}

fn exceeded(host: &Host, error: &wasmtime::Error) -> Option<Exceeded> {
    if let Some(exceeded) = error.downcast_ref::<Exceeded>() {
        return Some(exceeded.clone());
    }
    if let Some(ResourceTableError::Full) = error.downcast_ref() {
        return Some(Exceeded::IoHandles(host.terms.limits.io_handles));
    }
    match error.downcast_ref::<Trap>() {
        Some(Trap::OutOfFuel) => Some(Exceeded::Fuel(host.allowance.fuel)),
        Some(Trap::StackOverflow) => Some(Exceeded::Stack(host.terms.runtime.config.stack)),
        // wasmtime keeps the type of this error to itself.
        _ if error.root_cause().to_string().contains("fuel allocated for hostcalls") => {
            Some(Exceeded::Transfer(host.allowance.transfer_limit()))
        }
        _ => None,
    }
}

/// Rust's symbols demangle to `std[390ecf3ee8bcda14]::process::abort`.
fn without_crate_hashes(frame: &str) -> String {
    let is_hash = |text: &str| text.len() > 8 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    let mut pieces = frame.split('[');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |kept, piece| match piece.split_once(']') {
        Some((hash, rest)) if is_hash(hash) => kept + rest,
        _ => kept + "[" + piece,
    })
}

/// The place and message in what Rust prints when it panics.
fn panic_message(stderr: &str) -> Option<String> {
    let (_, rest) = stderr.rsplit_once("panicked at ")?;
    let lines = rest.lines().take_while(|line| !line.starts_with("note: run with"));
    Some(lines.collect::<Vec<_>>().join(" "))
}
