//! What the engine needs of the place where its configuration is kept.

use std::sync::Arc;

use wasil_data::{RpcError, Tree};
use wasil_yang::Schema;

use crate::backups::Backups;
use crate::boot::Loaded;
use crate::{Digest, DoubtFiles, Error, ModuleRecord};

/// Where commits are made durable. Each call blocks until what it wrote is safe, and one that fails
/// leaves what was saved as it was.
///
/// At boot, read [`modules`](Self::modules), compile the schema, and [`load`](Self::load) the
/// configuration. The saved tree is running, or startup where the server has that datastore.
pub trait Journal: Send + Sync {
    /// The module set that goes with the saved configuration.
    fn modules(&self) -> Vec<ModuleRecord>;

    /// The configuration to boot with. YANG's constraints are not checked.
    fn load(&self, schema: &Arc<Schema>) -> Result<Loaded, Error> {
        self.load_tolerating(schema, &|_| false)
    }

    /// Like [`load`](Self::load). If the server itself saved the configuration and every fault in it
    /// `is_tolerated`, it keeps a copy and goes on without those nodes.
    fn load_tolerating(
        &self,
        schema: &Arc<Schema>,
        is_tolerated: &dyn Fn(&RpcError) -> bool,
    ) -> Result<Loaded, Error>;

    /// Like [`load`](Self::load), from a `<config>` document that someone else has kept.
    fn load_supplied(&self, schema: &Arc<Schema>, document: &[u8]) -> Result<Loaded, Error>;

    /// Gives up on what was loaded: puts it aside, and returns the factory configuration.
    fn fall_back(&self, schema: &Arc<Schema>) -> Result<Loaded, Error>;

    /// Before [`load`](Self::load), replaces the saved configuration with what `change` makes of
    /// it. It does nothing if there is none, or if not all of it fits `schema`.
    fn amend_saved(
        &self,
        schema: &Arc<Schema>,
        change: &dyn Fn(&Tree) -> Result<Tree, Error>,
    ) -> Result<(), Error>;

    /// An id that is higher than that of any earlier commit, also one before a restart.
    fn next_commit_id(&self) -> u64;

    /// Saves a commit, at the cost of its difference from the tree saved before. The module set may
    /// change with it, if the new schema still has a place for everything saved so far.
    fn save(
        &self,
        schema: &Arc<Schema>,
        tree: &Tree,
        modules: Option<Vec<ModuleRecord>>,
    ) -> Result<(), Error>;

    /// Saves by writing the checkpoint before it returns: for a copy to startup, and for a module
    /// change that removes or alters nodes.
    fn rewrite(
        &self,
        schema: &Arc<Schema>,
        tree: &Tree,
        modules: Option<Vec<ModuleRecord>>,
    ) -> Result<(), Error>;

    /// Saves the module set alone, and leaves the saved configuration as it is.
    fn save_modules(&self, modules: Vec<ModuleRecord>) -> Result<(), Error>;

    /// Calls `listener` with each new checkpoint's document. It must not call the journal.
    fn on_checkpoint(&self, listener: Box<dyn Fn(String) + Send + Sync>);

    /// Keeps a copy of a file, until a [`rewrite`](Self::rewrite) saves a module set that lacks it.
    fn keep(&self, bytes: &[u8]) -> Result<Digest, Error>;

    /// A file that was given to [`keep`](Self::keep).
    fn kept(&self, digest: Digest) -> Result<Vec<u8>, Error>;

    /// The named copies of the configuration.
    fn backups(&self) -> &Backups;

    /// The edits that may have reached a device and not the saved configuration.
    fn doubts(&self) -> &DoubtFiles;

    /// Brings the checkpoint up to date, for a clean stop. If that fails, the journal still has all.
    fn close(&self) -> Result<(), Error>;
}
