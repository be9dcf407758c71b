//! Running granted programs, with no shell, under a deadline and a cap on their output.

use crate::bindings::programs;
use crate::callbacks::{self, Callback};
use crate::{Error, Plugin, Result};

/// A program and its arguments.
#[derive(Clone, Debug)]
#[must_use = "a command does nothing until it is run or spawned"]
pub struct Command {
    program: String,
    arguments: Vec<String>,
    stdin: Vec<u8>,
}

impl Command {
    /// The program, as the grant names it.
    pub fn new(program: impl Into<String>) -> Self {
        Self { program: program.into(), arguments: Vec::new(), stdin: Vec::new() }
    }

    /// Adds an argument.
    pub fn arg(self, argument: impl ToString) -> Self {
        self.args([argument])
    }

    /// Adds several arguments.
    pub fn args(mut self, arguments: impl IntoIterator<Item: ToString>) -> Self {
        self.arguments.extend(arguments.into_iter().map(|argument| argument.to_string()));
        self
    }

    /// Sets its standard input.
    pub fn stdin(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.stdin = bytes.into();
        self
    }

    /// Runs a quick program to its end, within the present call's deadline, whatever its status.
    pub fn output(&self) -> Result<Output> {
        let programs::Output { status, stdout, stderr } =
            programs::run(&self.program, &self.arguments, &self.stdin).map_err(Error::from_wit)?;
        Ok(Output { status, stdout, stderr })
    }

    /// Runs a quick program and returns what it printed. A status other than 0 is an error that
    /// quotes the command and its standard error, so pass a secret by [`stdin`](Self::stdin).
    pub fn run(&self) -> Result<String> {
        let Output { status, stdout, stderr } = self.output()?;
        if status != 0 {
            let stderr = String::from_utf8_lossy(&stderr);
            let line = [std::slice::from_ref(&self.program), &self.arguments].concat().join(" ");
            let colon = if stderr.trim().is_empty() { "" } else { ": " };
            let message = format!("`{line}` ended with status {status}{colon}{}", stderr.trim());
            return Err(Error::failed(message));
        }
        Ok(String::from_utf8_lossy(&stdout).into_owned())
    }

    /// Starts a program that runs between calls. `ready` is called when it has written more, and
    /// when it has ended.
    pub fn spawn<P: Plugin>(
        &self,
        ready: impl FnMut(&mut P) -> Result + 'static,
    ) -> Result<Process> {
        let callback = callbacks::repeated(ready);
        let raw =
            programs::Process::spawn(&self.program, &self.arguments, &self.stdin, callback.token());
        Ok(Process { raw: raw.map_err(Error::from_wit)?, _callback: callback })
    }
}

/// What a program left when it ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Output {
    /// The exit code, or 128 plus the signal that ended it.
    pub status: i32,
    /// Its standard output.
    pub stdout: Vec<u8>,
    /// Its standard error.
    pub stderr: Vec<u8>,
}

/// A program that runs between calls.
#[derive(Debug)]
#[must_use = "dropping a process kills it"]
pub struct Process {
    raw: programs::Process,
    _callback: Callback,
}

impl Process {
    /// What it has written to standard output since the last time.
    pub fn take_stdout(&self) -> Vec<u8> {
        self.raw.take_stdout()
    }

    /// What it has written to standard error since the last time.
    pub fn take_stderr(&self) -> Vec<u8> {
        self.raw.take_stderr()
    }

    /// None while it runs; then its status, or an error if a limit ended it.
    pub fn status(&self) -> Option<Result<i32>> {
        self.raw.status().map(|status| status.map_err(Error::from_wit))
    }
}
