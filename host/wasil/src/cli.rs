//! `wasil cli`: the flags of the operator's shell, and the questions that logging in may ask.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use nix::unistd::{Uid, User};
use parking_lot::Mutex;
use wasil_client::{Address, Format, Options, Pager, Shell};
use wasil_transport::ssh::{Prompt, Target};
use wasil_yang::ModulePath;

use crate::places;

/// The shell's folder under each of XDG's. The server's state directory is `wasil`, beside it.
const OWN_FOLDER: &str = "wasil-cli";

#[derive(clap::Args)]
#[command(after_help = "With no --run-command or --run-script, commands come from standard input.")]
pub struct Args {
    /// The server's name or address
    #[arg(long, value_name = "HOST", default_value = "127.0.0.1")]
    server: String,
    /// The server's SSH port
    #[arg(long, alias = "ncport", value_name = "N", default_value_t = 830)]
    port: u16,
    /// Who to log in as [default: you]
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
    /// The key to log in with [default: the agent's, then ~/.ssh/id_*]
    #[arg(long, value_name = "FILE")]
    private_key: Option<PathBuf>,
    /// Take the password from the first line of this file
    #[arg(long, value_name = "FILE")]
    password_from: Option<PathBuf>,
    /// The host keys to trust [default: ~/.ssh/known_hosts]
    #[arg(long, value_name = "FILE")]
    known_hosts: Option<PathBuf>,
    /// Add an unknown host to that file without asking; a changed key is still refused
    #[arg(long)]
    accept_new_host: bool,
    /// Use wasil's local socket, and not SSH
    #[arg(long, value_name = "PATH", conflicts_with_all = ["server", "port", "user", "private_key", "password_from"])]
    socket: Option<PathBuf>,
    /// Run this command and exit; repeat it, or part commands with `;`
    #[arg(long, value_name = "TEXT")]
    run_command: Vec<String>,
    /// Run the commands in this file and exit
    #[arg(long, value_name = "FILE", conflicts_with = "run_command")]
    run_script: Option<PathBuf>,
    /// How data is printed
    #[arg(long, default_value = "tree", value_parser = PossibleValuesParser::new(Format::NAMES).try_map(|it| it.parse::<Format>()))]
    format: Format,
    /// Print long output straight to the terminal, and not through $PAGER
    #[arg(long)]
    no_pager: bool,
    /// How long the server may take to answer
    #[arg(long, value_name = "SECONDS", default_value_t = 120, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
    /// Folders to search for modules that the server does not give [default: $WASIL_MODPATH]
    #[arg(long, value_name = "A:B")]
    modpath: Vec<String>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let address = address(&args)?;
    let built_in = wasil_engine::built_in::sources()?.into_iter().map(|it| it.source).collect();
    let options = Options {
        format: args.format,
        timeout: Duration::from_secs(args.timeout.into()),
        cache: places::cache_home().map(|home| home.join(OWN_FOLDER)),
        module_path: ModulePath::new(places::modpath(&args.modpath)),
        built_in,
    };
    match Shell::connect(&address, options).and_then(|mut shell| work(&mut shell, &args)) {
        Ok(()) => Ok(ExitCode::SUCCESS),
        Err(error) => {
            Shell::report(&error);
            Ok(ExitCode::FAILURE)
        }
    }
}

fn work(shell: &mut Shell, args: &Args) -> Result<(), wasil_client::Error> {
    if let Some(script) = &args.run_script {
        return shell.run_file(script);
    }
    if !args.run_command.is_empty() {
        return args.run_command.iter().try_for_each(|line| shell.run_line(line));
    }
    if io::stdin().is_terminal() {
        let history = places::state_home().map(|home| home.join(OWN_FOLDER).join("history"));
        let pager = Pager::from_environment().filter(|_| !args.no_pager);
        return shell.interact(history.as_deref(), pager);
    }
    shell.run_script("standard input", io::stdin().lock())
}

fn address(args: &Args) -> anyhow::Result<Address> {
    if let Some(socket) = &args.socket {
        return Ok(Address::Socket(std::path::absolute(socket)?));
    }
    let user = match &args.user {
        Some(user) => user.clone(),
        None => {
            User::from_uid(Uid::effective())?.context("you have no user name: give --user")?.name
        }
    };
    let mut target = Target::new(&args.server, args.port, user);
    target.private_key.clone_from(&args.private_key);
    target.known_hosts = args.known_hosts.clone().unwrap_or(target.known_hosts);
    let password = args.password_from.as_deref().map(first_line).transpose()?;
    let questions = Questions {
        accept_new_host: args.accept_new_host,
        password: password.map(|it| Mutex::new(Some(it))),
    };
    Ok(Address::Ssh(target, Arc::new(questions)))
}

fn first_line(file: &Path) -> anyhow::Result<String> {
    let bytes = std::fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
    Ok(wasil_yang::decode(bytes).text.lines().next().unwrap_or_default().to_owned())
}

struct Questions {
    accept_new_host: bool,
    /// From a file. It is tried once, since a wrong one may count towards locking the account.
    password: Option<Mutex<Option<String>>>,
}

impl Prompt for Questions {
    fn trust_host(&self, host: &str, fingerprint: &str) -> bool {
        if self.accept_new_host || !io::stdin().is_terminal() {
            return self.accept_new_host;
        }
        let mut answer = String::new();
        write!(io::stderr(), "{host} is new. Its key is {fingerprint}.\nTrust it (yes/no)? ")
            .is_ok()
            && io::stdin().read_line(&mut answer).is_ok()
            && matches!(answer.trim(), "yes" | "y")
    }

    fn secret(&self, question: &str) -> Option<String> {
        match &self.password {
            Some(password) if !question.starts_with("Passphrase") => password.lock().take(),
            _ => rpassword::prompt_password(question).ok(),
        }
    }
}
