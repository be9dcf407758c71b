//! The flags of `wasil serve`, which are also the configuration file's keys.

use std::net::IpAddr;
use std::path::PathBuf;

use clap::{ArgAction, ValueEnum};
use wasil_netconf::Versions;
use wasil_sandbox::{FileDigest, Size};

use super::ignored::Ignored;
use crate::logging::Level;

const FILES: &str = "Configuration";
const LISTENING: &str = "Listening";
const USERS: &str = "Users";
const MODULES: &str = "Modules and plugins";
const DATASTORES: &str = "Datastores";
const BOOT: &str = "Boot";
const LIMITS: &str = "Limits";
const LOGS: &str = "Logs and supervision";
const YUMA: &str = "Yuma's search paths";

#[derive(Debug, Clone, clap::Args)]
pub struct Flags {
    /// TOML with a key for each flag, or Yuma's syntax if it ends in .conf [default: /etc/wasil/wasil.toml]
    #[arg(long, value_name = "FILE", help_heading = FILES)]
    pub config: Option<PathBuf>,
    /// Do not read the default configuration file and folder
    #[arg(long, conflicts_with = "config", help_heading = FILES)]
    pub no_config: bool,
    /// A folder of further .toml and .conf files [default: /etc/wasil/wasil.d]
    #[arg(long, value_name = "DIR", help_heading = FILES)]
    pub confdir: Option<PathBuf>,
    /// Where all that survives a restart is kept [default: /var/lib/wasil for root, else $XDG_STATE_HOME/wasil]
    #[arg(long, value_name = "DIR", help_heading = FILES)]
    pub state_dir: Option<PathBuf>,

    /// An address for SSH; may repeat
    #[arg(long, value_name = "IP", default_value = "127.0.0.1", help_heading = LISTENING)]
    pub address: Vec<IpAddr>,
    /// A port for SSH; may repeat
    #[arg(long, value_name = "N", default_value = "830", help_heading = LISTENING)]
    pub port: Vec<u16>,
    /// Serve the local socket alone, as behind the system's sshd
    #[arg(long, help_heading = LISTENING)]
    pub no_listen: bool,
    /// The local socket [default: wasil.sock in the state directory]
    #[arg(long, alias = "ncxserver-sockname", value_name = "PATH", help_heading = LISTENING)]
    pub socket: Option<PathBuf>,
    /// The versions of NETCONF to offer
    #[arg(long, value_name = "VERSIONS", value_parser = protocols, default_value = "netconf1.0 netconf1.1", help_heading = LISTENING)]
    pub protocols: Versions,
    /// Write the data in replies on lines, with N spaces to a level, 9 at most [default: on one line]
    #[arg(long, value_name = "N", overrides_with = "indent", help_heading = LISTENING)]
    pub indent: Option<u32>,
    /// Follow each of RFC 6470's notifications with Yuma's older form of it
    #[arg(long, value_name = "BOOL", action = ArgAction::Set, default_value_t = true, help_heading = LISTENING)]
    pub with_yuma_events: bool,

    /// A user and an authorized_keys file; may repeat
    #[arg(long, value_name = "NAME=FILE", value_parser = user, help_heading = USERS)]
    pub user: Vec<(String, PathBuf)>,
    /// Lines of NAME:CRYPT-HASH, for login by password
    #[arg(long, value_name = "FILE", help_heading = USERS)]
    pub password_file: Option<PathBuf>,
    /// A user who bypasses access control; may repeat
    #[arg(long, value_name = "NAME", help_heading = USERS)]
    pub superuser: Vec<String>,
    /// How much of NACM is enforced
    #[arg(long, value_name = "MODE", default_value = "enforcing", help_heading = USERS)]
    pub access_control: AccessControl,

    /// Folders of YANG and YIN files [default: $WASIL_MODPATH]
    #[arg(long, value_name = "A:B", help_heading = MODULES)]
    pub modpath: Vec<String>,
    /// Folders of plugin files [default: $WASIL_RUNPATH]
    #[arg(long, value_name = "A:B", help_heading = MODULES)]
    pub runpath: Vec<String>,
    /// A module to load at boot, as NAME, NAME@REVISION or a file; may repeat
    #[arg(long, value_name = "MODULE", help_heading = MODULES)]
    pub module: Vec<String>,
    /// A plugin of several modules to load at boot; may repeat
    #[arg(long, value_name = "NAME", help_heading = MODULES)]
    pub bundle: Vec<String>,
    /// A module of deviations to load at boot; may repeat
    #[arg(long, value_name = "MODULE", help_heading = MODULES)]
    pub deviation: Vec<String>,
    /// Folders, all of whose modules are loaded at boot, but for those that do not compile
    #[arg(long, value_name = "A:B", help_heading = MODULES)]
    pub loadpath: Vec<String>,
    /// A module whose broken must, when and leafref constraints only warn; may repeat
    #[arg(long, value_name = "NAME", help_heading = MODULES)]
    pub lenient_module: Vec<String>,
    /// Whether features are on unless another flag names them
    #[arg(long, value_name = "BOOL", action = ArgAction::Set, default_value_t = true, help_heading = MODULES)]
    pub feature_enable_default: bool,
    /// A feature to turn on; may repeat
    #[arg(long, value_name = "MODULE:FEATURE", value_parser = feature, help_heading = MODULES)]
    pub feature_enable: Vec<(String, String)>,
    /// A feature to turn off; may repeat
    #[arg(long, value_name = "MODULE:FEATURE", value_parser = feature, help_heading = MODULES)]
    pub feature_disable: Vec<(String, String)>,
    /// OpenSSH public keys, one of which must have signed every plugin; may repeat
    #[arg(long, value_name = "FILE", help_heading = MODULES)]
    pub trusted_signers: Vec<PathBuf>,
    /// The answer to an operation of a module that has no plugin or sub-agent
    #[arg(long, value_name = "ANSWER", default_value = "ok", help_heading = MODULES)]
    pub unhandled_operations: UnhandledOperations,
    /// The SHA-256 of a plugin file that must not run; may repeat
    #[arg(long, value_name = "SHA256", help_heading = MODULES)]
    pub revoked_plugin: Vec<FileDigest>,
    /// Which other modules the constraints in a plugin's YANG may read
    #[arg(long, value_name = "WHICH", default_value = "any", help_heading = MODULES)]
    pub plugin_references: PluginReferences,
    /// Whether an edit of the candidate calls plugins
    #[arg(long, value_name = "BOOL", action = ArgAction::Set, default_value_t = true, help_heading = MODULES)]
    pub sil_validate_candidate: bool,
    /// Do not show plugins the configuration at boot
    #[arg(long, value_name = "BOOL", action = ArgAction::Set, num_args = 0..=1, default_value_t = false, default_missing_value = "true", help_heading = MODULES)]
    pub sil_skip_load: bool,

    /// The datastores that clients may edit
    #[arg(long, value_name = "DATASTORE", default_value = "both", help_heading = DATASTORES)]
    pub target: Target,
    /// Have a startup datastore, and save only on a copy to it
    #[arg(long, value_name = "BOOL", action = ArgAction::Set, default_value_t = false, help_heading = DATASTORES)]
    pub with_startup: bool,
    /// Offer the url capability, for files in --url-dir
    #[arg(long, value_name = "BOOL", action = ArgAction::Set, default_value_t = true, help_heading = DATASTORES)]
    pub with_url: bool,
    /// The one folder that file: URLs reach [default: files in the state directory]
    #[arg(long, value_name = "DIR", help_heading = DATASTORES)]
    pub url_dir: Option<PathBuf>,
    /// The basic mode of with-defaults
    #[arg(long, value_name = "MODE", default_value = "explicit", help_heading = DATASTORES)]
    pub default_style: DefaultStyle,

    /// The saved configuration [default: startup-cfg.xml in the state directory]
    #[arg(long, value_name = "FILE", help_heading = BOOT)]
    pub startup: Option<PathBuf>,
    /// Boot with no configuration; the next save replaces the saved one
    #[arg(long, conflicts_with = "factory_startup", help_heading = BOOT)]
    pub no_startup: bool,
    /// Boot with the factory configuration; the next save replaces the saved one
    #[arg(long, help_heading = BOOT)]
    pub factory_startup: bool,
    /// The factory configuration [default: factory-startup-cfg.xml in the state directory, if it is there]
    #[arg(long, value_name = "FILE", help_heading = BOOT)]
    pub startup_factory_file: Option<PathBuf>,
    /// Neither load nor save the configuration
    #[arg(long, help_heading = BOOT)]
    pub no_nvstore: bool,
    /// What to do if the saved configuration is damaged or does not fit the modules
    #[arg(long, value_name = "ACTION", default_value = "stop", help_heading = BOOT)]
    pub startup_error: OnError,
    /// What to do if the saved configuration breaks YANG's constraints
    #[arg(long, value_name = "ACTION", default_value = "stop", help_heading = BOOT)]
    pub running_error: OnError,
    /// Leave out saved nodes that no module has, and keep a copy of them
    #[arg(long, value_name = "BOOL", action = ArgAction::Set, num_args = 0..=1, default_value_t = false, default_missing_value = "true", help_heading = BOOT)]
    pub startup_prune_ok: bool,

    /// Sessions that are open at one time
    #[arg(long, value_name = "N", default_value_t = 1024, help_heading = LIMITS)]
    pub max_sessions: usize,
    /// The memory that the server keeps within [default: what its cgroup or the machine allows]
    #[arg(long, value_name = "SIZE", help_heading = LIMITS)]
    pub max_memory: Option<Size>,
    /// The size of one message from a client
    #[arg(long, value_name = "SIZE", default_value = "512MiB", help_heading = LIMITS)]
    pub max_message_size: Size,
    /// Wrong passwords after which a connection is closed
    #[arg(long, value_name = "N", default_value_t = 6, help_heading = LIMITS)]
    pub max_login_attempts: usize,
    /// Connections that have not logged in yet
    #[arg(long, value_name = "N", default_value_t = 128, help_heading = LIMITS)]
    pub max_pending_logins: usize,
    /// The time from connecting to having logged in
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..), help_heading = LIMITS)]
    pub login_timeout: u32,
    /// The wait for a client's hello; 0 is for ever
    #[arg(long, value_name = "SECONDS", default_value_t = 60, help_heading = LIMITS)]
    pub hello_timeout: u32,
    /// How long a session with no subscription may be idle; 0 is for ever
    #[arg(long, value_name = "SECONDS", default_value_t = 3600, help_heading = LIMITS)]
    pub idle_timeout: u32,
    /// Notifications that are kept for replay
    #[arg(long, value_name = "N", default_value_t = 1000, help_heading = LIMITS)]
    pub eventlog_size: usize,
    /// The stack of every plugin
    #[arg(long, value_name = "SIZE", default_value = "1MiB", help_heading = LIMITS)]
    pub plugin_stack: Size,

    /// A file to append the log to [default: standard error]
    #[arg(long, value_name = "FILE", help_heading = LOGS)]
    pub log: Option<PathBuf>,
    /// How much the log says
    #[arg(long, value_name = "LEVEL", default_value = "info", help_heading = LOGS)]
    pub log_level: Level,
    /// A file for who changed what, whatever the log level
    #[arg(long, value_name = "FILE", help_heading = LOGS)]
    pub audit_log: Option<PathBuf>,
    /// Start the server again after a crash
    #[arg(long, help_heading = LOGS)]
    pub watcher: bool,
    /// Run no watcher, even if the configuration file asks for one
    #[arg(long, help_heading = LOGS)]
    pub no_watcher: bool,

    /// Folders in which --startup and startup-cfg.xml are looked for [default: $YUMA_DATAPATH]
    #[arg(long, value_name = "A:B", help_heading = YUMA)]
    pub datapath: Vec<String>,
    /// A folder whose modules, lib and data join the search paths [default: $YUMA_HOME]
    #[arg(long, value_name = "DIR", help_heading = YUMA)]
    pub yuma_home: Option<String>,
    /// Another such folder, which is searched first
    #[arg(long, value_name = "DIR", help_heading = YUMA)]
    pub home: Option<PathBuf>,
    /// Make /var/lib/wasil the default state directory for every user
    #[arg(long, value_name = "BOOL", action = ArgAction::Set, num_args = 0..=1, default_value_t = false, default_missing_value = "true", help_heading = YUMA)]
    pub fileloc_fhs: bool,

    #[command(flatten)]
    pub ignored: Ignored,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum PluginReferences {
    Any,
    Granted,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum Target {
    Candidate,
    Running,
    Both,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum OnError {
    Stop,
    Continue,
    Fallback,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum DefaultStyle {
    ReportAll,
    Trim,
    Explicit,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum UnhandledOperations {
    Ok,
    Refuse,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub enum AccessControl {
    Enforcing,
    Permissive,
    Disabled,
    Off,
}

fn protocols(text: &str) -> Result<Versions, &'static str> {
    match text.split([' ', ',']).filter(|word| !word.is_empty()).collect::<Vec<_>>()[..] {
        ["netconf1.0"] => Ok(Versions::Only1_0),
        ["netconf1.1"] => Ok(Versions::Only1_1),
        ["netconf1.0", "netconf1.1"] | ["netconf1.1", "netconf1.0"] => Ok(Versions::Both),
        _ => Err("give netconf1.0, netconf1.1 or both"),
    }
}

fn feature(text: &str) -> Result<(String, String), &'static str> {
    let parts =
        text.split_once(':').filter(|(module, name)| !module.is_empty() && !name.is_empty());
    let (module, name) = parts.ok_or("write it as MODULE:FEATURE")?;
    Ok((module.to_owned(), name.to_owned()))
}

fn user(text: &str) -> Result<(String, PathBuf), &'static str> {
    let parts = text.split_once('=').filter(|(name, file)| !name.is_empty() && !file.is_empty());
    let (name, file) = parts.ok_or("write it as NAME=AUTHORIZED_KEYS_FILE")?;
    Ok((name.to_owned(), file.into()))
}
