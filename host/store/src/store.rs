//! The store's handle.

use std::sync::Arc;
use std::thread::JoinHandle;

use parking_lot::Mutex;
use wasil_data::Tree;
use wasil_yang::Schema;

use crate::backups::Backups;
use crate::boot::{Found, Loaded};
use crate::disk::{Disk, Snapshot};
use crate::error::Doing;
use crate::kept::Kept;
use crate::{Backup, Config, Digest, Error, ModuleRecord, checkpoint, directory};

/// An open state directory, which no other server can use meanwhile.
///
/// At boot, read [`modules`](Self::modules), compile the schema, and [`load`](Self::load) the
/// configuration. The saved tree is running, or startup where the server has that datastore.
pub struct Store {
    disk: Arc<Disk>,
    found: Mutex<Found>,
    backups: Mutex<Backups>,
    kept: Kept,
    checkpointer: Mutex<Option<JoinHandle<()>>>,
    _lock: std::fs::File,
    _temporary: Option<tempfile::TempDir>,
}

impl Store {
    pub fn open(config: Config) -> Result<Self, Error> {
        let lock = directory::claim(&config.state_dir)?;
        let backups = Backups { directory: config.state_dir.join("backups") };
        let kept = Kept { directory: config.state_dir.join("kept") };
        let (found, disk) = Found::survey(config)?;
        let disk = Arc::new(disk);
        let checkpointer = std::thread::Builder::new().name("checkpoint".into()).spawn({
            let disk = Arc::clone(&disk);
            move || checkpoint::keep_up(&disk)
        });
        let checkpointer = checkpointer.doing("start the writer of", &disk.startup_file)?;
        Ok(Self {
            disk,
            found: Mutex::new(found),
            backups: Mutex::new(backups),
            kept,
            checkpointer: Mutex::new(Some(checkpointer)),
            _lock: lock,
            _temporary: None,
        })
    }

    /// A store that saves no configuration, in a directory that goes away with it.
    pub fn temporary() -> Result<Self, Error> {
        let directory = tempfile::tempdir().doing("create a folder in", &std::env::temp_dir())?;
        let state_dir = directory.path().to_owned();
        let mut store = Self::open(Config { state_dir, volatile: true, ..Config::default() })?;
        store._temporary = Some(directory);
        Ok(store)
    }

    /// The module set that goes with the saved configuration.
    pub fn modules(&self) -> Vec<ModuleRecord> {
        self.disk.modules()
    }

    /// The configuration to boot with, by the rules in [`Config`]. YANG's constraints are not checked.
    pub fn load(&self, schema: &Arc<Schema>) -> Result<Loaded, Error> {
        self.found.lock().load(&self.disk, schema)
    }

    /// Like [`load`](Self::load), from a `<config>` document that someone else has kept.
    pub fn load_supplied(&self, schema: &Arc<Schema>, document: &[u8]) -> Result<Loaded, Error> {
        self.found.lock().load_supplied(&self.disk, schema, document)
    }

    /// Gives up on what was loaded: puts it aside, and returns the factory configuration.
    pub fn fall_back(&self, schema: &Arc<Schema>) -> Result<Loaded, Error> {
        self.found.lock().fall_back(&self.disk, schema)
    }

    /// Saves a commit, at the cost of its difference from the tree saved before. The module set may
    /// change with it, if the new schema still has a place for everything saved so far.
    pub fn save(
        &self,
        schema: &Arc<Schema>,
        tree: &Tree,
        modules: Option<Vec<ModuleRecord>>,
    ) -> Result<(), Error> {
        self.disk.save(Snapshot::new(schema, tree), modules)
    }

    /// Saves by writing the checkpoint before it returns: for a copy to startup, and for a module
    /// change that removes or alters nodes.
    pub fn rewrite(
        &self,
        schema: &Arc<Schema>,
        tree: &Tree,
        modules: Option<Vec<ModuleRecord>>,
    ) -> Result<(), Error> {
        let sweep = modules.is_some();
        self.disk.rewrite(Snapshot::new(schema, tree), modules)?;
        if sweep {
            self.kept.sweep(&self.modules());
        }
        Ok(())
    }

    /// Saves the module set alone, and leaves the saved configuration as it is.
    pub fn save_modules(&self, modules: Vec<ModuleRecord>) -> Result<(), Error> {
        self.disk.save_modules(modules)
    }

    /// Calls `listener` with each new checkpoint's document. It must not call the store.
    pub fn on_checkpoint(&self, listener: impl Fn(String) + Send + Sync + 'static) {
        self.disk.listen(Box::new(listener));
    }

    /// Keeps a copy of a file, until a [`rewrite`](Self::rewrite) saves a module set that lacks it.
    pub fn keep(&self, bytes: &[u8]) -> Result<Digest, Error> {
        self.kept.keep(bytes)
    }

    pub fn kept(&self, digest: Digest) -> Result<Vec<u8>, Error> {
        self.kept.read(digest)
    }

    pub fn backup(
        &self,
        name: &str,
        schema: &Schema,
        tree: &Tree,
        overwrite: bool,
    ) -> Result<(), Error> {
        self.backups.lock().write(name, schema, tree, overwrite)
    }

    pub fn read_backup(&self, name: &str, schema: &Schema) -> Result<Tree, Error> {
        self.backups.lock().read(name, schema)
    }

    pub fn delete_backup(&self, name: &str) -> Result<(), Error> {
        self.backups.lock().delete(name)
    }

    pub fn backups(&self) -> Result<Vec<Backup>, Error> {
        self.backups.lock().list()
    }

    /// Brings the checkpoint up to date, for a clean stop. If that fails, the journal still has all.
    pub fn close(&self) -> Result<(), Error> {
        self.stop_checkpointer();
        self.disk.catch_up()
    }

    fn stop_checkpointer(&self) {
        self.disk.stop();
        if let Some(thread) = self.checkpointer.lock().take() {
            let _ = thread.join();
        }
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.stop_checkpointer();
    }
}
