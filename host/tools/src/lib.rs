//! `wasil yang`: the tools for modules and for data files.
//!
//! Internal to wasil: this API may change in any release.

mod check;
mod diff;
mod html;
mod load;
mod search_path;
mod sql;
mod tree;
mod validate;
mod xsd;

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use wasil_yang::{Diagnostics, print};

use self::load::{Loaded, Sources};
pub use self::search_path::{modpath, search_path};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Report every fault of the modules
    Check(check::Args),
    /// Print a line for each node: its path, kind, access and built-in type
    Paths(Files),
    /// Print a tree diagram (RFC 8340)
    Tree(tree::Args),
    /// Print the modules in YIN, YANG's XML syntax
    Yin(Files),
    /// Print a self-contained web page that documents the modules
    Html(Files),
    /// Print an XML Schema for a module's data, or write one for each module
    Xsd(xsd::Args),
    /// Print a script for SQLite that fills tables of modules, nodes and types
    Sql(Files),
    /// Compare two revisions of a module, and exit 1 if a change breaks its clients
    Diff(diff::Args),
    /// Check an XML or JSON data file against modules, and convert it
    Validate(validate::Args),
}

#[derive(clap::Args)]
struct Files {
    #[command(flatten)]
    sources: Sources,
    /// Modules or submodules, in YANG or YIN
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

impl Files {
    fn load(&self) -> Result<Loaded, Diagnostics> {
        self.sources.load(&self.files, |set| set.implement_imports().compile())
    }
}

/// What a tool prints on standard output, and whether it accepts its input.
struct ToolOutput {
    text: String,
    is_accepted: bool,
}

impl From<String> for ToolOutput {
    fn from(text: String) -> Self {
        Self { text, is_accepted: true }
    }
}

pub fn run(args: Args) -> io::Result<ExitCode> {
    let output = match &args.command {
        Command::Check(args) => Ok(check::run(args)),
        Command::Paths(files) => files.load().map(|loaded| paths(&loaded).into()),
        Command::Tree(args) => tree::run(args).map(ToolOutput::from),
        Command::Yin(files) => files.load().map(|loaded| yin(&loaded).into()),
        Command::Html(files) => files.load().map(|loaded| html::page(&loaded).into()),
        Command::Xsd(args) => xsd::run(args).map(ToolOutput::from),
        Command::Sql(files) => files.load().map(|loaded| sql::script(&loaded).into()),
        Command::Diff(args) => diff::run(args),
        Command::Validate(args) => validate::run(args).map(ToolOutput::from),
    };
    let ToolOutput { text, is_accepted } = output.unwrap_or_else(|faults| {
        report(&faults);
        ToolOutput { text: String::new(), is_accepted: false }
    });
    match io::stdout().write_all(text.as_bytes()) {
        // `| head` is no failure.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
        _ => Ok(if is_accepted { ExitCode::SUCCESS } else { ExitCode::FAILURE }),
    }
}

fn paths(loaded: &Loaded) -> String {
    loaded.modules().map(|module| print::paths(loaded.schema(), module.id)).collect()
}

fn yin(loaded: &Loaded) -> String {
    loaded.files.iter().map(|source| print::yin(loaded.schema(), source)).collect()
}

fn report(diagnostics: &Diagnostics) {
    let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    if !diagnostics.is_empty() {
        // There is nowhere to say that this failed.
        let _ = writeln!(io::stderr(), "{}\n", diagnostics.render(colour));
    }
}

/// A module's text on one line, with nothing that could drive a terminal.
fn one_line(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}
