//! The audit log: who changed what, one line for each node, and who was refused.
//!
//! The lines are `tracing` events with the target `audit`. They hold paths and never values, and
//! whatever a user chose is quoted, so that it cannot forge a line.

use std::fmt;

use itertools::Itertools;
use tracing::Level;
use wasil_data::RpcError;
use wasil_yang::Schema;

use super::server::{confirmation, operation, termination};
use crate::{Actor, ServerEvent, SessionInfo};

macro_rules! audit {
    ($($line:tt)*) => { tracing::info!(target: "audit", $($line)*) };
}

pub(super) fn record(event: &ServerEvent) {
    if !tracing::enabled!(target: "audit", Level::INFO) {
        return;
    }
    match event {
        ServerEvent::SessionStart(session) => audit!("{} login", User(session)),
        ServerEvent::SessionEnd(session, reason) => {
            audit!("{} logout {}", User(session), termination(*reason));
        }
        ServerEvent::ConfigChange { by, plugins, datastore, schema, diff } => {
            let helpers: String =
                plugins.iter().map(|name| format!(" with-plugin={name:?}")).collect();
            for (path, change) in diff.flatten() {
                let (operation, path) = (operation(&change), path.to_text(schema));
                audit!("{}{helpers} {operation} {datastore} {path:?}", Who(by));
            }
        }
        ServerEvent::CapabilityChange { by, before, after } => {
            let (old, new) = (modules(before), modules(after));
            new.iter()
                .filter(|it| !old.contains(it))
                .for_each(|it| audit!("{} load {it}", Who(by)));
            old.iter()
                .filter(|it| !new.contains(it))
                .for_each(|it| audit!("{} unload {it}", Who(by)));
        }
        ServerEvent::ConfirmedCommit { by, event } => {
            audit!("{} confirmed-commit {}", Who(by), confirmation(*event));
        }
        ServerEvent::Startup { .. } | ServerEvent::Plugin { .. } => {}
    }
}

/// One of the server's own operations that is denied by default has been carried out.
pub(crate) fn privileged(session: &SessionInfo, operation: &str, argument: Option<&str>) {
    let argument = argument.map(|argument| format!(" {argument:?}")).unwrap_or_default();
    audit!("{} invoke {operation}{argument}", User(session));
}

pub(crate) fn denial(session: &SessionInfo, error: &RpcError) {
    audit!("{} denied {:?}", User(session), error.path.as_ref().map_or("/", |path| &path.text));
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
