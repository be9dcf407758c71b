//! Runs lines and scripts.

use std::io::BufRead;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use wasil_yang::{ModulePath, Source};

use crate::error::{Error, Result};
use crate::modules::{Mentions, Modules};
use crate::output::{Format, Pager};
use crate::remote::Remote;
use crate::session::{Address, Session};
use crate::words::Word;
use crate::{commands, editor, lookalikes, output, parameters, script, words};

/// How deep scripts may run one another.
const MAX_SCRIPT_DEPTH: usize = 16;
const FAREWELL: Duration = Duration::from_secs(2);

pub struct Options {
    pub format: Format,
    /// How long the server may take to answer.
    pub timeout: Duration,
    /// Where the servers' modules are kept between sessions.
    pub cache: Option<PathBuf>,
    /// For modules that the server does not give.
    pub module_path: ModulePath,
    /// For modules that neither the server nor the module path has.
    pub built_in: Vec<Source>,
}

/// A session with a server. Dropping it ends the session.
pub struct Shell {
    pub(crate) remote: Arc<Remote>,
    /// Set by `quit`.
    pub(crate) is_done: bool,
    script_depth: usize,
    /// Only a person at a terminal has one.
    pager: Option<Pager>,
}

impl Shell {
    /// Logs in, and learns the server's modules.
    pub fn connect(address: &Address, options: Options) -> Result<Self> {
        let name = address.to_string();
        let session = Session::open(address, options.timeout)?;
        let modules =
            Modules::learn(&session, options.cache, &name, options.module_path, options.built_in)?;
        let remote = Arc::new(Remote::new(name, session, modules, options.format));
        Ok(Self { remote, is_done: false, script_depth: 0, pager: None })
    }

    /// Reads commands from the terminal until the user leaves.
    pub fn interact(&mut self, history: Option<&Path>, pager: Option<Pager>) -> Result<()> {
        self.pager = pager;
        editor::run(self, history)
    }

    /// Runs the commands of a line, up to the first that fails.
    pub fn run_line(&mut self, line: &str) -> Result<()> {
        for command in words::split(line).map_err(|error| lookalikes::blame(error, line))? {
            if self.is_done {
                break;
            }
            self.remote.schema_for(|| Mentions::in_command(&command))?;
            let outcome = match self.run_paged(&command) {
                // Another session may have loaded the module that the command is for, and
                // "did you mean" must know every name.
                Err(Error::Usage(_)) if self.remote.widen_schema().unwrap_or(false) => {
                    self.run_paged(&command)
                }
                outcome => outcome,
            };
            self.show_notifications()?;
            let span = command.first().zip(command.last()).map(|(it, last)| it.start..last.end);
            outcome.map_err(|error| lookalikes::blame(error, &line[span.unwrap_or_default()]))?;
        }
        Ok(())
    }

    fn run_paged(&mut self, command: &[Word]) -> Result<()> {
        // A script must not stop for a key.
        let is_paged = self.script_depth == 0 && !commands::prints_as_it_goes(command);
        let Some(pager) = self.pager.clone().filter(|_| is_paged) else {
            return commands::run(self, command);
        };
        let remote = Arc::clone(&self.remote);
        let (outcome, text) =
            remote.output.capture(remote.output.pen(), || commands::run(self, command));
        if pager.show(&text, &remote.output) {
            // A Ctrl-C in the pager was meant for the pager.
            remote.session.forget_interrupt();
        } else {
            remote.output.print(&text)?;
        }
        outcome
    }

    pub fn run_file(&mut self, file: &Path) -> Result<()> {
        if self.script_depth == MAX_SCRIPT_DEPTH {
            return Err(Error::usage(format!(
                "scripts are nested more than {MAX_SCRIPT_DEPTH} deep"
            )));
        }
        let text = parameters::read_file(file)?;
        // A script means the same wherever it is run from.
        let working_path = std::mem::take(&mut *self.remote.working_path.lock());
        self.script_depth += 1;
        let outcome = self.run_script(&file.to_string_lossy(), text.as_bytes());
        self.script_depth -= 1;
        *self.remote.working_path.lock() = working_path;
        outcome
    }

    /// Runs lines as they come, up to the first that fails.
    pub fn run_script(&mut self, name: &str, script: impl BufRead) -> Result<()> {
        let mut lines = script::Lines::new(script);
        while !self.is_done
            && let Some((line, text)) = lines.next_joined()?
        {
            self.run_line(&text).map_err(|cause| match cause {
                Error::InScript { .. } => cause,
                _ => Error::InScript { script: name.to_owned(), line, cause: cause.into() },
            })?;
        }
        Ok(())
    }

    /// Prints an error as the shell does, with the server's words made harmless.
    pub fn report(error: &Error) {
        output::report(error);
    }

    pub(crate) fn show_notifications(&mut self) -> Result<()> {
        self.remote.notifications().iter().try_for_each(|text| self.remote.output.print(text))
    }
}

impl Drop for Shell {
    fn drop(&mut self) {
        // The session ends with the connection in any case.
        let _ = self.remote.session.call_within("<close-session/>", FAREWELL);
    }
}
