//! Merging the configuration files into the command line.
//!
//! Each setting of a file becomes the flag of the same name, so both are checked by the same rules.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

use super::Flags;
use super::entry::{Entry, Fault, Written};
use super::toml_file::{self, Tables};
use super::yuma_conf;

const DEFAULT_FILE: &str = "/etc/wasil/wasil.toml";
const DEFAULT_FOLDER: &str = "/etc/wasil/wasil.d";
const MAX_FILE_BYTES: u64 = 16 << 20;

/// Flags that say which files to read, and so cannot come from one.
const COMMAND_LINE_ONLY: [&str; 2] = ["config", "no-config"];
/// Repeatable flags whose values do not add up across sources: the first source has its way.
const REPLACING: [&str; 8] = [
    "address",
    "port",
    "superuser",
    "trusted-signers",
    "modpath",
    "runpath",
    "loadpath",
    "datapath",
];
/// Flags that answer one question, which the first source to use any of them settles.
const BOOT_SOURCE: [&str; 2] = ["no-startup", "factory-startup"];

/// All that the command line and the files say.
pub struct Settings {
    pub flags: Flags,
    pub tables: Tables,
    /// The files that were read, and the folder of further ones.
    pub sources: Vec<PathBuf>,
    /// Each flag that was given, with its value as it was written.
    pub given: Vec<(String, String)>,
}

impl Settings {
    /// Reads the files as they are now. `arguments` are those after `serve`.
    pub fn read(arguments: &[OsString]) -> anyhow::Result<Self> {
        let mut merge = Merge::new(arguments)?;
        let flags = merge.flags()?;
        let use_defaults = flags.config.is_none() && !flags.no_config;
        let default = |path: &str| Some(PathBuf::from(path)).filter(|p| use_defaults && p.exists());

        let mut sources = Vec::from_iter(flags.config.clone().or_else(|| default(DEFAULT_FILE)));
        for file in &sources {
            merge.add_file(file)?;
        }
        if let Some(folder) = merge.flags()?.confdir.or_else(|| default(DEFAULT_FOLDER)) {
            for file in further_files(&folder, sources.first())? {
                merge.add_file(&file)?;
            }
            sources.push(folder);
        }
        Ok(Self { flags: merge.flags()?, given: merge.given()?, tables: merge.tables, sources })
    }
}

struct Merge {
    command: Command,
    arguments: Vec<OsString>,
    /// Which source settled each flag. None is the command line.
    settled: HashMap<String, Option<PathBuf>>,
    tables: Tables,
}

impl Merge {
    fn new(arguments: &[OsString]) -> anyhow::Result<Self> {
        let command = Flags::augment_args(Command::new("wasil serve").no_binary_name(true));
        let matches = command.clone().try_get_matches_from(arguments)?;
        let given = command.get_arguments().filter(|arg| is_given(&matches, arg.get_id().as_str()));
        let settled = given.map(|arg| (question(arg).to_owned(), None)).collect();
        Ok(Self { command, arguments: arguments.to_vec(), settled, tables: Tables::default() })
    }

    fn matches(&self) -> anyhow::Result<ArgMatches> {
        let matches = self.command.clone().try_get_matches_from(&self.arguments);
        matches.map_err(|error| anyhow!("in the configuration: {}", gist(&error)))
    }

    fn flags(&self) -> anyhow::Result<Flags> {
        Ok(Flags::from_arg_matches(&self.matches()?)?)
    }

    fn given(&self) -> anyhow::Result<Vec<(String, String)>> {
        let matches = self.matches()?;
        let mut given = Vec::new();
        for arg in self.command.get_arguments() {
            let (id, name) = (arg.get_id().as_str(), arg.get_long().unwrap_or_default());
            let values =
                matches.get_raw(id).filter(|_| is_given(&matches, id)).into_iter().flatten();
            given.extend(values.map(|value| (name.to_owned(), value.display().to_string())));
        }
        Ok(given)
    }

    fn add_file(&mut self, file: &Path) -> anyhow::Result<()> {
        let text = read_text(file).with_context(|| format!("cannot read {}", file.display()))?;
        let located =
            |fault: Fault| anyhow!("{}:{}: {}", file.display(), fault.line, fault.message);
        let is_yuma =
            file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("conf"));
        let (entries, tables) = if is_yuma {
            (yuma_conf::parse(&text).map_err(located)?, Tables::default())
        } else {
            toml_file::parse(&text).map_err(located)?
        };
        // Yuma takes a relative path from the working directory.
        let base = file.parent().filter(|_| !is_yuma).unwrap_or(Path::new(""));
        for entry in entries {
            let added = self.add_entry(&entry, file, base);
            added.map_err(|message| located(Fault::new(entry.line, message)))?;
        }
        self.tables.absorb(tables).map_err(|table| {
            anyhow!("{}: [{table}] is also in an earlier file; keep one", file.display())
        })
    }

    fn add_entry(&mut self, entry: &Entry, file: &Path, base: &Path) -> Result<(), String> {
        let name = entry.name.as_str();
        let arg = self.find(name)?.clone();
        let repeats = matches!(arg.get_action(), ArgAction::Append);
        let is_switch = matches!(arg.get_action(), ArgAction::SetTrue);
        let may_stand_alone = arg.get_num_args().is_some_and(|it| it.min_values() == 0);
        let argument = match &entry.value {
            Written::Text(text) if !is_switch => {
                Some(format!("--{name}={}", with_paths_from(base, &arg, text)))
            }
            Written::Text(text) => {
                let is_on: bool = text.parse().map_err(|_| format!("`{name}` is true or false"))?;
                is_on.then(|| format!("--{name}"))
            }
            Written::Alone if is_switch || may_stand_alone => Some(format!("--{name}")),
            Written::EmptyList if repeats => None,
            Written::Alone | Written::EmptyList => return Err(format!("`{name}` needs a value")),
        };
        let Some(argument) = argument else {
            self.settle(&arg, file);
            return Ok(());
        };
        self.command.clone().try_get_matches_from([&argument]).map_err(|error| gist(&error))?;

        let adds_up = repeats && !REPLACING.contains(&question(&arg));
        match self.settled.insert(question(&arg).to_owned(), Some(file.to_owned())) {
            Some(Some(source)) if source == file && !repeats => {
                return Err(format!("`{name}` is already settled by an earlier line"));
            }
            Some(source) if source.as_deref() != Some(file) && !adds_up => {
                self.settled.insert(question(&arg).to_owned(), source);
            }
            _ => self.arguments.push(argument.into()),
        }
        Ok(())
    }

    /// Keeps later files from giving what this one has switched off or left empty.
    fn settle(&mut self, arg: &Arg, file: &Path) {
        let name = arg.get_long().unwrap_or_default();
        if !BOOT_SOURCE.contains(&name) {
            self.settled.entry(name.to_owned()).or_insert_with(|| Some(file.to_owned()));
        }
    }

    fn find(&self, name: &str) -> Result<&Arg, String> {
        if COMMAND_LINE_ONLY.contains(&name) {
            return Err(format!("`{name}` can only be given on the command line"));
        }
        let is_named = |arg: &&Arg| {
            arg.get_long() == Some(name)
                || arg.get_all_aliases().unwrap_or_default().contains(&name)
        };
        self.command.get_arguments().find(is_named).ok_or_else(|| {
            let known = self.command.get_arguments().filter_map(Arg::get_long);
            match wasil_yang::closest(name, known) {
                Some(near) => format!("unknown setting `{name}`; did you mean `{near}`?"),
                None => format!("unknown setting `{name}`; `wasil serve --help` lists them"),
            }
        })
    }
}

pub(super) fn is_given(matches: &ArgMatches, id: &str) -> bool {
    matches.value_source(id) == Some(ValueSource::CommandLine)
}

fn question(arg: &Arg) -> &str {
    let name = arg.get_long().unwrap_or_default();
    if BOOT_SOURCE.contains(&name) { BOOT_SOURCE[0] } else { name }
}

/// Takes the relative paths in a value from `base`. The flag's value name says where they are.
fn with_paths_from(base: &Path, arg: &Arg, value: &str) -> String {
    let rebase = |path: &str| match (path.strip_prefix("~/"), std::env::home_dir()) {
        _ if path.is_empty() => String::new(),
        (Some(rest), Some(home)) => home.join(rest).display().to_string(),
        _ => base.join(path).display().to_string(),
    };
    let is_file = |module: &str| [".yang", ".yin", ".wasm"].iter().any(|end| module.ends_with(end));
    let value_name = arg.get_value_names().and_then(<[_]>::first).map(|name| name.as_str());
    match (value_name, value.split_once('=')) {
        (Some("FILE" | "DIR" | "PATH"), _) => rebase(value),
        (Some("A:B"), _) => value.split(':').map(rebase).collect::<Vec<_>>().join(":"),
        (Some("NAME=FILE"), Some((name, file))) => format!("{name}={}", rebase(file)),
        (Some("MODULE"), _) if is_file(value) => rebase(value),
        _ => value.to_owned(),
    }
}

fn further_files(folder: &Path, main: Option<&PathBuf>) -> anyhow::Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder);
    let entries =
        entries.with_context(|| format!("cannot read the folder {}", folder.display()))?;
    let main = main.and_then(|main| main.canonicalize().ok());
    let mut files: Vec<_> = entries
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| path.extension().is_some_and(|end| end == "conf" || end == "toml"))
        .filter(|path| main.is_none() || path.canonicalize().ok() != main)
        .collect();
    files.sort();
    Ok(files)
}

pub fn read_text(file: &Path) -> anyhow::Result<String> {
    if std::fs::metadata(file)?.len() > MAX_FILE_BYTES {
        bail!("it is larger than {} MiB", MAX_FILE_BYTES >> 20);
    }
    Ok(wasil_data::xml::decode(&std::fs::read(file)?)?.into_owned())
}

/// Clap's message, without its advice on usage.
fn gist(error: &clap::Error) -> String {
    let text = error.to_string();
    let first = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
    first.split_whitespace().collect::<Vec<_>>().join(" ")
}
