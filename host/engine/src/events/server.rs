//! The server's own events as notifications: RFC 6470's, Yuma's older twins of them, the YANG
//! library's and those of plugins.

use std::collections::BTreeMap;
use std::sync::Arc;

use wasil_data::{Change, ChangeKind, Diff, Path, is_password};
use wasil_yang::Schema;

use super::Notification;
use crate::builtin::{self, Draft};
use crate::{
    Actor, ConfirmEvent, Datastore, Engine, PluginEvent, ServerEvent, SessionEnd, SessionInfo,
};

/// Where more children of one node change than this, the edit record names that node instead.
const MAX_EDITS: usize = 1000;

/// The names of the parameters that identify a session.
struct SessionLeaves([&'static str; 3]);

const IETF: SessionLeaves = SessionLeaves(["username", "session-id", "source-host"]);
const YUMA: SessionLeaves = SessionLeaves(["userName", "sessionId", "remoteHost"]);

impl SessionLeaves {
    fn put(&self, draft: &mut Draft<'_>, session: &SessionInfo) {
        let [user, id, host] = self.0;
        draft.leaf(user, &session.user).leaf(id, session.id).optional(host, session.source_host);
    }

    fn changed_by(&self, draft: &mut Draft<'_>, by: &Actor) {
        draft.container("changed-by", |draft| match by.session() {
            Some(session) => self.put(draft, session),
            None => _ = draft.leaf("server", ""),
        });
    }
}

pub(super) fn notifications(engine: &Engine, event: &ServerEvent) -> Vec<Notification> {
    let snapshot = engine.snapshot();
    let schema = match event {
        ServerEvent::ConfigChange { schema, .. } => schema,
        _ => &snapshot.schema,
    };
    let mut out = Announcements { schema, all: Vec::new() };
    match event {
        ServerEvent::Startup { source } => {
            out.add("/yuma-system:sysStartup", |it| {
                _ = it.optional("startupSource", source.as_ref())
            });
        }
        ServerEvent::SessionStart(session) => {
            out.add("/ietf-netconf-notifications:netconf-session-start", |it| {
                IETF.put(it, session)
            });
            out.repeat("/yuma-system:sysSessionStart", |it| YUMA.put(it, session));
        }
        ServerEvent::SessionEnd(session, reason) => out.session_end(session, *reason),
        ServerEvent::ConfigChange { by, plugins, datastore, diff, .. } => {
            out.config_change(by, plugins, *datastore, diff);
        }
        ServerEvent::CapabilityChange { by, before, after } => {
            out.capability_change(by, before, after, snapshot.modules.id());
        }
        ServerEvent::ConfirmedCommit { by, event } => out.confirmed_commit(by, *event),
        ServerEvent::Plugin { name, event } => out.plugin(name, event),
    }
    out.all
}

struct Announcements<'a> {
    schema: &'a Arc<Schema>,
    all: Vec<Notification>,
}

impl Announcements<'_> {
    fn add(&mut self, path: &str, fill: impl FnOnce(&mut Draft<'_>)) {
        self.all.extend(Notification::draft(self.schema, path, fill));
    }

    /// Adds Yuma's form of the notification before.
    fn repeat(&mut self, path: &str, fill: impl FnOnce(&mut Draft<'_>)) {
        let repeats = self.all.last().map(|standard| standard.path.id());
        let twin = Notification::draft(self.schema, path, fill);
        self.all.extend(twin.map(|twin| Notification { repeats, ..twin }));
    }

    fn session_end(&mut self, session: &SessionInfo, reason: SessionEnd) {
        let killer = match reason {
            SessionEnd::Killed { by } => Some(by),
            _ => None,
        };
        self.add("/ietf-netconf-notifications:netconf-session-end", |it| {
            IETF.put(it, session);
            it.optional("killed-by", killer).leaf("termination-reason", termination(reason));
        });
        self.repeat("/yuma-system:sysSessionEnd", |it| {
            YUMA.put(it, session);
            it.optional("killedBy", killer).leaf("terminationReason", termination(reason));
        });
    }

    fn config_change(
        &mut self,
        by: &Actor,
        plugins: &[Arc<str>],
        datastore: Datastore,
        diff: &Diff,
    ) {
        let mut edits = Vec::new();
        collect_edits(self.schema, &mut Path::root(), diff.changes(), &mut edits);
        if edits.is_empty() {
            return;
        }
        let schema = self.schema;
        let targets: Vec<_> =
            edits.iter().filter_map(|(path, it)| Some((path.to_value(schema)?, it))).collect();
        let put_edits = |draft: &mut Draft<'_>| {
            for (target, operation) in &targets {
                draft.entry("edit", |it| {
                    _ = it.value("target", target).leaf("operation", operation)
                });
            }
        };
        self.add("/ietf-netconf-notifications:netconf-config-change", |it| {
            IETF.changed_by(it, by);
            put_edits(it.leaf("datastore", datastore).leaves("plugin", plugins));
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
            modules.map(|it| (it.name.clone(), builtin::module_capability(schema, it))).collect()
        };
        let (old, new) = (by_name(before), by_name(after));
        let added = || new.iter().filter(|it| !old.contains_key(it.0)).map(|it| it.1);
        let deleted = || old.iter().filter(|it| !new.contains_key(it.0)).map(|it| it.1);
        let modified = new.iter().filter(|it| old.get(it.0).is_some_and(|old| old != it.1));
        let library = builtin::library_capabilities(id);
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
            it.leaf("confirm-event", confirmation(event)).optional("timeout", timeout);
        });
        self.repeat("/yuma-system:sysConfirmedCommit", |it| {
            by.session().inspect(|session| YUMA.put(it, session));
            it.leaf("confirmEvent", confirmation(event));
        });
    }

    fn plugin(&mut self, name: &str, event: &PluginEvent) {
        let (path, cause) = match event {
            PluginEvent::Failed { cause } => ("/wasil-system:plugin-failed", Some(cause)),
            PluginEvent::Restarted => ("/wasil-system:plugin-restarted", None),
            PluginEvent::Quarantined { cause } => ("/wasil-system:plugin-quarantined", Some(cause)),
            PluginEvent::SubagentConnected => ("/wasil-system:subagent-connected", None),
            PluginEvent::SubagentDisconnected { cause } => {
                ("/wasil-system:subagent-disconnected", Some(cause))
            }
        };
        self.add(path, |it| _ = it.leaf("name", name).optional("cause", cause));
    }
}

/// The topmost changed nodes below `path`, each with its operation.
fn collect_edits(
    schema: &Schema,
    path: &mut Path,
    changes: Vec<Change>,
    edits: &mut Vec<(Path, &'static str)>,
) {
    // A key may be a password, or have both kinds of quote, which no XPath literal can hold.
    let is_nameless = |change: &Change| {
        let (node, Some(key)) = (schema.node(change.step.id), &change.step.key) else {
            return false;
        };
        let mut texts = key.iter().filter_map(|value| value.as_str());
        is_password(node)
            || node.keys().any(is_password)
            || texts.any(|text| text.contains('\'') && text.contains('"'))
    };
    let before = edits.len();
    let mut is_too_much = changes.iter().any(is_nameless);
    for change in changes.iter().filter(|change| !is_nameless(change)) {
        is_too_much |= edits.len() - before >= MAX_EDITS;
        if is_too_much && !path.is_empty() {
            break;
        }
        path.push(change.step.clone());
        if change.is_direct() {
            edits.push((path.clone(), operation(change)));
        } else {
            collect_edits(schema, path, change.children(), edits);
        }
        path.pop();
    }
    if is_too_much && !path.is_empty() {
        edits.truncate(before);
        edits.push((path.clone(), "replace"));
    }
}

pub(super) fn operation(change: &Change) -> &'static str {
    match change.kind() {
        ChangeKind::Created => "create",
        ChangeKind::Deleted => "delete",
        ChangeKind::Modified => "replace",
    }
}

pub(super) fn termination(reason: SessionEnd) -> &'static str {
    match reason {
        SessionEnd::Closed => "closed",
        SessionEnd::Killed { .. } => "killed",
        SessionEnd::Dropped => "dropped",
        SessionEnd::Timeout => "timeout",
        SessionEnd::BadHello => "bad-hello",
        SessionEnd::Other => "other",
    }
}

pub(super) fn confirmation(event: ConfirmEvent) -> &'static str {
    match event {
        ConfirmEvent::Start(_) => "start",
        ConfirmEvent::Extend(_) => "extend",
        ConfirmEvent::Cancel => "cancel",
        ConfirmEvent::Timeout => "timeout",
        ConfirmEvent::Complete => "complete",
    }
}
