//! Who may write what: global locks (RFC 6241 section 7.5), and partial ones.

use std::sync::Arc;
use std::time::SystemTime;

use wasil_data::{ErrorTag, RpcError};
use wasil_instrumentation::{Datastore, SessionInfo};

use crate::partial_locks::{PartialLocks, in_use, lock_denied};

/// A lock on a whole datastore.
#[derive(Clone, Debug)]
pub struct GlobalLock {
    pub session: Arc<SessionInfo>,
    pub since: SystemTime,
}

/// The locks that are held. Those of a session that has ended stay until the next writer frees them.
#[derive(Clone, Debug, Default)]
pub struct Locks {
    global: [Option<GlobalLock>; Datastore::ALL.len()],
    pub partial: PartialLocks,
}

impl Locks {
    pub fn global(&self, datastore: Datastore) -> Option<&GlobalLock> {
        self.global[datastore as usize].as_ref()
    }

    /// The session of each lock.
    pub fn holders(&self) -> impl Iterator<Item = &Arc<SessionInfo>> {
        let global = self.global.iter().flatten().map(|lock| &lock.session);
        global.chain(self.partial.iter().map(|lock| &lock.session))
    }

    pub fn lock(&mut self, datastore: Datastore, by: &Arc<SessionInfo>) -> Result<(), RpcError> {
        self.check_unlocked(datastore)?;
        if let Some(lock) = self.partial.iter().next().filter(|_| datastore == Datastore::Running) {
            let holder = lock.session.id;
            return Err(lock_denied(
                holder,
                format!("session {holder} holds a partial lock on running"),
            ));
        }
        self.global[datastore as usize] =
            Some(GlobalLock { session: Arc::clone(by), since: SystemTime::now() });
        Ok(())
    }

    pub fn unlock(&mut self, datastore: Datastore, session: u32) -> Result<(), RpcError> {
        if self.global[datastore as usize].take_if(|lock| lock.session.id == session).is_some() {
            return Ok(());
        }
        self.check_unlocked(datastore)?;
        Err(RpcError::protocol(ErrorTag::OperationFailed, format!("{datastore} is not locked")))
    }

    /// Refuses a new lock on a datastore that is locked as a whole.
    pub fn check_unlocked(&self, datastore: Datastore) -> Result<(), RpcError> {
        match self.global(datastore).map(|lock| lock.session.id) {
            Some(holder) => {
                Err(lock_denied(holder, format!("{datastore} is locked by session {holder}")))
            }
            None => Ok(()),
        }
    }

    /// Refuses a write to a datastore that a session other than `writer` has locked.
    pub fn check_global(&self, datastore: Datastore, writer: Option<u32>) -> Result<(), RpcError> {
        match self.global(datastore).map(|lock| lock.session.id).filter(|it| Some(*it) != writer) {
            Some(holder) => {
                Err(in_use(holder, format!("{datastore} is locked by session {holder}")))
            }
            None => Ok(()),
        }
    }

    /// Refuses while a session other than `writer` holds any lock at all.
    pub fn check_none(&self, writer: Option<u32>) -> Result<(), RpcError> {
        Datastore::ALL
            .into_iter()
            .try_for_each(|datastore| self.check_global(datastore, writer))?;
        match self.partial.iter().map(|lock| lock.session.id).find(|it| Some(*it) != writer) {
            Some(holder) => Err(in_use(holder, format!("session {holder} holds a partial lock"))),
            None => Ok(()),
        }
    }

    pub(crate) fn release_abandoned(&mut self) {
        for lock in &mut self.global {
            lock.take_if(|lock| lock.session.has_ended());
        }
        self.partial.release(|lock| lock.session.has_ended());
    }
}
