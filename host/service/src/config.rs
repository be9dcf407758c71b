//! How a service is set up.

use std::path::PathBuf;

use wasil_data::{WithDefaults, xpath};
use wasil_instrumentation::accounts::Budgets;
use wasil_store::BootFrom;

#[derive(Clone, Debug)]
pub struct Config {
    pub engine: wasil_engine::Config,
    pub budgets: Budgets,
    /// How many sessions may be open at one time.
    pub max_sessions: usize,
    /// Whether an operation that nobody implements is an error. If not, it succeeds, as in Yuma.
    pub refuses_unhandled_operations: bool,
    pub access: AccessConfig,
    pub notifications: NotificationConfig,
    pub read: ReadConfig,
    pub start: StartReport,
}

impl Default for Config {
    fn default() -> Self {
        let (engine, budgets, access, notifications, read, start) = Default::default();
        Self {
            engine,
            budgets,
            max_sessions: 1024,
            refuses_unhandled_operations: false,
            access,
            notifications,
            read,
            start,
        }
    }
}

/// Who is subject to access control.
#[derive(Clone, Debug, Default)]
pub struct AccessConfig {
    /// The users whose sessions bypass the rules.
    pub superusers: Vec<String>,
    pub mode: AccessMode,
}

/// Yuma's `--access-control`: how much of NACM is in force.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AccessMode {
    #[default]
    Enforcing,
    /// Everybody may read whatever has no default-deny mark.
    Permissive,
    /// Everybody may do whatever has no default-deny mark.
    Disabled,
    /// Everybody may do everything.
    Off,
}

/// How many notifications are kept. Their bytes are counted as about the length of their XML.
#[derive(Clone, Debug)]
pub struct NotificationConfig {
    /// How many are kept for replay. With none, replay is not supported.
    pub replay_events: usize,
    pub replay_bytes: usize,
    /// How much may wait for one subscriber before its session is ended.
    pub backlog_bytes: usize,
    /// Whether each of RFC 6470's notifications is followed by Yuma's form of it.
    pub with_yuma_events: bool,
}

impl Default for NotificationConfig {
    fn default() -> Self {
        Self {
            replay_events: 1000,
            replay_bytes: 8 << 20,
            backlog_bytes: 16 << 20,
            with_yuma_events: true,
        }
    }
}

/// How reads are answered.
#[derive(Clone, Debug)]
pub struct ReadConfig {
    /// RFC 6243's basic mode: how defaults are reported to a client that does not say.
    pub default_style: WithDefaults,
    /// The spaces in a level of a reply's data, until a session chooses. With none, it is one line.
    pub indent: Option<u32>,
    /// The most work that one XPath filter may take.
    pub xpath_steps: u64,
    /// How many entries of a state list are asked for at a time.
    pub page_entries: u32,
}

impl Default for ReadConfig {
    fn default() -> Self {
        Self {
            default_style: WithDefaults::Explicit,
            indent: None,
            xpath_steps: xpath::DEFAULT_MAX_STEPS,
            page_entries: 1000,
        }
    }
}

/// What the server says of how it was started.
#[derive(Clone, Debug)]
pub struct StartReport {
    /// One of `yuma-types`' `NcDebugType`.
    pub log_level: String,
    pub boot_from: BootFrom,
    /// The file that the configuration is saved in.
    pub startup_file: Option<PathBuf>,
    /// The flags that were given, each with its value.
    pub settings: Vec<(String, String)>,
}

impl Default for StartReport {
    fn default() -> Self {
        Self {
            log_level: "info".to_owned(),
            boot_from: BootFrom::Saved,
            startup_file: None,
            settings: Vec::new(),
        }
    }
}
