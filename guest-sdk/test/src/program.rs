use std::time::Duration;

use serde_json::json;

/// What a program does when the plugin runs it: see [`Harness::program`](crate::Harness::program).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Program {
    command: String,
    stdout: String,
    stderr: String,
    status: i32,
    duration: Duration,
}

impl Program {
    /// A program that succeeds at once and prints nothing. In `command`, the word `*` stands for
    /// any one argument, and a last word `...` for any further ones.
    pub fn new(command: impl Into<String>) -> Self {
        Self { command: command.into(), ..Self::default() }
    }

    pub fn stdout(self, text: impl Into<String>) -> Self {
        Self { stdout: text.into(), ..self }
    }

    pub fn stderr(self, text: impl Into<String>) -> Self {
        Self { stderr: text.into(), ..self }
    }

    pub fn status(self, status: i32) -> Self {
        Self { status, ..self }
    }

    /// How long it runs, on the virtual clock.
    pub fn takes(self, duration: Duration) -> Self {
        Self { duration, ..self }
    }

    pub(crate) fn step(&self) -> String {
        let Self { command, stdout, stderr, status, duration } = self;
        let (stdout, stderr, milliseconds) = (json!(stdout), json!(stderr), duration.as_millis());
        format!(
            "program --stdout {stdout} --stderr {stderr} --status {status} --takes {milliseconds}ms \
             {command}"
        )
    }
}
