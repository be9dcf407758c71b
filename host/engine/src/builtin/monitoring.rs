//! What the server says of its own work: RFC 6022, NACM's counters and the stream list.

use std::sync::atomic::Ordering;

use itertools::Itertools;

use super::get_schema::version;
use super::{Draft, Scene};
use crate::events::STREAM;
use crate::{Datastore, PartialLock, SessionEnd, SessionInfo, Transport};

const COUNTERS: [&str; 4] = ["in-rpcs", "in-bad-rpcs", "out-rpc-errors", "out-notifications"];

/// The counters wrap, as `counter32` does.
#[derive(Clone, Copy, Default)]
pub(super) struct Statistics {
    sessions: u32,
    bad_hellos: u32,
    dropped: u32,
    /// The sum of [`COUNTERS`] over the sessions that have been counted.
    totals: [u32; 4],
}

impl Statistics {
    pub fn count_start(&mut self) {
        self.sessions = self.sessions.wrapping_add(1);
    }

    pub fn count_end(&mut self, session: &SessionInfo, reason: SessionEnd) {
        match reason {
            SessionEnd::Closed | SessionEnd::Killed { .. } => {}
            SessionEnd::BadHello => self.bad_hellos = self.bad_hellos.wrapping_add(1),
            SessionEnd::Dropped | SessionEnd::Timeout | SessionEnd::Other => {
                self.dropped = self.dropped.wrapping_add(1);
            }
        }
        self.add(session);
    }

    fn add(&mut self, session: &SessionInfo) {
        for (total, count) in self.totals.iter_mut().zip(counters(session)) {
            *total = total.wrapping_add(count);
        }
    }
}

fn counters(session: &SessionInfo) -> [u32; 4] {
    let it = &session.counters;
    [&it.in_rpcs, &it.in_bad_rpcs, &it.out_rpc_errors, &it.out_notifications]
        .map(|counter| counter.load(Ordering::Relaxed))
}

fn put_counters(draft: &mut Draft<'_>, counts: [u32; 4]) {
    COUNTERS.iter().zip(counts).for_each(|(name, count)| _ = draft.leaf(name, count));
}

pub(super) fn capabilities(draft: &mut Draft<'_>, Scene { engine, snapshot, .. }: Scene<'_>) {
    draft.leaves("capability", engine.capabilities(snapshot));
}

pub(super) fn datastores(draft: &mut Draft<'_>, scene: Scene<'_>) {
    let engine = scene.engine;
    let locks = engine.locks();
    for datastore in Datastore::ALL.into_iter().filter(|&it| engine.has(it)) {
        let partial: Vec<_> = locks.partial().filter(|_| datastore == Datastore::Running).collect();
        let put_locks = |draft: &mut Draft<'_>| {
            if let Some(lock) = locks.global(datastore) {
                draft.container("global-lock", |it| {
                    it.leaf("locked-by-session", lock.session).time("locked-time", lock.since);
                });
            }
            for lock in &partial {
                draft.entry("partial-lock", |it| partial_lock(it, lock, scene));
            }
        };
        draft.entry("datastore", |entry| {
            entry.leaf("name", datastore);
            if locks.global(datastore).is_some() || !partial.is_empty() {
                entry.container("locks", put_locks);
            }
        });
    }
}

fn partial_lock(draft: &mut Draft<'_>, lock: &PartialLock, scene: Scene<'_>) {
    draft.leaf("lock-id", lock.id).leaf("locked-by-session", lock.session);
    draft.time("locked-time", lock.since);
    let readable: Vec<_> = lock.nodes.iter().filter(|it| scene.permissions.may_read(it)).collect();
    // The expressions may name what the reader may not see.
    if readable.len() == lock.nodes.len() {
        draft.leaves("select", &lock.select);
    }
    for node in readable.iter().filter_map(|path| path.to_value(&scene.snapshot.schema)) {
        draft.value("locked-node", &node);
    }
}

pub(super) fn schemas(draft: &mut Draft<'_>, Scene { snapshot, .. }: Scene<'_>) {
    for module in snapshot.schema.modules() {
        for (source, format) in module.sources().iter().cartesian_product(["yang", "yin"]) {
            draft.entry("schema", |it| {
                it.leaf("identifier", source.name()).leaf("version", version(source));
                it.leaf("format", format).leaf("namespace", &module.namespace);
                it.leaf("location", "NETCONF");
            });
        }
    }
}

pub(super) fn sessions(draft: &mut Draft<'_>, Scene { engine, .. }: Scene<'_>) {
    for session in engine.sessions() {
        let transport = match session.transport {
            Transport::Ssh => "netconf-ssh",
            Transport::Local => "wasil-system:netconf-local",
        };
        draft.entry("session", |it| {
            it.leaf("session-id", session.id).leaf("transport", transport);
            it.leaf("username", &session.user).optional("source-host", session.source_host);
            put_counters(it.time("login-time", session.login_time), counters(&session));
        });
    }
}

pub(super) fn statistics(draft: &mut Draft<'_>, Scene { engine, .. }: Scene<'_>) {
    let mut statistics = *engine.builtin.statistics.lock();
    engine.sessions().iter().for_each(|session| statistics.add(session));
    draft.time("netconf-start-time", engine.events.created);
    draft.leaf("in-sessions", statistics.sessions).leaf("in-bad-hellos", statistics.bad_hellos);
    put_counters(draft.leaf("dropped-sessions", statistics.dropped), statistics.totals);
}

pub(super) fn denials(draft: &mut Draft<'_>, Scene { engine, .. }: Scene<'_>) {
    let denials = &engine.access.denials;
    draft.leaf("denied-operations", denials.operations.load(Ordering::Relaxed));
    draft.leaf("denied-data-writes", denials.writes.load(Ordering::Relaxed));
    draft.leaf("denied-notifications", denials.notifications.load(Ordering::Relaxed));
}

pub(super) fn streams(draft: &mut Draft<'_>, Scene { engine, .. }: Scene<'_>) {
    let (created, replays) = (engine.events.created, engine.events.supports_replay());
    draft.entry("stream", |it| {
        it.leaf("name", STREAM)
            .leaf("description", "Every notification of the server and its plugins");
        it.leaf("replaySupport", replays)
            .optional("replayLogCreationTime", replays.then_some(created));
    });
}
