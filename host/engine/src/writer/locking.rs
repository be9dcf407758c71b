//! Taking and freeing locks, which happens between two writes.

use wasil_data::{ErrorTag, Path, RpcError};
use wasil_datastore::{lock_denied, memory_for_partial_lock};
use wasil_instrumentation::Datastore;
use wasil_instrumentation::accounts::MemoryUse;

use super::turn::Writer;

impl Writer {
    pub fn lock(&self, target: Datastore) -> Result<(), RpcError> {
        let mut next = self.next_datastores();
        next.locks.check_unlocked(target)?;
        if target == Datastore::Candidate && next.candidate.is_modified() {
            return Err(lock_denied(0, "the candidate has changes: commit or discard them first"));
        }
        if let Some(owner) = self.pending_of_another().filter(|_| target == Datastore::Running) {
            return Err(lock_denied(
                owner,
                format!("a confirmed commit by session {owner} is pending"),
            ));
        }
        next.locks.lock(target, &self.session()?)?;
        self.publish(next, None, None);
        Ok(())
    }

    /// Unlocking the candidate discards its changes (RFC 6241 section 8.3.5.2).
    pub fn unlock(&self, target: Datastore) -> Result<(), RpcError> {
        let mut next = self.next_datastores();
        next.locks.unlock(target, self.session()?.id)?;
        if target == Datastore::Candidate {
            next.discard_changes();
        }
        self.publish(next, None, None);
        Ok(())
    }

    /// Locks the subtrees of running at `nodes`, which the expressions in `select` have picked.
    /// Returns the lock's id.
    pub fn lock_partially(&self, select: Vec<String>, nodes: &[Path]) -> Result<u32, RpcError> {
        // A revert could change what is locked (RFC 5717 section 2.6.2).
        self.check_nothing_pending()?;
        let (mut next, session) = (self.next_datastores(), self.session()?);
        let nodes: Vec<_> =
            nodes.iter().filter(|it| !it.is_empty() && next.running.get(it).is_some()).collect();
        if nodes.is_empty() {
            let error = RpcError::protocol(ErrorTag::OperationFailed, "no node was selected");
            return Err(error.with_app_tag("no-matches"));
        }
        next.locks.check_unlocked(Datastore::Running)?;
        let limit = self.shared.config.limits.partial_locks;
        if next.locks.partial.iter().filter(|lock| lock.session.id == session.id).count() >= limit {
            let message = format!("this session holds {limit} partial locks, which is the limit");
            return Err(RpcError::protocol(ErrorTag::ResourceDenied, message));
        }
        let account = self.requester.job.account();
        let memory = account.reserve(MemoryUse::Kept, memory_for_partial_lock(&select, &nodes))?;
        let id = next.locks.partial.lock(&session, select, &nodes, memory)?;
        self.publish(next, None, None);
        Ok(id)
    }

    pub fn unlock_partially(&self, id: u32) -> Result<(), RpcError> {
        let mut next = self.next_datastores();
        next.locks.partial.unlock(id, self.session()?.id)?;
        self.publish(next, None, None);
        Ok(())
    }

    /// Frees what the sessions that have ended held. One that ends during this turn keeps its locks
    /// until the next, so no write finds a lock gone and the abandoned edits still there.
    pub(super) fn release_abandoned_locks(&self) {
        if self.snapshot().locks.holders().any(|session| session.has_ended()) {
            let mut next = self.next_datastores();
            next.release_abandoned_locks();
            self.publish(next, None, None);
        }
    }
}
