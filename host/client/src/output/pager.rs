//! Hands long output to the user's pager. That text has been made harmless, like all the rest.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::process::{Command, ExitStatus, Stdio};

use unicode_width::UnicodeWidthStr;

use super::Output;

/// What `sh` exits with for a command that it cannot run or find.
const NOT_RUN: [i32; 2] = [126, 127];

#[derive(Clone)]
pub struct Pager {
    /// `$PAGER`, which is a line for `sh`.
    chosen: Option<OsString>,
}

impl Pager {
    /// `None` if the output is no screen, or `$PAGER` is empty.
    pub fn from_environment() -> Option<Self> {
        let chosen = std::env::var_os("PAGER");
        let is_screen =
            io::stdout().is_terminal() && std::env::var_os("TERM").is_some_and(|it| it != "dumb");
        (is_screen && chosen.as_ref().is_none_or(|it| !it.is_empty())).then_some(Self { chosen })
    }

    /// Returns when the user has left the pager. False means that the text is still to be printed.
    pub(crate) fn show(&self, text: &str, output: &Output) -> bool {
        if fits_the_screen(text) {
            return false;
        }
        let Some(chosen) = &self.chosen else {
            return ["less", "more"].iter().any(|name| feed(&mut Command::new(name), text).is_ok());
        };
        // Without the trap, Ctrl-C would end `sh` and leave the pager on the terminal.
        let mut line = OsString::from("trap : INT; ");
        line.push(chosen);
        let status = feed(Command::new("sh").arg("-c").arg(line), text);
        let has_run = status.is_ok_and(|it| it.code().is_none_or(|code| !NOT_RUN.contains(&code)));
        if !has_run {
            output.warn(&format!("$PAGER cannot be run: {}", chosen.display()));
        }
        has_run
    }
}

/// Whether the text leaves a row for the prompt.
fn fits_the_screen(text: &str) -> bool {
    let Ok(size) = rustix::termios::tcgetwinsize(io::stdout()) else { return true };
    let (rows, columns) = (usize::from(size.ws_row), usize::from(size.ws_col));
    let height = |line| strip_ansi_escapes::strip_str(line).width().div_ceil(columns).max(1);
    rows == 0 || columns == 0 || text.lines().take(rows).map(height).sum::<usize>() < rows
}

fn feed(pager: &mut Command, text: &str) -> io::Result<ExitStatus> {
    // `R` has less show our colours, and `X` has it leave the last page on the screen.
    let mut options = OsString::from("-R ");
    options.push(std::env::var_os("LESS").unwrap_or_else(|| "-FX".into()));
    let mut child = pager.env("LESS", options).stdin(Stdio::piped()).spawn()?;
    if let Some(mut input) = child.stdin.take() {
        // The user may leave before the end.
        let _ = input.write_all(text.as_bytes());
    }
    child.wait()
}
