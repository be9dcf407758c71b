//! Finds plugin files, and takes each through every check before any of it runs.

use std::io;
use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use tokio::task::spawn_blocking;
use wasil_instrumentation::{Contents, LoadError, Loader, Plugin};
use wasmtime::component::Linker;

use crate::budget::Ticker;
use crate::compile::Compiler;
use crate::host::Host;
use crate::manifest::is_name;
use crate::plugin::{self, Component, Terms};
use crate::{Config, Grants, PluginFile, Policy, PolicySource, Size, TrustedSigners, file};

const STACKS: std::ops::RangeInclusive<Size> = Size::kib(64)..=Size::mib(256);

/// The engine's loader of WebAssembly plugins.
#[derive(Clone)]
pub struct Sandbox(Arc<Runtime>);

/// What all plugins share.
pub(crate) struct Runtime {
    pub config: Config,
    pub compiler: Compiler,
    pub linker: Linker<Host>,
    pub ticker: Ticker,
    policy: Box<dyn PolicySource>,
}

#[derive(Debug, thiserror::Error)]
pub enum SetupError {
    #[error("the plugins' stack must be from {} to {}", STACKS.start(), STACKS.end())]
    Stack,
    #[error("the sandbox cannot start: {0:#}")]
    Wasmtime(wasmtime::Error),
    #[error("the sandbox cannot start: {0}")]
    Thread(#[from] io::Error),
}

impl Sandbox {
    pub fn new(config: Config, policy: impl PolicySource) -> Result<Self, SetupError> {
        if !STACKS.contains(&config.stack) {
            return Err(SetupError::Stack);
        }
        let compiler = Compiler::new(&config).map_err(SetupError::Wasmtime)?;
        let linker = crate::host::linker(compiler.engine()).map_err(SetupError::Wasmtime)?;
        let ticker = Ticker::start(compiler.engine().clone())?;
        Ok(Self(Arc::new(Runtime { config, compiler, linker, ticker, policy: Box::new(policy) })))
    }

    fn policy(&self) -> Result<Policy, LoadError> {
        let unreadable = |cause| format!("the server's configuration cannot be read: {cause}");
        Ok(self.0.policy.policy().map_err(unreadable)?)
    }

    fn read(&self, name: &str) -> Result<Option<Vec<u8>>, LoadError> {
        if !is_name(name) {
            return Err(format!("{name:?} is not a plugin's name").into());
        }
        let mut paths = self.0.config.run_path.iter().map(|dir| dir.join(format!("{name}.wasm")));
        let Some(path) = paths.find(|path| path.symlink_metadata().is_ok()) else {
            return Ok(None);
        };
        let config = self.policy()?.plugins.remove(name).unwrap_or_default();
        Ok(Some(file::read_capped(&path, config.limits.file_size)?))
    }

    fn admit(&self, name: &str, bytes: Bytes) -> Result<Component, LoadError> {
        let mut policy = self.policy()?;
        let mut config = policy.plugins.remove(name).unwrap_or_default();
        let file = PluginFile::parse(bytes, &config.limits)?;
        let signature = file.signature();
        if !policy.trusted_signers.is_empty() {
            TrustedSigners::read(&policy.trusted_signers)?.check(&signature)?;
        }
        // Grants go by name, so a file must not pass for another plugin.
        let manifest = file.manifest();
        if manifest.name != name {
            return Err(format!("its manifest calls it {}, not {name}", manifest.name).into());
        }
        crate::pins::check(&file, &config, &policy.revoked)?;
        if policy.grant_all {
            config.grants = Grants::asked_by(manifest);
        }
        let terms = Terms::new(Arc::clone(&self.0), manifest, config)?;
        let code = self.0.compiler.component(&file, &terms.limits)?;
        Component::link(&file, &signature, &code, terms)
    }
}

#[async_trait]
impl Loader for Sandbox {
    async fn find(&self, name: &str) -> Result<Option<Vec<u8>>, LoadError> {
        let (sandbox, name) = (self.clone(), name.to_owned());
        spawn_blocking(move || sandbox.read(&name)).await?
    }

    async fn open(&self, name: &str, file: Arc<[u8]>) -> Result<Arc<dyn Plugin>, LoadError> {
        let (sandbox, name) = (self.clone(), name.to_owned());
        Ok(Arc::new(spawn_blocking(move || sandbox.admit(&name, Bytes::from_owner(file))).await??))
    }

    fn contents(&self, file: &[u8]) -> Result<Contents, LoadError> {
        let file = PluginFile::parse(Bytes::copy_from_slice(file), &PluginFile::any_size())?;
        Ok(plugin::contents(&file))
    }

    fn run_path(&self) -> String {
        let folders = self.0.config.run_path.iter().map(|folder| folder.display().to_string());
        folders.collect::<Vec<_>>().join(":")
    }
}
