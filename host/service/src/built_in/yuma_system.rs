//! `yuma-system`: what the server says of itself, `load`, and the operations on its process.

use std::time::SystemTime;

use futures::FutureExt;
use wasil_data::RequestResult;
use wasil_data::xml::{self, Element};
use wasil_engine::Load;
use wasil_store::BootFrom;

use super::registry::{BuiltInCall, BuiltInReply, Registry, StateContext};
use crate::branch_writer::BranchWriter;
use crate::service::Exit;

/// The namespace of `netconfd.yang`, whose leaves are the flags.
const FLAGS_NAMESPACE: &str = "http://yuma123.org/ns/netconfd";

pub(super) fn register(registry: &mut Registry) {
    registry.on_state("/yuma-system:system", state);
    registry.on_operation("/yuma-system:load", |call| load_module(call, false).boxed());
    registry.on_operation("/yuma-system:no-op", |_| async { Ok(BuiltInReply::default()) }.boxed());
    registry.on_operation("/yuma-system:restart", |call| exit(call, Exit::Restart).boxed());
    registry.on_operation("/yuma-system:shutdown", |call| exit(call, Exit::Shutdown).boxed());
    registry.on_operation("/yuma-system:set-log-level", |call| set_log_level(call).boxed());
}

fn state(branch: &mut BranchWriter<'_>, StateContext { service, .. }: StateContext<'_>) {
    let (config, host) = (&service.config.start, rustix::system::uname());
    let startup_source = match config.boot_from {
        BootFrom::Saved => "startup",
        BootFrom::Factory => "factory-startup",
        BootFrom::Nothing => "no-startup",
    };
    let flags = config.settings.iter().filter(|(name, _)| xml::is_name(name));
    let flags = flags.map(|(name, value)| Element::new(FLAGS_NAMESPACE, name).with_text(value));
    branch
        .leaf("sysName", host.nodename().to_string_lossy())
        .time("sysCurrentDateTime", SystemTime::now())
        .time("sysBootDateTime", service.stream.created)
        .leaf("sysLogLevel", service.log_level.borrow().as_str())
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

/// Serves `load`, and `load-bundle`, which has the same parameters and no output.
pub(super) async fn load_module(
    call: BuiltInCall<'_>,
    bundle: bool,
) -> RequestResult<BuiltInReply> {
    let input = call.input;
    let features: Vec<_> = input.texts("feature").map(str::to_owned).collect();
    let is_choosy = !features.is_empty() || input.given("no-features").is_some();
    let request = Load {
        name: call.subject().unwrap_or_default().to_owned(),
        revision: input.text("revision").map(str::to_owned),
        bundle,
        features: is_choosy.then_some(features),
        deviations: input.texts("deviation").map(str::to_owned).collect(),
        config: input.any("config").cloned(),
    };
    let revision = call.principal.load(request).await?.filter(|_| !bundle);
    call.audited(call.reply(|it| _ = it.optional("mod-revision", revision)))
}

async fn exit(call: BuiltInCall<'_>, exit: Exit) -> RequestResult<BuiltInReply> {
    call.audited(BuiltInReply { exit: Some(exit), ..BuiltInReply::default() })
}

async fn set_log_level(call: BuiltInCall<'_>) -> RequestResult<BuiltInReply> {
    call.principal.service.log_level.send_replace(call.subject().unwrap_or_default().to_owned());
    call.audited(BuiltInReply::default())
}
