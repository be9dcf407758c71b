//! The audit log: who changed what, one line for each node, and who was refused.
//!
//! The lines are `tracing` events with the target `audit`. They hold paths and never values, and
//! whatever a user chose is quoted, so that it cannot forge a line.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use itertools::Itertools;
use tracing::Level;
use wasil_data::{ChangeKind, RpcError, excerpt};
use wasil_datastore::{Commit, Event, Listener, Snapshot};
use wasil_instrumentation::accounts::{Account, AccountHolder, Accounts};
use wasil_instrumentation::{Actor, SessionInfo};
use wasil_yang::Schema;

/// A longer path is cut, since its keys may have any length.
const MAX_PATH_BYTES: usize = 2048;

macro_rules! audit {
    ($($line:tt)*) => { tracing::info!(target: "audit", $($line)*) };
}

/// Writes the feed's events to the audit log.
pub(crate) struct AuditLog(pub Arc<Accounts>);

impl Listener for AuditLog {
    fn hear(&self, event: &Event, _now: &Snapshot) {
        if tracing::enabled!(target: "audit", Level::INFO) {
            record(event, &self.0);
        }
    }
}

fn record(event: &Event, accounts: &Accounts) {
    match event {
        Event::SessionStart(session) => audit!("{} login", User(session)),
        Event::SessionEnd(session, reason) => {
            audit!("{} logout {}", User(session), reason.as_str())
        }
        Event::Commit(commit) => record_commit(commit, accounts),
        Event::ModulesChanged { by, before, after, .. } => {
            let (old, new) = (modules(before), modules(after));
            new.iter()
                .filter(|it| !old.contains(it))
                .for_each(|it| audit!("{} load {it}", Who(by)));
            old.iter()
                .filter(|it| !new.contains(it))
                .for_each(|it| audit!("{} unload {it}", Who(by)));
        }
        Event::ConfirmedCommit { by, event } => {
            audit!("{} confirmed-commit {}", Who(by), event.as_str());
        }
        Event::Startup { .. } | Event::Plugin { .. } | Event::Notification(_) => {}
    }
}

/// A plugin can commit as often as it likes, so the lines for its commits are charged to its account.
fn record_commit(commit: &Commit, accounts: &Accounts) {
    let Commit { committer, datastore, schema, diff, .. } = commit;
    let payer = match committer {
        Actor::Plugin(name) => Some(accounts.of(AccountHolder::Plugin(Arc::clone(name)))),
        Actor::Server | Actor::Session(_) => None,
    };
    let helpers: String = commit.plugins().map(|name| format!(" with-plugin={name:?}")).collect();
    let _ = diff.walk(|path, change| {
        if change.is_direct() && payer.as_ref().is_none_or(|it| admit_line(it, Who(committer))) {
            let mut path = path.to_text(schema);
            if path.len() > MAX_PATH_BYTES {
                path.replace_range(path.floor_char_boundary(MAX_PATH_BYTES).., "…");
            }
            audit!("{}{helpers} {} {datastore} {path:?}", Who(committer), operation_name(change));
        }
        ControlFlow::<(), _>::Continue(!change.is_direct())
    });
}

/// Whether `account` may have another line. If it has lost some, that is recorded first.
fn admit_line(account: &Account, who: impl fmt::Display) -> bool {
    let left_out = account.admit_log_line();
    if let Some(count @ 1..) = left_out {
        audit!("{who} left-out {count}");
    }
    left_out.is_some()
}

/// One of the server's own operations that is denied by default has been carried out.
pub(crate) fn audit_operation(session: &SessionInfo, operation: &str, argument: Option<&str>) {
    let argument = argument.map(|argument| format!(" {argument:?}")).unwrap_or_default();
    audit!("{} invoke {operation}{argument}", User(session));
}

/// Anybody can be refused as often as they like, so these lines are charged to the user's account.
pub(crate) fn audit_denial(session: &SessionInfo, account: &Account, error: &RpcError) {
    if !admit_line(account, User(session)) {
        return;
    }
    audit!(
        "{} denied {:?}",
        User(session),
        excerpt(error.path.as_ref().map_or("/", |path| &path.text))
    );
}

/// What a change is called, here and in RFC 6470's notifications.
pub(crate) fn operation_name(change: &wasil_data::Change) -> &'static str {
    match change.kind() {
        ChangeKind::Created => "create",
        ChangeKind::Deleted => "delete",
        ChangeKind::Modified => "replace",
    }
}

fn modules(schema: &Schema) -> Vec<String> {
    let modules = schema.implemented_modules();
    modules.map(|module| std::iter::once(&module.name).chain(&module.revision).join("@")).collect()
}

struct User<'a>(&'a SessionInfo);

impl fmt::Display for User<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "user={:?} session={}", self.0.user, self.0.id)?;
        self.0.source_host.map_or(Ok(()), |host| write!(f, " host={host}"))
    }
}

struct Who<'a>(&'a Actor);

impl fmt::Display for Who<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Actor::Server => f.write_str("server"),
            Actor::Session(session) => User(session).fmt(f),
            Actor::Plugin(name) => write!(f, "plugin={name:?}"),
        }
    }
}
