//! Passwords in clear, which are hashed before a datastore or a plugin gets them.

use wasil_data::RpcError;
use wasil_instrumentation::accounts::blocking;
use wasil_instrumentation::{Datastore, hash_new_passwords, hash_stored_passwords};
use wasil_store::{Loaded, Origin};

use super::turn::{EditedTree, Writer};

impl Writer {
    /// Access is checked before this, so that a refused user costs no hashing.
    pub(super) fn with_hashed_passwords(
        &self,
        target: Datastore,
        edited: EditedTree,
    ) -> Result<EditedTree, RpcError> {
        let snapshot = self.snapshot();
        let hash = || hash_new_passwords(&snapshot.schema, snapshot.tree(target), &edited.tree);
        let tree = self.compute(hash)??;
        Ok(EditedTree { tree, ..edited })
    }

    /// Hashes the passwords of the configuration that a boot has read, in its file too.
    pub(crate) fn hash_loaded_passwords(&self, loaded: &mut Loaded) {
        let snapshot = self.snapshot();
        let hashed = blocking(|| hash_stored_passwords(&snapshot.schema, &loaded.tree));
        if hashed.ptr_eq(&loaded.tree) {
            return;
        }
        let is_valid = |tree| blocking(|| snapshot.validity.check(tree)).is_ok();
        if !is_valid(&hashed) && is_valid(&loaded.tree) {
            tracing::warn!("the saved passwords stay in clear: their hashes break a constraint");
            return;
        }
        loaded.tree = hashed;
        if let Origin::Saved(file) = &loaded.origin {
            // The first write leaves the clear text in the file's older copy.
            let write = || self.shared.journal.rewrite(&snapshot.schema, &loaded.tree, None);
            match blocking(|| write().and_then(|()| write())) {
                Ok(()) => tracing::info!("hashed the passwords in {}", file.display()),
                Err(error) => tracing::warn!("{} keeps clear passwords: {error}", file.display()),
            }
        }
    }
}
