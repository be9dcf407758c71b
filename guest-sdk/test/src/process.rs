//! `wasil plugin test --interactive`: a step on each line in, a line of JSON out.

use std::env;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::Value;

use crate::error::{Error, Result};

pub(crate) struct Process {
    child: Child,
    replies: BufReader<ChildStdout>,
}

impl Process {
    pub fn start(plugin: &Path) -> Result<Self> {
        let wasil = env::var_os("WASIL").filter(|it| !it.is_empty()).unwrap_or("wasil".into());
        let mut command = Command::new(&wasil);
        command.args(["plugin", "test", "--interactive", "--"]).arg(plugin);
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().map_err(|error| {
                let wasil = wasil.display();
                Error::new(format!(
                    "cannot run {wasil}: {error}; put wasil on the PATH, or set WASIL"
                ))
            })?;
        let replies = child.stdout.take().ok_or_else(|| Error::new("wasil has no output"))?;
        Ok(Self { child, replies: BufReader::new(replies) })
    }

    pub fn ask(&mut self, step: &str) -> Result<Value> {
        let ended = || Error::new("wasil has ended; the reason is on standard error");
        let input = self.child.stdin.as_mut().ok_or_else(ended)?;
        input.write_all(format!("{step}\n").as_bytes()).map_err(|_| ended())?;
        let mut line = String::new();
        if self.replies.read_line(&mut line).map_err(Error::new)? == 0 {
            return Err(ended());
        }
        let mut reply: Value = serde_json::from_str(&line)
            .map_err(|error| Error::new(format!("wasil's reply makes no sense: {error}")))?;
        // The test runner keeps this, and shows it if the test fails.
        let log = reply["log"].as_array().into_iter().flatten().filter_map(Value::as_str);
        log.for_each(|line| eprintln!("{line}"));
        match &reply["error"] {
            Value::Null => Ok(reply.get_mut("result").map(Value::take).unwrap_or_default()),
            error => Err(Error::of_step(step, error)),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // This closes its input, which ends it.
        let _ = self.child.wait();
    }
}
