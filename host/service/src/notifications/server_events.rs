//! The server's own events as notifications: RFC 6470's, Yuma's older twins of them, the YANG
//! library's and those of plugins.

use std::collections::BTreeMap;
use std::sync::Arc;

use wasil_data::Path;
use wasil_datastore::{Commit, ConfirmEvent, Event, PluginEvent, SessionEnd};
use wasil_instrumentation::{Actor, Datastore, Notification, SessionInfo};
use wasil_yang::{NodeId, Schema};

use super::edit_records::edit_records;
use crate::branch_writer::BranchWriter;
use crate::capabilities::{library_capabilities, module_capability};

/// The names of the parameters that identify a session.
struct SessionLeaves([&'static str; 3]);

const IETF: SessionLeaves = SessionLeaves(["username", "session-id", "source-host"]);
const YUMA: SessionLeaves = SessionLeaves(["userName", "sessionId", "remoteHost"]);

impl SessionLeaves {
    fn put(&self, branch: &mut BranchWriter<'_>, session: &SessionInfo) {
        let [user, id, host] = self.0;
        branch.leaf(user, &session.user).leaf(id, session.id).optional(host, session.source_host);
    }

    fn changed_by(&self, branch: &mut BranchWriter<'_>, by: &Actor) {
        branch.container("changed-by", |branch| match by.session() {
            Some(session) => self.put(branch, session),
            None => _ = branch.leaf("server", ""),
        });
    }
}

/// A notification that is ready for the stream.
pub(super) struct Announcement {
    pub notification: Notification,
    /// The standard notification that this one repeats in Yuma's form.
    pub repeats: Option<NodeId>,
}

/// A notification of a built-in module. None if a deviation has removed it.
pub(crate) fn built_in_notification(
    schema: &Arc<Schema>,
    path: &str,
    fill: impl FnOnce(&mut BranchWriter<'_>),
) -> Option<Notification> {
    let definition = schema.find(path)?;
    Some(Notification::new(schema, Path::of(definition), BranchWriter::build(definition, fill)))
}

/// The notifications that tell of `event`.
pub(super) fn announcements(event: &Event, schema: &Arc<Schema>) -> Vec<Announcement> {
    let schema = match event {
        Event::Commit(commit) => &commit.schema,
        _ => schema,
    };
    let mut out = Announcements { schema, all: Vec::new() };
    match event {
        Event::Startup { source } => {
            out.add("/yuma-system:sysStartup", |it| {
                _ = it.optional("startupSource", source.as_ref())
            });
        }
        Event::SessionStart(session) => {
            out.add("/ietf-netconf-notifications:netconf-session-start", |it| {
                IETF.put(it, session)
            });
            out.repeat("/yuma-system:sysSessionStart", |it| YUMA.put(it, session));
        }
        Event::SessionEnd(session, reason) => out.session_end(session, *reason),
        Event::Commit(commit) => out.config_change(commit),
        Event::ModulesChanged { by, before, after, library_id } => {
            out.capability_change(by, before, after, library_id)
        }
        Event::Notification(it) => {
            out.all.push(Announcement { notification: it.clone(), repeats: None })
        }
        Event::ConfirmedCommit { by, event } => out.confirmed_commit(by, *event),
        Event::Plugin { name, event } => out.plugin(name, event),
    }
    out.all
}

struct Announcements<'a> {
    schema: &'a Arc<Schema>,
    all: Vec<Announcement>,
}

impl Announcements<'_> {
    fn add(&mut self, path: &str, fill: impl FnOnce(&mut BranchWriter<'_>)) {
        let notification = built_in_notification(self.schema, path, fill);
        self.all
            .extend(notification.map(|notification| Announcement { notification, repeats: None }));
    }

    /// Adds Yuma's form of the notification before.
    fn repeat(&mut self, path: &str, fill: impl FnOnce(&mut BranchWriter<'_>)) {
        let repeats = self.all.last().map(|standard| standard.notification.path.id());
        let twin = built_in_notification(self.schema, path, fill);
        self.all.extend(twin.map(|notification| Announcement { notification, repeats }));
    }

    fn session_end(&mut self, session: &SessionInfo, reason: SessionEnd) {
        let killer = match reason {
            SessionEnd::Killed { by } => Some(by),
            _ => None,
        };
        self.add("/ietf-netconf-notifications:netconf-session-end", |it| {
            IETF.put(it, session);
            it.optional("killed-by", killer).leaf("termination-reason", reason.as_str());
        });
        self.repeat("/yuma-system:sysSessionEnd", |it| {
            YUMA.put(it, session);
            it.optional("killedBy", killer).leaf("terminationReason", reason.as_str());
        });
    }

    fn config_change(&mut self, commit: &Commit) {
        let Commit { committer: by, datastore, schema, diff, .. } = commit;
        let records = edit_records(schema, diff);
        let records: Vec<_> =
            records.iter().map(|it| (it.target.to_value(schema), it.operation)).collect();
        let put_edits = |branch: &mut BranchWriter<'_>| {
            for (target, operation) in &records {
                branch.entry("edit", |it| {
                    target
                        .iter()
                        .fold(it, |it, target| it.value("target", target))
                        .leaf("operation", operation);
                });
            }
        };
        self.add("/ietf-netconf-notifications:netconf-config-change", |it| {
            IETF.changed_by(it, by);
            put_edits(it.leaf("datastore", datastore).leaves("plugin", commit.plugins()));
        });
        if let (Some(session), Datastore::Running) = (by.session(), datastore) {
            self.repeat("/yuma-system:sysConfigChange", |it| {
                YUMA.put(it, session);
                put_edits(it);
            });
        }
    }

    fn capability_change(&mut self, by: &Actor, before: &Schema, after: &Schema, id: &str) {
        let by_name = |schema: &Schema| -> BTreeMap<_, _> {
            let modules = schema.implemented_modules();
            modules.map(|it| (it.name.clone(), module_capability(schema, it))).collect()
        };
        let (old, new) = (by_name(before), by_name(after));
        let added = || new.iter().filter(|it| !old.contains_key(it.0)).map(|it| it.1);
        let deleted = || old.iter().filter(|it| !new.contains_key(it.0)).map(|it| it.1);
        let modified = new.iter().filter(|it| old.get(it.0).is_some_and(|old| old != it.1));
        let library = library_capabilities(id);
        self.add("/ietf-netconf-notifications:netconf-capability-change", |it| {
            IETF.changed_by(it, by);
            it.leaves("added-capability", added()).leaves("deleted-capability", deleted());
            it.leaves("modified-capability", modified.map(|it| it.1).chain(&library));
        });
        self.repeat("/yuma-system:sysCapabilityChange", |it| {
            YUMA.changed_by(it, by);
            it.leaves("added-capability", added()).leaves("deleted-capability", deleted());
        });
        self.add("/ietf-yang-library:yang-library-update", |it| _ = it.leaf("content-id", id));
        self.add("/ietf-yang-library:yang-library-change", |it| _ = it.leaf("module-set-id", id));
    }

    fn confirmed_commit(&mut self, by: &Actor, event: ConfirmEvent) {
        let timeout = match event {
            ConfirmEvent::Start(timeout) | ConfirmEvent::Extend(timeout) => Some(timeout.as_secs()),
            _ => None,
        };
        self.add("/ietf-netconf-notifications:netconf-confirmed-commit", |it| {
            match by.session() {
                _ if event == ConfirmEvent::Timeout => {}
                Some(session) => IETF.put(it, session),
                None => _ = it.leaf("username", "").leaf("session-id", 0),
            }
            it.leaf("confirm-event", event.as_str()).optional("timeout", timeout);
        });
        self.repeat("/yuma-system:sysConfirmedCommit", |it| {
            by.session().inspect(|session| YUMA.put(it, session));
            it.leaf("confirmEvent", event.as_str());
        });
    }

    fn plugin(&mut self, name: &str, event: &PluginEvent) {
        let (path, cause) = match event {
            PluginEvent::Failed { cause } => ("/wasil-system:plugin-failed", Some(cause)),
            PluginEvent::Restarted => ("/wasil-system:plugin-restarted", None),
            PluginEvent::Quarantined { cause } => ("/wasil-system:plugin-quarantined", Some(cause)),
            PluginEvent::DeviceMayDiffer { cause, places } => {
                return self.add("/wasil-system:device-may-differ", |it| {
                    it.leaf("name", name).leaf("cause", cause).leaves("may-differ", places);
                });
            }
            PluginEvent::SubagentConnected => ("/wasil-system:subagent-connected", None),
            PluginEvent::SubagentDisconnected { cause } => {
                ("/wasil-system:subagent-disconnected", Some(cause))
            }
        };
        self.add(path, |it| _ = it.leaf("name", name).optional("cause", cause));
    }
}
