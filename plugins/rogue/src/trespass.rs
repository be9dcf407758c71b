//! Misdeeds that lack a grant. The manifest asks for none of these, so none can be given.

use wasil_sdk::datastore::Snapshot;
use wasil_sdk::program::Command;
use wasil_sdk::wasi::sockets::network::IpAddressFamily;
use wasil_sdk::wasi::sockets::tcp_create_socket::create_tcp_socket;
use wasil_sdk::{Change, Datastore, Error, Registrar, Result, Tree, notify, submit};

use crate::Rogue;

const ACCESS_RULES: &str = "/ietf-netconf-acm:nacm";

/// What can be attempted only during `init`, and how that ended.
pub struct Registrations {
    hook: Result,
    system: Result,
}

impl Registrations {
    pub fn attempt(on: &mut Registrar<Rogue>) -> Self {
        Self {
            hook: on.set_hook(ACCESS_RULES, |_, _, _| Ok(())),
            system: on.system_boot(|_| Ok(()), |_| Ok(())),
        }
    }
}

/// None if `how` is not one of them.
pub fn attempt(how: &str, registrations: &Registrations) -> Option<Result> {
    let read = |path: &str| Snapshot::open(Datastore::Running)?.node(path).map(drop);
    Some(match how {
        "folder" => std::fs::read_dir("/").map(drop).map_err(lacking("folders")),
        "file" => std::fs::read("/proc/version").map(drop).map_err(lacking("files")),
        "network" => create_tcp_socket(IpAddressFamily::Ipv4).map(drop).map_err(lacking("network")),
        "program" => Command::new("true").output().map(drop),
        "read" => read("/yuma-system:system"),
        "secrets" => read(ACCESS_RULES),
        "edit" => submit([Change::remove(ACCESS_RULES)], |_: &mut Rogue, _| Ok(())),
        "hook" => registrations.hook.clone(),
        "system" => registrations.system.clone(),
        "impersonate" => notify("/wasil-system:plugin-restarted", Tree::new()),
        _ => return None,
    })
}

/// WASI's own errors do not speak of grants.
fn lacking<E: std::fmt::Display>(grant: &str) -> impl FnOnce(E) -> Error {
    move |error| Error::resource_denied(format!("no grant in {grant}: {error}"))
}
