//! `wasil subsystem`: plugins that run here for a server in another process or on another machine.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, bail};
use serde::Deserialize;
use tokio_util::sync::CancellationToken;
use wasil_sandbox::{PluginConfig, Policy, Sandbox};
use wasil_subagent::{Address, Subsystem};

use crate::logging::{Level, Log};
use crate::places;
use crate::serve::settings::{default_socket, read_text};
use crate::serve::signals::{Request, Signals};

#[derive(clap::Args)]
pub struct Args {
    /// The server: its local socket, or ssh://USER@HOST:PORT [default: the local socket, as for netconf-subsystem]
    #[arg(long, value_name = "SOCKET|URL")]
    server: Option<Address>,
    /// This subsystem's name, such as card1
    #[arg(long, value_name = "NAME", value_parser = name)]
    id: String,
    /// The folders with its plugins [default: $WASIL_RUNPATH]
    #[arg(long, value_name = "A:B")]
    runpath: Vec<String>,
    /// A TOML file with a [plugin.NAME] table for each plugin's grants, limits and settings
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The key to log in with over SSH [default: the agent's, then ~/.ssh/id_*]
    #[arg(long, value_name = "FILE")]
    private_key: Option<PathBuf>,
    /// The file that must list the server's host key [default: ~/.ssh/known_hosts]
    #[arg(long, value_name = "FILE")]
    known_hosts: Option<PathBuf>,
    /// Run only plugins signed by one of the SSH public keys in this file
    #[arg(long, value_name = "FILE")]
    trusted_signers: Vec<PathBuf>,
    /// Refuse the plugin file with this SHA-256; may repeat
    #[arg(long, value_name = "SHA256")]
    revoked_plugin: Vec<wasil_sandbox::FileDigest>,
    /// Keep compiled plugins in this folder, for a quicker start
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
    /// Append the log to this file, and not to standard error
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// How much to log
    #[arg(long, value_name = "LEVEL", value_enum, default_value_t)]
    log_level: Level,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ConfigFile {
    plugin: BTreeMap<String, PluginConfig>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let log = Log::start(args.log_level, args.log.as_deref(), None)?;
    let runpath = places::runpath(&args.runpath);
    if !runpath.iter().any(|folder| folder.is_dir()) {
        bail!("--runpath names no folder that exists");
    }
    let server = address(&args)?;
    let runtime = tokio::runtime::Runtime::new().context("cannot start threads")?;
    let outcome = runtime.block_on(async {
        let sandbox = Arc::new(sandbox(&args, &server)?);
        let stop = CancellationToken::new();
        tokio::spawn(obey(Signals::listen()?, log, stop.clone()));
        Subsystem::new(args.id, server, runpath, sandbox).run(stop).await?;
        Ok(ExitCode::SUCCESS)
    });
    runtime.shutdown_background();
    outcome
}

async fn obey(mut signals: Signals, log: Log, stop: CancellationToken) {
    while signals.next().await == Request::Reload {
        if let Err(error) = log.reopen() {
            tracing::error!("{error:#}");
        }
    }
    stop.cancel();
}

fn address(args: &Args) -> anyhow::Result<Address> {
    let mut address =
        args.server.clone().map_or_else(|| default_socket().map(Address::Socket), Ok)?;
    if let Address::Ssh(target) = &mut address {
        target.private_key.clone_from(&args.private_key);
        args.known_hosts.iter().for_each(|file| target.known_hosts.clone_from(file));
    }
    Ok(address)
}

fn sandbox(args: &Args, server: &Address) -> anyhow::Result<Sandbox> {
    let (login, trust) = match server {
        Address::Socket(socket) => (Some(socket), None),
        Address::Ssh(target) => (target.private_key.as_ref(), Some(&target.known_hosts)),
    };
    let private_paths =
        [login, args.config.as_ref(), args.state_dir.as_ref()].into_iter().flatten();
    let read_only_paths = args.trusted_signers.iter().chain(trust).chain(&args.log);
    let config = wasil_sandbox::Config {
        run_path: places::runpath(&args.runpath),
        cache_dir: args.state_dir.as_ref().map(|folder| folder.join("cache")),
        private_paths: private_paths.cloned().collect(),
        read_only_paths: read_only_paths.cloned().collect(),
        ..Default::default()
    };
    let (file, trusted_signers) = (args.config.clone(), args.trusted_signers.clone());
    let revoked = args.revoked_plugin.clone();
    read_config(file.as_deref())?;
    Ok(Sandbox::new(config, move || {
        let plugins = read_config(file.as_deref()).map_err(|error| format!("{error:#}"))?.plugin;
        let (trusted_signers, revoked) = (trusted_signers.clone(), revoked.clone());
        Ok(Policy { plugins, trusted_signers, revoked, grant_all: false })
    })?)
}

fn read_config(file: Option<&Path>) -> anyhow::Result<ConfigFile> {
    let Some(file) = file else { return Ok(ConfigFile::default()) };
    let text = read_text(file).with_context(|| format!("cannot read {}", file.display()))?;
    toml::from_str(&text).with_context(|| format!("in {}", file.display()))
}

fn name(text: &str) -> Result<String, &'static str> {
    match wasil_sandbox::is_name(text) {
        true => Ok(text.to_owned()),
        false => Err("expected a letter, then up to 127 letters, digits, `-`, `_` or `.`"),
    }
}
