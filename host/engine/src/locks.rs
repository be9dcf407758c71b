//! Global locks (RFC 6241 section 7.5) and partial locks (RFC 5717).

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::time::SystemTime;

use rustc_hash::{FxHashMap, FxHashSet};
use wasil_data::diff::Diff;
use wasil_data::{ErrorTag, ErrorType, Path, RpcError, Step};
use wasil_yang::Schema;

use crate::{Datastore, Engine, SessionInfo};

#[derive(Clone, Copy, Debug)]
pub struct GlobalLock {
    pub session: u32,
    pub since: SystemTime,
}

/// A lock on some subtrees of running.
#[derive(Clone, Debug)]
pub struct PartialLock {
    pub id: u32,
    pub session: u32,
    pub since: SystemTime,
    /// The expressions that selected the nodes.
    pub select: Vec<String>,
    /// Those that still exist.
    pub nodes: BTreeSet<Path>,
}

#[derive(Clone, Debug, Default)]
pub struct Locks {
    global: BTreeMap<Datastore, GlobalLock>,
    partial: BTreeMap<u32, PartialLock>,
    /// The session that holds each partially locked node.
    holders: FxHashMap<Path, u32>,
    last_id: u32,
    /// The session whose end would revert a confirmed commit.
    pub(crate) confirming: Option<u32>,
    /// Whether a session ended while it held the candidate, whose changes are to be discarded.
    pub(crate) candidate_abandoned: bool,
}

impl Engine {
    /// The locks that are held now.
    pub fn locks(&self) -> Locks {
        self.locks.lock().clone()
    }
}

impl Locks {
    pub fn global(&self, datastore: Datastore) -> Option<GlobalLock> {
        self.global.get(&datastore).copied()
    }

    pub fn partial(&self) -> impl Iterator<Item = &PartialLock> {
        self.partial.values()
    }

    pub(crate) fn lock(&mut self, datastore: Datastore, by: &SessionInfo) -> Result<(), RpcError> {
        self.check_unlocked(datastore, by)?;
        if let Some(lock) = self.partial().next().filter(|_| datastore == Datastore::Running) {
            let message = format!("session {} holds a partial lock on running", lock.session);
            return Err(denied(lock.session, message));
        }
        self.global.insert(datastore, GlobalLock { session: by.id, since: SystemTime::now() });
        Ok(())
    }

    pub(crate) fn unlock(&mut self, datastore: Datastore, session: u32) -> Result<(), RpcError> {
        match self.global(datastore).map(|lock| lock.session) {
            None => Err(protocol(ErrorTag::OperationFailed, format!("{datastore} is not locked"))),
            Some(holder) if holder != session => {
                Err(denied(holder, format!("{datastore} is locked by session {holder}")))
            }
            Some(_) => {
                self.global.remove(&datastore);
                Ok(())
            }
        }
    }

    pub(crate) fn check_unlocked(
        &self,
        datastore: Datastore,
        by: &SessionInfo,
    ) -> Result<(), RpcError> {
        // Asked under the same mutex as `release_all`, so no lock outlives its session.
        if by.has_ended() {
            return Err(RpcError::operation_failed("the session has ended"));
        }
        match self.global(datastore) {
            Some(GlobalLock { session, .. }) => {
                Err(denied(session, format!("{datastore} is locked by session {session}")))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn lock_partially(
        &mut self,
        select: Vec<String>,
        nodes: Vec<Path>,
        by: &SessionInfo,
        limit: usize,
    ) -> Result<u32, RpcError> {
        self.check_unlocked(Datastore::Running, by)?;
        if self.partial().filter(|lock| lock.session == by.id).count() >= limit {
            let message = format!("this session holds {limit} partial locks, which is the limit");
            return Err(protocol(ErrorTag::ResourceDenied, message));
        }
        if let Some(holder) = self.overlapping(&nodes, by.id) {
            return Err(denied(holder, format!("session {holder} has locked some of those nodes")));
        }
        self.last_id = self.last_id.wrapping_add(1);
        let (id, session) = (self.last_id, by.id);
        self.holders.extend(nodes.iter().map(|node| (node.clone(), session)));
        let (since, nodes) = (SystemTime::now(), nodes.into_iter().collect());
        self.partial.insert(id, PartialLock { id, session, since, select, nodes });
        Ok(id)
    }

    /// Another session that holds a node at, above or below one of `nodes`.
    fn overlapping(&self, nodes: &[Path], session: u32) -> Option<u32> {
        let wanted: FxHashSet<&[Step]> = nodes.iter().map(|node| &node[..]).collect();
        let above = nodes.iter().flat_map(|node| prefixes(node));
        let above = above.filter_map(|prefix| self.holders.get(prefix));
        let below = self.holders.iter().filter_map(|(held, holder)| {
            prefixes(held).any(|prefix| wanted.contains(prefix)).then_some(holder)
        });
        above.chain(below).copied().find(|holder| *holder != session)
    }

    pub(crate) fn unlock_partially(&mut self, id: u32, session: u32) -> Result<(), RpcError> {
        if self.partial.get(&id).is_none_or(|lock| lock.session != session) {
            let message = format!("this session holds no partial lock {id}");
            return Err(protocol(ErrorTag::InvalidValue, message));
        }
        self.partial.remove(&id);
        self.index();
        Ok(())
    }

    /// Frees all that a session held, and says whether that leaves something to undo.
    pub(crate) fn release_all(&mut self, session: u32) -> bool {
        let held_candidate =
            self.global(Datastore::Candidate).is_some_and(|it| it.session == session);
        self.candidate_abandoned |= held_candidate;
        self.global.retain(|_, lock| lock.session != session);
        let before = self.partial.len();
        self.partial.retain(|_, lock| lock.session != session);
        if self.partial.len() < before {
            self.index();
        }
        held_candidate || self.confirming == Some(session)
    }

    /// Refuses a write to a datastore that a session other than `writer` has locked.
    pub(crate) fn check_global(
        &self,
        datastore: Datastore,
        writer: Option<u32>,
    ) -> Result<(), RpcError> {
        match self.global(datastore).map(|lock| lock.session).filter(|it| Some(*it) != writer) {
            Some(holder) => {
                Err(in_use(holder, format!("{datastore} is locked by session {holder}")))
            }
            None => Ok(()),
        }
    }

    /// Refuses a change to running that reaches what another session has partially locked.
    pub(crate) fn check_partial(
        &self,
        schema: &Schema,
        change: &Diff,
        writer: Option<u32>,
    ) -> Result<(), RpcError> {
        if self.partial().all(|lock| Some(lock.session) == writer) {
            return Ok(());
        }
        let conflict = change.walk(|path, _| match self.holders.get(&path[..]) {
            Some(holder) if Some(*holder) != writer => {
                let error = in_use(*holder, format!("session {holder} has locked this node"));
                ControlFlow::Break(error.with_app_tag("locked").at(schema, path))
            }
            held => ControlFlow::Continue(held.is_none()),
        });
        conflict.break_value().map_or(Ok(()), Err)
    }

    /// Refuses while a session other than `writer` holds any lock at all.
    pub(crate) fn check_none(&self, writer: Option<u32>) -> Result<(), RpcError> {
        Datastore::ALL
            .into_iter()
            .try_for_each(|datastore| self.check_global(datastore, writer))?;
        match self.partial().map(|lock| lock.session).find(|holder| Some(*holder) != writer) {
            Some(holder) => Err(in_use(holder, format!("session {holder} holds a partial lock"))),
            None => Ok(()),
        }
    }

    /// A deleted node leaves the scope of its lock (RFC 5717 section 2.4.1).
    pub(crate) fn forget_deleted(&mut self, change: &Diff) {
        let _ = change.walk(|path, change| {
            if change.new.is_none() && self.holders.remove(path).is_some() {
                self.partial.values_mut().for_each(|lock| _ = lock.nodes.remove(path));
            }
            match self.holders.is_empty() {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(change.old.is_some()),
            }
        });
    }

    fn index(&mut self) {
        let locks = self.partial.values();
        let held =
            locks.flat_map(|lock| lock.nodes.iter().map(|node| (node.clone(), lock.session)));
        self.holders = held.collect();
    }
}

fn prefixes(path: &[Step]) -> impl Iterator<Item = &[Step]> {
    (1..=path.len()).map(|length| &path[..length])
}

pub(crate) fn protocol(tag: ErrorTag, message: impl Into<String>) -> RpcError {
    RpcError::new(tag, message).with_type(ErrorType::Protocol)
}

/// `holder` is 0 if no session is in the way.
pub(crate) fn denied(holder: u32, message: impl Into<String>) -> RpcError {
    protocol(ErrorTag::LockDenied, message).with_info("session-id", holder.to_string())
}

fn in_use(holder: u32, message: String) -> RpcError {
    protocol(ErrorTag::InUse, message).with_info("session-id", holder.to_string())
}
