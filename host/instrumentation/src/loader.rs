//! How the engine finds and starts plugins.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use async_trait::async_trait;

use crate::grants::Grants;
use crate::host::Host;
use crate::instrumentation::{Fault, Instrumentation};

/// Why a plugin's file cannot be used. The engine adds the plugin's name.
pub type LoadError = Box<dyn std::error::Error + Send + Sync>;

#[async_trait]
pub trait Loader: Send + Sync {
    /// The file `NAME.wasm` that is on the run path now. `name` is a YANG identifier.
    async fn find(&self, name: &str) -> Result<Option<Vec<u8>>, LoadError>;

    /// Checks a file against today's signers, grants and limits, and compiles it.
    async fn open(&self, name: &str, file: Arc<[u8]>) -> Result<Arc<dyn Plugin>, LoadError>;

    /// What a file carries, with no check of signers or grants. It keeps the modules of a plugin
    /// that was once accepted and can no longer run.
    fn contents(&self, file: &[u8]) -> Result<Contents, LoadError>;

    /// The folders that [`find`](Self::find) searches, for an error message.
    fn run_path(&self) -> String;
}

/// A file that is ready to run.
#[async_trait]
pub trait Plugin: Send + Sync {
    fn contents(&self) -> &Contents;

    fn profile(&self) -> &Profile;

    /// A new instance, on which nothing has been called.
    async fn instantiate(&self, host: Host) -> Result<Arc<dyn Instrumentation>, Fault>;
}

/// The YANG side of a plugin's file.
#[derive(Clone, Debug, Default)]
pub struct Contents {
    /// The manifest's name.
    pub name: String,
    /// The modules that it implements.
    pub modules: Vec<String>,
    /// For some of those, the only features that it supports.
    pub features: BTreeMap<String, BTreeSet<String>>,
    /// Each YANG or YIN file's name and bytes.
    pub files: Vec<(String, Vec<u8>)>,
}

/// What a plugin or sub-agent may do, and how `/plugins` shows it.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub version: Option<String>,
    pub signer: Option<String>,
    pub grants: Grants,
    /// All of its grants, as the operator reads them.
    pub grant_lines: Vec<String>,
    /// Each limit's name and value.
    pub limits: Vec<(String, String)>,
}

/// The loader of a server that runs no plugins.
pub struct NoPlugins;

#[async_trait]
impl Loader for NoPlugins {
    async fn find(&self, _name: &str) -> Result<Option<Vec<u8>>, LoadError> {
        Ok(None)
    }

    async fn open(&self, _name: &str, _file: Arc<[u8]>) -> Result<Arc<dyn Plugin>, LoadError> {
        Err("this server runs no plugins".into())
    }

    fn contents(&self, _file: &[u8]) -> Result<Contents, LoadError> {
        Err("this server runs no plugins".into())
    }

    fn run_path(&self) -> String {
        String::new()
    }
}
