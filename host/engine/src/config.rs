//! How an engine is set up.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use wasil_data::{ErrorTag, RpcError};
use wasil_instrumentation::Datastore;
use wasil_store::OnError;
use wasil_yang::Features;

#[derive(Clone, Debug)]
pub struct Config {
    pub target: Target,
    /// Whether there is a startup datastore. If so, only a copy to it saves the configuration.
    pub with_startup: bool,
    /// Whether `ietf-netconf` has its feature `url`.
    pub with_url: bool,
    pub modpath: Vec<PathBuf>,
    /// Modules to load at boot, each `NAME`, `NAME@REVISION`, or a YANG, YIN or plugin file.
    pub modules: Vec<String>,
    pub bundles: Vec<String>,
    /// Modules of deviations to load at boot, written like `modules`.
    pub deviations: Vec<String>,
    /// Folders, all of whose modules are loaded at boot.
    pub loadpath: Vec<PathBuf>,
    /// The features of each module. One that is not here has `default_features`, unless its `load` names some.
    pub features: BTreeMap<String, Features>,
    pub default_features: Features,
    /// The modules whose broken `must`, `when` and references are only logged.
    pub lenient_modules: Vec<String>,
    /// What to do when the saved configuration breaks YANG's constraints.
    pub running_error: OnError,
    /// Whether an edit of the candidate calls validate handlers, and set and post-set hooks.
    pub sil_validate_candidate: bool,
    /// Keeps the boot's configuration from plugins, for a system that is already configured.
    pub sil_skip_load: bool,
    /// Whether a plugin needs the `read` grant for each module that its constraints read.
    pub references_need_grants: bool,
    pub limits: Limits,
    pub supervision: Supervision,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            target: Target::Both,
            with_startup: false,
            with_url: false,
            modpath: Vec::new(),
            modules: Vec::new(),
            bundles: Vec::new(),
            deviations: Vec::new(),
            loadpath: Vec::new(),
            features: BTreeMap::new(),
            default_features: Features::All,
            lenient_modules: Vec::new(),
            running_error: OnError::Stop,
            sil_validate_candidate: true,
            sil_skip_load: false,
            references_need_grants: false,
            limits: Limits::default(),
            supervision: Supervision::default(),
        }
    }
}

impl Config {
    pub fn has(&self, datastore: Datastore) -> bool {
        match datastore {
            Datastore::Running => true,
            Datastore::Candidate => self.target.has_candidate(),
            Datastore::Startup => self.with_startup,
        }
    }

    /// Refuses a datastore that this server does not have.
    pub fn require(&self, datastore: Datastore) -> Result<(), RpcError> {
        if self.has(datastore) {
            return Ok(());
        }
        let message = format!("this server has no {datastore} datastore");
        Err(RpcError::protocol(ErrorTag::OperationNotSupported, message))
    }

    /// Refuses a datastore that clients may not write.
    pub fn require_writable(&self, target: Datastore) -> Result<(), RpcError> {
        if target == Datastore::Running && !self.target.has_writable_running() {
            let message = "running is not writable: edit the candidate, and commit";
            return Err(RpcError::protocol(ErrorTag::OperationNotSupported, message));
        }
        self.require(target)
    }
}

/// The datastores that clients may edit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Candidate,
    Running,
    Both,
}

impl Target {
    pub fn has_candidate(self) -> bool {
        self != Self::Running
    }

    pub fn has_writable_running(self) -> bool {
        self != Self::Candidate
    }
}

#[derive(Clone, Debug)]
pub struct Limits {
    /// How often an added edit may call a hook that adds another.
    pub hook_depth: usize,
    /// How many partial locks one session may hold.
    pub partial_locks: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { hook_depth: 16, partial_locks: 1024 }
    }
}

/// What happens to a plugin that keeps failing.
#[derive(Clone, Debug)]
pub struct Supervision {
    /// The wait before the second restart in a row, which then doubles. The first has none.
    pub first_delay: Duration,
    /// The number of failures in a row that ends in quarantine.
    pub quarantine_after: u32,
    /// An instance that has run for this long breaks the row.
    pub stable_after: Duration,
}

impl Default for Supervision {
    fn default() -> Self {
        Self {
            first_delay: Duration::from_millis(100),
            quarantine_after: 8,
            stable_after: Duration::from_secs(60),
        }
    }
}
