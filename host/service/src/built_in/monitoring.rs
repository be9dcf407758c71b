//! What the server says of its own work: RFC 6022, NACM's counters and the stream list.

use std::sync::atomic::Ordering;

use futures::FutureExt;
use itertools::Itertools;
use wasil_data::{Path, meter};
use wasil_datastore::PartialLock;
use wasil_instrumentation::{Datastore, Transport};

use super::get_schema::{get_schema, version};
use super::registry::{Registry, StateContext};
use crate::branch_writer::BranchWriter;
use crate::capabilities::capabilities;
use crate::notifications::STREAM;
use crate::sessions::counters;

const COUNTERS: [&str; 4] = ["in-rpcs", "in-bad-rpcs", "out-rpc-errors", "out-notifications"];

pub(super) fn register(registry: &mut Registry) {
    registry.on_state("/ietf-netconf-monitoring:netconf-state/capabilities", capability_list);
    registry.on_state("/ietf-netconf-monitoring:netconf-state/datastores", datastores);
    registry.on_state("/ietf-netconf-monitoring:netconf-state/schemas", schemas);
    registry.on_state("/ietf-netconf-monitoring:netconf-state/sessions", sessions);
    registry.on_state("/ietf-netconf-monitoring:netconf-state/statistics", statistics);
    registry.on_state("/ietf-netconf-acm:nacm", denials);
    registry.on_state("/nc-notifications:netconf/streams", streams);
    registry.on_operation("/ietf-netconf-monitoring:get-schema", |call| get_schema(call).boxed());
}

fn put_counters(branch: &mut BranchWriter<'_>, counts: [u32; 4]) {
    COUNTERS.iter().zip(counts).for_each(|(name, count)| _ = branch.leaf(name, count));
}

fn capability_list(
    branch: &mut BranchWriter<'_>,
    StateContext { service, snapshot, .. }: StateContext<'_>,
) {
    branch.leaves("capability", capabilities(snapshot, service.config.read.default_style));
}

fn datastores(branch: &mut BranchWriter<'_>, context: StateContext<'_>) {
    let locks = &context.snapshot.locks;
    for datastore in Datastore::ALL.into_iter().filter(|&it| context.service.config.engine.has(it))
    {
        // The locks of a session that has ended stop nobody, though no writer may have freed them yet.
        let global = locks.global(datastore).filter(|lock| !lock.session.has_ended());
        let partial = locks.partial.iter().filter(|lock| !lock.session.has_ended());
        let partial: Vec<_> = partial.filter(|_| datastore == Datastore::Running).collect();
        let put_locks = |branch: &mut BranchWriter<'_>| {
            if let Some(lock) = global {
                branch.container("global-lock", |it| {
                    it.leaf("locked-by-session", lock.session.id).time("locked-time", lock.since);
                });
            }
            let nodes = locks
                .partial
                .nodes()
                .take_while(|_| !partial.is_empty() && meter::spend(1).is_ok());
            let nodes = nodes.map(|(node, lock)| (lock, node)).into_group_map();
            for lock in &partial {
                let nodes = nodes.get(&lock.id).map_or(&[][..], Vec::as_slice);
                branch.entry("partial-lock", |it| partial_lock(it, lock, nodes, context));
            }
        };
        branch.entry("datastore", |entry| {
            entry.leaf("name", datastore);
            if global.is_some() || !partial.is_empty() {
                entry.container("locks", put_locks);
            }
        });
    }
}

fn partial_lock(
    branch: &mut BranchWriter<'_>,
    lock: &PartialLock,
    nodes: &[&Path],
    context: StateContext<'_>,
) {
    branch.leaf("lock-id", lock.id).leaf("locked-by-session", lock.session.id);
    branch.time("locked-time", lock.since);
    let readable: Vec<_> = nodes.iter().filter(|it| context.permissions.may_read(it)).collect();
    // The expressions may name what the reader may not see.
    if readable.len() == nodes.len() {
        branch.leaves("select", &lock.select);
    }
    for node in readable.iter().filter_map(|path| path.to_value(&context.snapshot.schema)) {
        branch.value("locked-node", &node);
    }
}

fn schemas(branch: &mut BranchWriter<'_>, StateContext { snapshot, .. }: StateContext<'_>) {
    for module in snapshot.schema.modules() {
        for (source, format) in module.sources().iter().cartesian_product(["yang", "yin"]) {
            branch.entry("schema", |it| {
                it.leaf("identifier", source.name()).leaf("version", version(source));
                it.leaf("format", format).leaf("namespace", &module.namespace);
                it.leaf("location", "NETCONF");
            });
        }
    }
}

fn sessions(branch: &mut BranchWriter<'_>, StateContext { service, .. }: StateContext<'_>) {
    let sessions = service.sessions.lock().all();
    for session in sessions {
        let transport = match session.transport {
            Transport::Ssh => "netconf-ssh",
            Transport::Local => "wasil-system:netconf-local",
        };
        branch.entry("session", |it| {
            it.leaf("session-id", session.id).leaf("transport", transport);
            it.leaf("username", &session.user).optional("source-host", session.source_host);
            put_counters(it.time("login-time", session.login_time), counters(&session));
        });
    }
}

fn statistics(branch: &mut BranchWriter<'_>, StateContext { service, .. }: StateContext<'_>) {
    let statistics = service.sessions.lock().statistics();
    branch.time("netconf-start-time", service.stream.created);
    branch.leaf("in-sessions", statistics.sessions).leaf("in-bad-hellos", statistics.bad_hellos);
    put_counters(branch.leaf("dropped-sessions", statistics.dropped), statistics.totals);
}

fn denials(branch: &mut BranchWriter<'_>, StateContext { service, .. }: StateContext<'_>) {
    let denials = &service.access.denials;
    branch.leaf("denied-operations", denials.operations.load(Ordering::Relaxed));
    branch.leaf("denied-data-writes", denials.writes.load(Ordering::Relaxed));
    branch.leaf("denied-notifications", denials.notifications.load(Ordering::Relaxed));
}

fn streams(branch: &mut BranchWriter<'_>, StateContext { service, .. }: StateContext<'_>) {
    let (created, replays) = (service.stream.created, service.stream.supports_replay());
    branch.entry("stream", |it| {
        it.leaf("name", STREAM)
            .leaf("description", "Every notification of the server and its plugins");
        it.leaf("replaySupport", replays)
            .optional("replayLogCreationTime", replays.then_some(created))
            .optional("replayLogAgedTime", service.stream.aged());
    });
}
