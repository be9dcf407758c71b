//! The journal on local disk.

use std::sync::Arc;
use std::thread::JoinHandle;

use parking_lot::Mutex;
use wasil_data::{RpcError, Tree};
use wasil_yang::Schema;

use crate::backups::Backups;
use crate::boot::{Found, Loaded};
use crate::commit_ids::CommitIds;
use crate::contract::Journal;
use crate::disk::{Disk, Snapshot};
use crate::error::Doing;
use crate::kept::Kept;
use crate::{Config, Digest, DoubtFiles, Error, ModuleRecord, checkpoint, directory};

/// An open state directory, which no other server can use meanwhile.
pub struct Store {
    disk: Arc<Disk>,
    found: Mutex<Found>,
    backups: Backups,
    commit_ids: CommitIds,
    doubts: DoubtFiles,
    kept: Kept,
    checkpointer: Mutex<Option<JoinHandle<()>>>,
    _lock: std::fs::File,
    _temporary: Option<tempfile::TempDir>,
}

impl Store {
    pub fn open(config: Config) -> Result<Self, Error> {
        let lock = directory::claim(&config.state_dir)?;
        let backups = Backups::new(config.state_dir.join("backups"));
        let commit_ids =
            CommitIds::new((!config.volatile).then(|| config.state_dir.join("commit-ids")));
        let doubts = DoubtFiles::new((!config.volatile).then(|| config.state_dir.clone()));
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
            backups,
            commit_ids,
            doubts,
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

    fn stop_checkpointer(&self) {
        self.disk.stop();
        if let Some(thread) = self.checkpointer.lock().take() {
            let _ = thread.join();
        }
    }
}

impl Journal for Store {
    fn modules(&self) -> Vec<ModuleRecord> {
        self.disk.modules()
    }

    fn load_tolerating(
        &self,
        schema: &Arc<Schema>,
        is_tolerated: &dyn Fn(&RpcError) -> bool,
    ) -> Result<Loaded, Error> {
        self.found.lock().load(&self.disk, schema, is_tolerated)
    }

    fn load_supplied(&self, schema: &Arc<Schema>, document: &[u8]) -> Result<Loaded, Error> {
        self.found.lock().load_supplied(&self.disk, schema, document)
    }

    fn fall_back(&self, schema: &Arc<Schema>) -> Result<Loaded, Error> {
        self.found.lock().fall_back(&self.disk, schema)
    }

    fn amend_saved(
        &self,
        schema: &Arc<Schema>,
        change: &dyn Fn(&Tree) -> Result<Tree, Error>,
    ) -> Result<(), Error> {
        self.found.lock().amend_saved(&self.disk, schema, change)
    }

    fn next_commit_id(&self) -> u64 {
        self.commit_ids.next()
    }

    fn save(
        &self,
        schema: &Arc<Schema>,
        tree: &Tree,
        modules: Option<Vec<ModuleRecord>>,
    ) -> Result<(), Error> {
        self.disk.save(Snapshot::new(schema, tree), modules)
    }

    fn rewrite(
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

    fn save_modules(&self, modules: Vec<ModuleRecord>) -> Result<(), Error> {
        self.disk.save_modules(modules)
    }

    fn on_checkpoint(&self, listener: Box<dyn Fn(String) + Send + Sync>) {
        self.disk.listen(listener);
    }

    fn keep(&self, bytes: &[u8]) -> Result<Digest, Error> {
        self.kept.keep(bytes)
    }

    fn kept(&self, digest: Digest) -> Result<Vec<u8>, Error> {
        self.kept.read(digest)
    }

    fn backups(&self) -> &Backups {
        &self.backups
    }

    fn doubts(&self) -> &DoubtFiles {
        &self.doubts
    }

    fn close(&self) -> Result<(), Error> {
        self.commit_ids.return_unused();
        self.stop_checkpointer();
        self.disk.catch_up()
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.stop_checkpointer();
    }
}
