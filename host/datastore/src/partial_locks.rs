//! Locks on subtrees of running (RFC 5717).

use std::collections::BTreeSet;
use std::ops::Bound::{Included, Unbounded};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::SystemTime;

use imbl::OrdMap;
use wasil_data::{Diff, ErrorTag, Path, RpcError, Step};
use wasil_instrumentation::SessionInfo;
use wasil_instrumentation::accounts::Reservation;
use wasil_yang::Schema;

/// One `partial-lock` that was granted.
#[derive(Debug)]
pub struct PartialLock {
    pub id: u32,
    pub session: Arc<SessionInfo>,
    pub since: SystemTime,
    /// The expressions that selected its nodes.
    pub select: Vec<String>,
    _memory: Reservation,
}

/// All partial locks. A clone shares them, so a snapshot can hold this.
#[derive(Clone, Debug, Default)]
pub struct PartialLocks {
    locks: OrdMap<u32, Arc<PartialLock>>,
    /// The locks on each node, which are all of one session. Nodes below one another are neighbours here.
    nodes: OrdMap<Path, Vec<Arc<PartialLock>>>,
    last_id: u32,
}

/// How many bytes a lock on `nodes` keeps. Their keys are shared with running.
pub fn memory_for_partial_lock(select: &[String], nodes: &[&Path]) -> usize {
    const PER_ITEM: usize = 128;
    let texts = select.iter().map(String::len);
    texts.chain(nodes.iter().map(|node| size_of_val(&node[..]))).map(|size| PER_ITEM + size).sum()
}

impl PartialLocks {
    pub fn iter(&self) -> impl Iterator<Item = &PartialLock> {
        self.locks.values().map(|lock| &**lock)
    }

    /// Each locked node that still exists, with the id of each lock on it.
    pub fn nodes(&self) -> impl Iterator<Item = (&Path, u32)> {
        self.nodes.iter().flat_map(|(node, locks)| locks.iter().map(move |lock| (node, lock.id)))
    }

    /// Returns the new lock's id. `memory` is what [`memory_for_partial_lock`] asked for.
    pub fn lock(
        &mut self,
        by: &Arc<SessionInfo>,
        select: Vec<String>,
        nodes: &[&Path],
        memory: Reservation,
    ) -> Result<u32, RpcError> {
        if let Some(holder) = nodes.iter().find_map(|node| self.rival_around(node, by.id)) {
            return Err(lock_denied(
                holder,
                format!("session {holder} has locked some of those nodes"),
            ));
        }
        self.last_id = self.last_id.wrapping_add(1);
        let (id, session, since) = (self.last_id, Arc::clone(by), SystemTime::now());
        let lock = Arc::new(PartialLock { id, session, since, select, _memory: memory });
        for &node in nodes {
            self.nodes.entry(node.clone()).or_default().push(Arc::clone(&lock));
        }
        self.locks.insert(id, lock);
        Ok(id)
    }

    pub fn unlock(&mut self, id: u32, session: u32) -> Result<(), RpcError> {
        if self.locks.get(&id).is_none_or(|lock| lock.session.id != session) {
            let message = format!("this session holds no partial lock {id}");
            return Err(RpcError::protocol(ErrorTag::InvalidValue, message));
        }
        self.release(|lock| lock.id == id);
        Ok(())
    }

    pub(crate) fn release(&mut self, is_released: impl Fn(&PartialLock) -> bool) {
        let ids: BTreeSet<_> =
            self.iter().filter(|lock| is_released(lock)).map(|lock| lock.id).collect();
        if ids.is_empty() {
            return;
        }
        ids.iter().for_each(|id| drop(self.locks.remove(id)));
        let nodes = std::mem::take(&mut self.nodes).into_iter().filter_map(|(node, mut locks)| {
            locks.retain(|lock| !ids.contains(&lock.id));
            (!locks.is_empty()).then_some((node, locks))
        });
        self.nodes = nodes.collect();
    }

    /// Refuses a change to running that reaches what a session other than `writer` has locked.
    pub fn check(
        &self,
        schema: &Schema,
        change: &Diff,
        writer: Option<u32>,
    ) -> Result<(), RpcError> {
        if self.iter().all(|lock| Some(lock.session.id) == writer) {
            return Ok(());
        }
        let conflict = change.walk(|path, _| match self.holder_of(path) {
            Some(holder) if Some(holder) != writer => {
                let error = in_use(holder, format!("session {holder} has locked this node"));
                ControlFlow::Break(error.with_app_tag("locked").at(schema, path))
            }
            held => {
                ControlFlow::Continue(held.is_none() && self.at_or_below(path).next().is_some())
            }
        });
        conflict.break_value().map_or(Ok(()), Err)
    }

    /// A deleted node leaves the scope of its lock (RFC 5717 section 2.4.1).
    pub fn forget_deleted(&mut self, change: &Diff) {
        if self.nodes.is_empty() {
            return;
        }
        let _ = change.walk(|path, change| {
            if change.new.is_none() {
                self.nodes.remove(path);
            }
            ControlFlow::<(), _>::Continue(self.at_or_below(path).next().is_some())
        });
    }

    fn holder_of(&self, node: &[Step]) -> Option<u32> {
        Some(self.nodes.get(node)?.first()?.session.id)
    }

    /// The holders of the locked nodes in the subtree at `top`.
    fn at_or_below(&self, top: &[Step]) -> impl Iterator<Item = u32> {
        let from_top = self.nodes.range::<_, [Step]>((Included(top), Unbounded));
        let below = from_top.take_while(move |(node, _)| node.starts_with(top));
        below.filter_map(|(_, locks)| Some(locks.first()?.session.id))
    }

    /// A session other than `session` that holds a node at, above or below `node`.
    fn rival_around(&self, node: &[Step], session: u32) -> Option<u32> {
        let above = (1..node.len()).filter_map(|length| self.holder_of(&node[..length]));
        above.chain(self.at_or_below(node)).find(|holder| *holder != session)
    }
}

/// The refusal of a lock. `holder` is 0 if no session is in the way.
pub fn lock_denied(holder: u32, message: impl Into<String>) -> RpcError {
    RpcError::protocol(ErrorTag::LockDenied, message).with_info("session-id", holder.to_string())
}

pub(crate) fn in_use(holder: u32, message: String) -> RpcError {
    RpcError::protocol(ErrorTag::InUse, message).with_info("session-id", holder.to_string())
}
