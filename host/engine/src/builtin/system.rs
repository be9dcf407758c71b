//! `yuma-system` and the operations of `wasil-system`.

use std::time::SystemTime;

use wasil_data::xml::{self, Element};
use wasil_store::BootFrom;
use wasil_yang::Node;

use super::{Done, Draft, Fields, Scene};
use crate::events::audit;
use crate::{Exit, Load, Outcome, Session};

/// That of `netconfd.yang`, whose leaves are the flags.
const FLAGS_NAMESPACE: &str = "http://yuma123.org/ns/netconfd";

pub(super) fn state(draft: &mut Draft<'_>, Scene { engine, .. }: Scene<'_>) {
    let (config, host) = (&engine.config.builtin, rustix::system::uname());
    let startup_source = match config.boot_from {
        BootFrom::Saved => "startup",
        BootFrom::Factory => "factory-startup",
        BootFrom::Nothing => "no-startup",
    };
    let flags = config.settings.iter().filter(|(name, _)| xml::is_name(name));
    let flags = flags.map(|(name, value)| Element::new(FLAGS_NAMESPACE, name).with_text(value));
    draft
        .leaf("sysName", host.nodename().to_string_lossy())
        .time("sysCurrentDateTime", SystemTime::now())
        .time("sysBootDateTime", engine.events.created)
        .leaf("sysLogLevel", engine.builtin.log_level.borrow().as_str())
        .leaf("sysNetconfServerId", concat!("wasil ", env!("CARGO_PKG_VERSION")))
        .leaf("sysNetconfStartupSource", startup_source)
        .optional("sysNetconfStartupFilespec", config.startup_file.as_ref().map(|it| it.display()))
        .any("sysNetconfServerCLI", flags.fold(Element::new("", ""), Element::with_child))
        .container("uname", |it| {
            it.leaf("sysname", host.sysname().to_string_lossy())
                .leaf("release", host.release().to_string_lossy())
                .leaf("version", host.version().to_string_lossy())
                .leaf("machine", host.machine().to_string_lossy())
                .leaf("nodename", host.nodename().to_string_lossy());
        });
}

pub(super) fn backups(draft: &mut Draft<'_>, Scene { engine, .. }: Scene<'_>) {
    let backups = engine.backups().inspect_err(|error| tracing::warn!("listing backups: {error}"));
    for backup in backups.unwrap_or_default() {
        draft.entry("backup", |it| _ = it.leaf("name", &backup.name).time("time", backup.taken));
    }
}

pub(super) async fn invoke(session: &Session, rpc: Node<'_>, input: Fields<'_>) -> Outcome<Done> {
    let engine = session.engine();
    // Each operation that has parameters is about the first of them.
    let first = rpc.input().and_then(|input| input.data_children().next());
    let argument = first.and_then(|parameter| input.text(parameter.name()));
    let name = argument.unwrap_or_default();
    let revision = |revision: Option<String>| {
        Done::with_output(rpc, |it| _ = it.optional("mod-revision", revision))
    };
    let mut done = Done::default();
    match rpc.name() {
        "no-op" => return Ok(done),
        "cancel-subscription" => {
            engine.events.cancel(session.info().id);
            return Ok(done);
        }
        "load" => done = revision(session.load(load(name, false, input)).await?),
        "load-bundle" => _ = session.load(load(name, true, input)).await?,
        "unload" => session.unload(name, false).await?,
        "unload-bundle" => session.unload(name, true).await?,
        "upgrade" => done = revision(session.upgrade(name).await?),
        "backup" => session.backup(name, input.is_true("overwrite")).await?,
        "restore" => session.restore(name).await?,
        "delete-backup" => session.delete_backup(name).await?,
        "forget-subagent" => session.forget_subagent(name).await?,
        "set-log-level" => _ = engine.builtin.log_level.send_replace(name.to_owned()),
        "restart" => done.exit = Some(Exit::Restart),
        "shutdown" => done.exit = Some(Exit::Shutdown),
        _ => return Err(super::unsupported(rpc).into()),
    }
    audit::privileged(session.info(), rpc.name(), argument);
    Ok(done)
}

fn load(name: &str, bundle: bool, input: Fields<'_>) -> Load {
    let features: Vec<_> = input.texts("feature").map(str::to_owned).collect();
    let is_choosy = !features.is_empty() || input.given("no-features").is_some();
    Load {
        name: name.to_owned(),
        revision: input.text("revision").map(str::to_owned),
        bundle,
        features: is_choosy.then_some(features),
        deviations: input.texts("deviation").map(str::to_owned).collect(),
        config: input.any("config").cloned(),
    }
}
