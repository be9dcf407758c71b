//! From the settings to each crate's own configuration.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use clap::ValueEnum;
use wasil_data::WithDefaults;
use wasil_sandbox::{Policy, Sandbox, Size};
use wasil_service::{AccessMode, Gateway};
use wasil_store::BootFrom;
use wasil_subagent::Subagents;
use wasil_yang::Features;

use super::settings::{
    AccessControl, DefaultStyle, Flags, OnError, Paths, PluginReferences, Settings, Target,
    UnhandledOperations,
};
use super::{memory_limit, resident_memory, watcher};
use crate::places;

pub fn store(flags: &Flags, paths: &Paths) -> wasil_store::Config {
    wasil_store::Config {
        state_dir: paths.state_dir.clone(),
        startup_file: paths.startup_file.clone(),
        factory_file: paths.factory_file.clone(),
        boot_from: boot_from(flags),
        startup_error: on_error(flags.startup_error),
        prune_unknown: flags.startup_prune_ok,
        volatile: flags.no_nvstore,
    }
}

fn boot_from(flags: &Flags) -> BootFrom {
    match (flags.factory_startup, flags.no_startup) {
        // What was committed before a crash must come back.
        _ if watcher::follows_a_crash() => BootFrom::Saved,
        (true, _) => BootFrom::Factory,
        (_, true) => BootFrom::Nothing,
        _ => BootFrom::Saved,
    }
}

pub fn sandbox(settings: &Settings, paths: &Paths) -> anyhow::Result<Sandbox> {
    let flags = &settings.flags;
    // The checkpoint's older copies lie beside it, so its whole folder is private.
    let startup_folder = paths.startup_file.as_deref().map(std::path::absolute).transpose()?;
    let startup_folder = startup_folder.and_then(|file| Some(file.parent()?.to_owned()));
    let private_paths = [paths.state_dir.clone(), paths.socket.clone()]
        .into_iter()
        .chain(settings.sources.iter().cloned())
        .chain(startup_folder)
        .chain(
            [&paths.factory_file, &flags.password_file, &flags.url_dir]
                .into_iter()
                .flatten()
                .cloned(),
        );
    let read_only_paths = (paths.modpath.iter().chain(&flags.trusted_signers))
        .chain(flags.user.iter().map(|(_, keys)| keys))
        .chain([&flags.log, &flags.audit_log].into_iter().flatten());
    let config = wasil_sandbox::Config {
        run_path: paths.runpath.clone(),
        cache_dir: Some(paths.state_dir.join("cache")),
        stack: flags.plugin_stack,
        private_paths: private_paths.collect(),
        read_only_paths: read_only_paths.cloned().collect(),
        ..Default::default()
    };
    Ok(Sandbox::new(config, policy_as_it_is_now)?)
}

fn policy_as_it_is_now() -> Result<Policy, String> {
    let Settings { flags, tables, .. } =
        Settings::read(&super::arguments()).map_err(|error| format!("{error:#}"))?;
    let (trusted_signers, revoked) = (flags.trusted_signers, flags.revoked_plugin);
    Ok(Policy { plugins: tables.plugin, trusted_signers, revoked, grant_all: false })
}

pub async fn subagents(gateway: Gateway, flags: &Flags, paths: &Paths) -> Subagents {
    let tables = || {
        let settings = Settings::read(&super::arguments()).map_err(|error| format!("{error:#}"))?;
        Ok(settings.tables.subsystem)
    };
    let roster = (!flags.no_nvstore).then(|| paths.state_dir.join("subagents.json"));
    Subagents::start(Arc::new(gateway), Box::new(tables), roster).await
}

fn engine(settings: &Settings, paths: &Paths) -> wasil_engine::Config {
    let flags = &settings.flags;
    let (default_features, features) = features(flags);
    wasil_engine::Config {
        target: match flags.target {
            Target::Candidate => wasil_engine::Target::Candidate,
            Target::Running => wasil_engine::Target::Running,
            Target::Both => wasil_engine::Target::Both,
        },
        with_startup: flags.with_startup,
        with_url: flags.with_url,
        modpath: paths.modpath.clone(),
        modules: flags.module.clone(),
        bundles: flags.bundle.clone(),
        deviations: flags.deviation.clone(),
        loadpath: places::search_path(&flags.loadpath, &[]),
        lenient_modules: flags.lenient_module.clone(),
        features,
        default_features,
        running_error: on_error(flags.running_error),
        sil_validate_candidate: flags.sil_validate_candidate,
        sil_skip_load: flags.sil_skip_load,
        references_need_grants: matches!(flags.plugin_references, PluginReferences::Granted),
        ..Default::default()
    }
}

pub fn service(
    settings: &Settings,
    paths: &Paths,
    heap_in_use: fn() -> usize,
) -> wasil_service::Config {
    let flags = &settings.flags;
    let mut config = wasil_service::Config {
        engine: engine(settings, paths),
        max_sessions: flags.max_sessions,
        ..Default::default()
    };
    config.budgets.heap_in_use = heap_in_use;
    config.budgets.resident_memory = resident_memory::of_this_process;
    config.budgets.memory_limit =
        flags.max_memory.map_or_else(memory_limit::of_this_process, Size::bytes);
    tracing::debug!("the memory limit is {} MiB", config.budgets.memory_limit >> 20);
    config.access.superusers =
        flags.superuser.iter().filter(|name| !name.is_empty()).cloned().collect();
    config.access.mode = match flags.access_control {
        AccessControl::Enforcing => AccessMode::Enforcing,
        AccessControl::Permissive => AccessMode::Permissive,
        AccessControl::Disabled => AccessMode::Disabled,
        AccessControl::Off => AccessMode::Off,
    };
    config.notifications.replay_events = flags.eventlog_size;
    config.notifications.with_yuma_events = flags.with_yuma_events;
    config.refuses_unhandled_operations = flags.unhandled_operations == UnhandledOperations::Refuse;
    config.read.indent = flags.indent.map(|spaces| spaces.min(9));
    config.read.default_style = match flags.default_style {
        DefaultStyle::ReportAll => WithDefaults::ReportAll,
        DefaultStyle::Trim => WithDefaults::Trim,
        DefaultStyle::Explicit => WithDefaults::Explicit,
    };
    config.start.settings = settings.given.clone();
    config.start.boot_from = boot_from(flags);
    config.start.startup_file = (!flags.no_nvstore).then(|| paths.saved_configuration());
    config.start.log_level = flags
        .log_level
        .to_possible_value()
        .map(|level| level.get_name().into())
        .unwrap_or_default();
    config
}

pub fn netconf(flags: &Flags, paths: &Paths) -> anyhow::Result<wasil_netconf::Config> {
    let url_dir = flags.url_dir.clone().unwrap_or_else(|| paths.state_dir.join("files"));
    let url_dir = flags.with_url.then_some(url_dir);
    if let Some(folder) = &url_dir {
        let created = DirBuilder::new().recursive(true).mode(0o700).create(folder);
        created.with_context(|| format!("cannot create {}", folder.display()))?;
    }
    let timeout = |seconds: u32| (seconds > 0).then(|| Duration::from_secs(seconds.into()));
    Ok(wasil_netconf::Config {
        hello_timeout: timeout(flags.hello_timeout),
        idle_timeout: timeout(flags.idle_timeout),
        max_message_size: flags.max_message_size.bytes(),
        url_dir,
        versions: flags.protocols,
        xml: Default::default(),
    })
}

fn on_error(choice: OnError) -> wasil_store::OnError {
    match choice {
        OnError::Stop => wasil_store::OnError::Stop,
        OnError::Continue => wasil_store::OnError::Continue,
        OnError::Fallback => wasil_store::OnError::Fallback,
    }
}

/// The features of any module, and those of each module that a flag names.
fn features(flags: &Flags) -> (Features, BTreeMap<String, Features>) {
    let named = |features: &[(String, String)], module: &str| -> BTreeSet<String> {
        features.iter().filter(|(of, _)| of == module).map(|(_, name)| name.clone()).collect()
    };
    let of = |module: &str| {
        let (on, off) =
            (named(&flags.feature_enable, module), named(&flags.feature_disable, module));
        match flags.feature_enable_default {
            true if off.is_empty() => Features::All,
            true => Features::AllExcept(&off - &on),
            false => Features::Only(&on - &off),
        }
    };
    let modules = flags.feature_enable.iter().chain(&flags.feature_disable);
    (of(""), modules.map(|(module, _)| (module.clone(), of(module))).collect())
}
