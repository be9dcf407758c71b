//! `lock`, `unlock`, `partial-lock` and `partial-unlock`. A lock is taken between two writes.

use std::sync::Arc;

use wasil_data::{ErrorTag, Path};

use crate::locks::{denied, protocol};
use crate::{Datastore, Outcome, Session};

impl Session {
    pub async fn lock(&self, target: Datastore) -> Outcome {
        self.engine().require(target)?;
        let session = Arc::clone(self.info());
        self.write(move |writer, actor| async move {
            let is_modified =
                target == Datastore::Candidate && writer.snapshot().is_candidate_modified();
            let confirming =
                writer.pending_of_another(&actor).filter(|_| target == Datastore::Running);
            let mut locks = writer.engine.locks.lock();
            locks.check_unlocked(target, &session)?;
            if is_modified {
                let message = "the candidate has changes: commit or discard them first";
                return Err(denied(0, message).into());
            }
            if let Some(owner) = confirming {
                let message = format!("a confirmed commit by session {owner} is pending");
                return Err(denied(owner, message).into());
            }
            Ok(locks.lock(target, &session)?)
        })
        .await
    }

    /// Unlocking the candidate discards its changes (RFC 6241 section 8.3.5.2).
    pub async fn unlock(&self, target: Datastore) -> Outcome {
        self.engine().require(target)?;
        let session = self.info().id;
        self.write(move |mut writer, _| async move {
            writer.engine.locks.lock().unlock(target, session)?;
            if target == Datastore::Candidate {
                writer.discard_changes();
            }
            Ok(())
        })
        .await
    }

    /// Locks the subtrees of running at `nodes`, which the expressions in `select` have picked from
    /// what the user may read. Returns the lock's id.
    pub async fn partial_lock(&self, select: Vec<String>, mut nodes: Vec<Path>) -> Outcome<u32> {
        let session = Arc::clone(self.info());
        self.write(|writer, actor| async move {
            writer.check_not_pending_for(&actor)?;
            let snapshot = writer.snapshot();
            nodes.retain(|node| !node.is_empty() && snapshot.running.get(node).is_some());
            if nodes.is_empty() {
                let error = protocol(ErrorTag::OperationFailed, "no node was selected");
                return Err(error.with_app_tag("no-matches").into());
            }
            let limit = writer.engine.config.limits.partial_locks;
            Ok(writer.engine.locks.lock().lock_partially(select, nodes, &session, limit)?)
        })
        .await
    }

    pub async fn partial_unlock(&self, id: u32) -> Outcome {
        Ok(self.engine().locks.lock().unlock_partially(id, self.info().id)?)
    }
}
