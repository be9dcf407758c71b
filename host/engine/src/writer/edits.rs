//! A user's edit of any datastore.

use wasil_data::RequestResult;
use wasil_instrumentation::Datastore;

use super::turn::{EditedTree, Writer};

impl Writer {
    /// Makes `edited` the content of `target`, if the requester may make that change.
    pub async fn replace(&self, target: Datastore, edited: EditedTree) -> RequestResult {
        let snapshot = self.snapshot();
        self.check_writable(target)?;
        self.check_access(snapshot.tree(target), &edited.tree)?;
        if !edited.tree.ptr_eq(&snapshot.running) {
            self.check_room(snapshot.tree(target), &edited.tree)?;
        }
        let edited = self.with_hashed_passwords(target, edited)?;
        match target {
            Datastore::Running => {
                let outcome = self.write_running(edited).await;
                self.log_failure(&outcome);
                outcome
            }
            Datastore::Candidate => self.write_candidate(edited).await,
            Datastore::Startup => self.write_startup(edited).await,
        }
    }
}
