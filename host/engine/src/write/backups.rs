//! `backup`, `restore` and `delete-backup`.

use wasil_data::RpcError;
use wasil_store::Backup;

use super::store_error;
use crate::engine::blocking;
use crate::{Datastore, Engine, Outcome, Session};

impl Engine {
    pub fn backups(&self) -> Result<Vec<Backup>, RpcError> {
        self.store.backups().map_err(store_error)
    }
}

impl Session {
    /// Saves all of running under a name, passwords too.
    pub async fn backup(&self, name: &str, overwrite: bool) -> Outcome {
        let (store, snapshot) = (&self.engine().store, self.engine().snapshot());
        let written =
            blocking(|| store.backup(name, &snapshot.schema, &snapshot.running, overwrite));
        Ok(written.map_err(store_error)?)
    }

    /// Replaces running with a backup, also where clients edit only the candidate.
    pub async fn restore(&self, name: &str) -> Outcome {
        let name = name.to_owned();
        self.write(|mut writer, actor| async move {
            writer.check_writable(Datastore::Running, &actor)?;
            let (store, snapshot) = (&writer.engine.store, writer.snapshot());
            let tree =
                blocking(|| store.read_backup(&name, &snapshot.schema)).map_err(store_error)?;
            writer.replace(actor, Datastore::Running, tree.into()).await
        })
        .await
    }

    pub async fn delete_backup(&self, name: &str) -> Outcome {
        Ok(blocking(|| self.engine().store.delete_backup(name)).map_err(store_error)?)
    }
}
