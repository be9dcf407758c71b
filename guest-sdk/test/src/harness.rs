use std::fmt;
use std::path::Path;
use std::time::Duration;

use serde_core::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::process::Process;
use crate::{Error, Program, Result};

/// One plugin in a server of its own, which starts empty and grants all that the manifest asks for.
///
/// The plugin is loaded by the first step that needs it. If it traps, that step fails.
pub struct Harness(Process);

/// A phase of a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    Validate,
    Apply,
    Commit,
    Rollback,
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Validate => "validate",
            Self::Apply => "apply",
            Self::Commit => "commit",
            Self::Rollback => "rollback",
        })
    }
}

/// Before the plugin is loaded.
impl Harness {
    /// Tests the plugin of the crate whose tests are running, and builds it if need be. Its
    /// `tests/setup.scenario` runs first, if it has one.
    pub fn new() -> Result<Self> {
        Self::open(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or(".".into()))
    }

    /// Tests the plugin in a folder, or a built plugin file.
    pub fn open(plugin: impl AsRef<Path>) -> Result<Self> {
        Process::start(plugin.as_ref()).map(Self)
    }

    /// Adds TOML to the server's `[plugin.NAME]`, such as `settings.slots = 2`.
    pub fn configure(&mut self, toml: &str) -> Result {
        self.run("configure", [json!(toml)])
    }

    /// Enables only these features of a module. Without this, all are enabled.
    pub fn features(&mut self, module: &str, features: &[&str]) -> Result {
        self.run("features", [module].iter().chain(features).map(|word| json!(word)))
    }

    /// Loads another module or plugin first, by its name or its file.
    pub fn module(&mut self, module: &str) -> Result {
        self.run("module", [json!(module)])
    }

    /// Loads the plugin now, with `config` if that is not null.
    pub fn load(&mut self, config: Value) -> Result {
        self.run("load", Some(config).filter(|config| !config.is_null()))
    }
}

/// The machine that the plugin sees.
impl Harness {
    /// Creates or replaces a file.
    pub fn write_file(&mut self, path: &str, text: &str) -> Result {
        self.run("write-file", [json!(path), json!(text)])
    }

    /// A file's text, or none if it does not exist.
    pub fn read_file(&mut self, path: &str) -> Result<Option<String>> {
        self.ask("read-file", [json!(path)])
    }

    pub fn remove_file(&mut self, path: &str) -> Result {
        self.run("remove-file", [json!(path)])
    }

    /// Supplies a program. Of several that fit a command, the latest runs.
    pub fn program(&mut self, program: Program) -> Result {
        self.step(&program.step()).map(drop)
    }

    /// The commands that the plugin has run since this was last asked.
    pub fn commands(&mut self) -> Result<Vec<String>> {
        self.ask("commands", [])
    }

    /// Lets time pass, and the timers fire that come due.
    pub fn advance(&mut self, time: Duration) -> Result {
        self.run("advance", [json!(format!("{}ms", time.as_millis()))])
    }
}

/// What a client does.
impl Harness {
    /// Merges a value, or an object of children, into the candidate at `path`.
    pub fn set(&mut self, path: &str, value: impl Into<Value>) -> Result {
        self.run("set", [json!(path), value.into()])
    }

    /// Deletes the node at `path` from the candidate.
    pub fn delete(&mut self, path: &str) -> Result {
        self.run("delete", [json!(path)])
    }

    /// Edits the candidate: with an object of top-level nodes, or a string of `edit-config`'s XML.
    pub fn edit(&mut self, data: impl Into<Value>) -> Result {
        self.run("edit", [data.into()])
    }

    /// Like [`edit`](Self::edit), but all other configuration goes.
    pub fn replace(&mut self, data: impl Into<Value>) -> Result {
        self.run("replace", [data.into()])
    }

    pub fn validate(&mut self) -> Result {
        self.run("validate", [])
    }

    pub fn commit(&mut self) -> Result {
        self.run("commit", [])
    }

    /// `discard-changes`.
    pub fn discard(&mut self) -> Result {
        self.run("discard", [])
    }

    /// The configuration and state at `path`, or null. At `/`, that of the modules under test.
    pub fn get(&mut self, path: &str) -> Result<Value> {
        self.ask("get", [json!(path)])
    }

    /// What running holds at `path`, or null.
    pub fn get_config(&mut self, path: &str) -> Result<Value> {
        self.ask("get-config", [json!(path)])
    }

    /// What the candidate holds at `path`, or null.
    pub fn get_candidate(&mut self, path: &str) -> Result<Value> {
        self.ask("get-candidate", [json!(path)])
    }

    /// Calls an rpc by its name or an action by its path, and gives its output as an object. Time
    /// passes for as long as it takes to answer.
    pub fn call(&mut self, operation: &str, input: Value) -> Result<Value> {
        self.ask("call", [json!(operation), input])
    }

    /// Starts a [`call`](Self::call) without waiting for the answer.
    pub fn begin(&mut self, operation: &str, input: Value) -> Result {
        self.run("begin", [json!(operation), input])
    }

    /// Waits for the answer to the oldest call that was begun.
    pub fn finish(&mut self) -> Result<Value> {
        self.ask("finish", [])
    }

    /// Takes the oldest notification, which must have this name, and gives its content.
    pub fn notification(&mut self, name: &str) -> Result<Value> {
        self.ask("notification", [json!(name)])
    }

    /// Takes all notifications, each an object of its name and content.
    pub fn notifications(&mut self) -> Result<Vec<Value>> {
        self.ask("notifications", [])
    }
}

/// Faults, and what the plugin did.
impl Harness {
    /// Has the next transaction refused once the plugin has been through `phase`, as another plugin
    /// might. With [`Phase::Rollback`], the commit phase is refused and then the rollback fails.
    pub fn fail(&mut self, phase: Phase) -> Result {
        self.step(&format!("fail {phase}")).map(drop)
    }

    /// Has the plugin lost in the next transaction's `phase`, as by a trap.
    pub fn crash_in(&mut self, phase: Phase) -> Result {
        self.step(&format!("crash {phase}")).map(drop)
    }

    /// Loses the plugin now, with no cleanup. A new instance gets a replay of running.
    pub fn crash(&mut self) -> Result {
        self.run("crash", [])
    }

    /// Replaces the plugin with a new instance, as `upgrade` does.
    pub fn restart(&mut self) -> Result {
        self.run("restart", [])
    }

    pub fn unload(&mut self) -> Result {
        self.run("unload", [])
    }

    /// The callbacks since this was last asked, such as `apply create /toaster:toaster`.
    pub fn trace(&mut self) -> Result<Vec<String>> {
        self.ask("trace", [])
    }

    /// The fuel used since this was last asked.
    pub fn fuel(&mut self) -> Result<u64> {
        self.ask("fuel", [])
    }

    /// The lines that the plugin has logged since this was last asked.
    pub fn log(&mut self) -> Result<Vec<String>> {
        self.ask("log", [])
    }

    /// Runs any step of a scenario file, written on one line.
    pub fn step(&mut self, step: &str) -> Result<Value> {
        if step.contains('\n') {
            return Err(Error::new(format!("a step must be on one line: {step:?}")));
        }
        self.0.ask(step)
    }

    fn run(&mut self, command: &str, arguments: impl IntoIterator<Item = Value>) -> Result {
        self.ask::<Value>(command, arguments).map(drop)
    }

    fn ask<T: DeserializeOwned>(
        &mut self,
        command: &str,
        arguments: impl IntoIterator<Item = Value>,
    ) -> Result<T> {
        let step =
            arguments.into_iter().fold(command.to_owned(), |step, it| format!("{step} {it}"));
        serde_json::from_value(self.step(&step)?).map_err(Error::new)
    }
}
