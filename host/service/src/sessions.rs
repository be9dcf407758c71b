//! The sessions that are open, and what RFC 6022 counts of them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use wasil_data::RpcError;
use wasil_datastore::SessionEnd;
use wasil_instrumentation::SessionInfo;

/// How many sessions the superuser can open when other users have taken all that there are.
const SUPERUSER_SPARE: usize = 8;

/// One in this many places is kept for users who have few sessions, which is fewer than [`FEW`].
const SHARED_PART: usize = 16;
const FEW: usize = 2;

#[derive(Default)]
pub(crate) struct Sessions {
    open: BTreeMap<u32, Arc<SessionInfo>>,
    last_id: u32,
    /// The figures of the sessions that have ended.
    ended: Statistics,
}

/// The counters wrap, as `counter32` does.
#[derive(Clone, Copy, Default)]
pub(crate) struct Statistics {
    pub sessions: u32,
    pub bad_hellos: u32,
    pub dropped: u32,
    /// The sum of each of the sessions' [`counters`].
    pub totals: [u32; 4],
}

impl Sessions {
    /// Refuses a further session of `user`. Nobody can take so many that others cannot log in.
    pub fn check_room(&self, user: &str, is_superuser: bool, limit: usize) -> Result<(), RpcError> {
        let own = self.open.values().filter(|session| session.user == user).count();
        let room = match is_superuser {
            true if own < SUPERUSER_SPARE.min(limit) => usize::MAX,
            false if own >= FEW => limit - limit / SHARED_PART,
            _ => limit,
        };
        if self.open.len() < room {
            return Ok(());
        }
        let whose = if room < limit { " for a user who has several" } else { "" };
        Err(RpcError::resource_denied(format!(
            "{room} sessions are open, which is the limit{whose}"
        )))
    }

    /// Gives the session its id.
    pub fn open(&mut self, session: SessionInfo) -> Arc<SessionInfo> {
        let session = Arc::new(SessionInfo { id: self.next_id(), ..session });
        self.open.insert(session.id, Arc::clone(&session));
        session
    }

    /// None if it was not open.
    pub fn end(&mut self, id: u32, reason: SessionEnd) -> Option<Arc<SessionInfo>> {
        let (session, ended) = (self.open.remove(&id)?, &mut self.ended);
        match reason {
            SessionEnd::Closed | SessionEnd::Killed { .. } => {}
            SessionEnd::BadHello => ended.bad_hellos = ended.bad_hellos.wrapping_add(1),
            SessionEnd::Dropped | SessionEnd::Timeout | SessionEnd::Other => {
                ended.dropped = ended.dropped.wrapping_add(1)
            }
        }
        ended.add(&session);
        Some(session)
    }

    /// The open sessions, by id.
    pub fn all(&self) -> Vec<Arc<SessionInfo>> {
        self.open.values().cloned().collect()
    }

    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.ended;
        self.open.values().for_each(|session| statistics.add(session));
        statistics
    }

    fn next_id(&mut self) -> u32 {
        loop {
            self.last_id = self.last_id.checked_add(1).unwrap_or(1);
            if !self.open.contains_key(&self.last_id) {
                return self.last_id;
            }
        }
    }
}

impl Statistics {
    fn add(&mut self, session: &SessionInfo) {
        self.sessions = self.sessions.wrapping_add(1);
        for (total, count) in self.totals.iter_mut().zip(counters(session)) {
            *total = total.wrapping_add(count);
        }
    }
}

/// A session's `common-counters`, in the order of RFC 6022.
pub(crate) fn counters(session: &SessionInfo) -> [u32; 4] {
    let it = &session.counters;
    [&it.in_rpcs, &it.in_bad_rpcs, &it.out_rpc_errors, &it.out_notifications]
        .map(|counter| counter.load(Ordering::Relaxed))
}
