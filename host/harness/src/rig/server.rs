//! The engine around the plugin, and the steps that a client could not take.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep};
use wasil_engine::{Engine, PluginState};
use wasil_instrumentation::{Data, Transport};
use wasil_sandbox::{Policy, Sandbox, Simulation};
use wasil_service::{Config, Load, Login, Service, Session, Subscribe, Subscription};
use wasil_store::Store;
use wasil_yang::{Features, ModuleId, Schema};

use super::{Surroundings, TICK, data};
use crate::failure::Failure;
use crate::probe::{INJECTED, ProbedLoader};
use crate::step::{self, ServerStep};

const USER: &str = "tester";

/// 2030-01-01T00:00:00Z.
const EPOCH: Duration = Duration::from_secs(1_893_456_000);

pub(super) struct Server {
    service: Service,
    pub engine: Engine,
    pub session: Arc<Session>,
    pub subscription: Subscription,
    /// The calls that were begun, oldest first.
    pub calls: VecDeque<JoinHandle<Result<Value, Failure>>>,
    pub last_read: Data,
    name: String,
    modules: Vec<String>,
    /// How often the plugin had been restarted, and whether it was down, when last looked at.
    health: (u64, bool),
    log_position: usize,
}

impl Server {
    /// The server in `slot`, which is booted if there is none yet.
    pub async fn running<'a>(
        slot: &'a mut Option<Self>,
        surroundings: &Surroundings,
    ) -> Result<&'a mut Self, Failure> {
        let server = match slot.take() {
            Some(server) => server,
            None => Self::boot(surroundings).await.map_err(|why| format!("cannot start: {why}"))?,
        };
        Ok(slot.insert(server))
    }

    async fn boot(surroundings: &Surroundings) -> Result<Self, Box<dyn std::error::Error>> {
        let Surroundings { subject, features, modules, .. } = surroundings;
        let only = |names: &Vec<String>| Features::Only(names.iter().cloned().collect());
        let engine = wasil_engine::Config {
            modpath: subject.modpath.clone(),
            modules: modules.clone(),
            features: features
                .iter()
                .map(|(module, names)| (module.clone(), only(names)))
                .collect(),
            ..Default::default()
        };
        let mut config = Config { engine, ..Config::default() };
        config.access.superusers = vec![USER.into()];
        // A test may crash the plugin in every step, and never meets back-off or quarantine.
        config.engine.supervision.stable_after = TICK;

        let loader = Arc::new(loader(surroundings)?);
        let (service, engine) =
            Service::boot(config, Arc::new(Store::temporary()?), loader).await?;
        let login = Login { user: USER.into(), source_host: None, transport: Transport::Local };
        let session = Arc::new(service.open_session(login).await?);
        Ok(Self {
            subscription: session.subscribe(Subscribe::default()).await?,
            service,
            engine,
            session,
            calls: VecDeque::new(),
            last_read: Data::default(),
            name: subject.name.clone(),
            modules: subject.modules.clone(),
            health: (0, false),
            log_position: 0,
        })
    }

    pub async fn shut_down(self) {
        self.calls.iter().for_each(JoinHandle::abort);
        // The store is a temporary one, so nothing is lost if it cannot be closed.
        let _ = self.service.shutdown().await;
    }

    pub async fn load(&self, config: Option<step::Data>) -> Result<(), Failure> {
        let config = config.map(data::unparsed).transpose()?;
        let request = Load { bundle: self.is_bundle(), config, ..Load::module(&self.name) };
        Ok(self.session.load(request).await.map(drop)?)
    }

    fn is_bundle(&self) -> bool {
        !self.modules.contains(&self.name)
    }

    pub async fn perform(
        &mut self,
        step: ServerStep,
        surroundings: &Surroundings,
    ) -> Result<Value, Failure> {
        let probe = &surroundings.probe;
        match step {
            ServerStep::Client(step) => return self.request(step).await,
            ServerStep::Trace => return Ok(probe.take_trace().into()),
            ServerStep::Fuel => return Ok(probe.take_fuel().into()),
            ServerStep::Log => return Ok(surroundings.log_since(&mut self.log_position).into()),
            ServerStep::Advance(time) => sleep(time).await,
            ServerStep::Fail(phase) => probe.fail(phase),
            ServerStep::Crash(Some(phase)) => probe.crash_in(phase),
            ServerStep::Crash(None) => probe.crash(),
            ServerStep::Restart => drop(self.session.upgrade(&self.name).await?),
            ServerStep::Unload => self.session.unload(&self.name, self.is_bundle()).await?,
        }
        Ok(Value::Null)
    }

    pub fn modules_under_test(&self, schema: &Schema) -> Vec<ModuleId> {
        self.modules.iter().filter_map(|name| schema.module_by_name(name)).map(|it| it.id).collect()
    }

    /// Why the plugin has failed since this was last asked, unless the test made it.
    pub fn new_failure(&mut self) -> Option<String> {
        let status = self.engine.plugins().into_iter().find(|it| *it.name == self.name)?;
        let is_down = status.state != PluginState::Running;
        let (restarts, was_down) = std::mem::replace(&mut self.health, (status.restarts, is_down));
        let has_failed = !was_down && (is_down || status.restarts > restarts);
        status.last_error.filter(|cause| has_failed && !cause.contains(INJECTED))
    }
}

fn loader(surroundings: &Surroundings) -> Result<ProbedLoader, Box<dyn std::error::Error>> {
    let Surroundings { subject, machine, probe, log, .. } = surroundings;
    let (log, name) = (Arc::clone(log), subject.name.clone());
    let simulation = Simulation {
        root: machine.root().into(),
        programs: machine.clone(),
        started: Instant::now(),
        unix_time: EPOCH,
        seed: 0,
        log: Arc::new(move |plugin, line| {
            log.lock().push(if plugin == name { line.into() } else { format!("{plugin}: {line}") });
        }),
    };
    let config = wasil_sandbox::Config {
        run_path: subject.runpath.clone(),
        cache_dir: subject.cache_dir.clone(),
        simulation: Some(simulation),
        ..Default::default()
    };
    let plugins = [(subject.name.clone(), surroundings.plugin_config()?)].into();
    Ok(ProbedLoader {
        sandbox: Sandbox::new(config, Policy { plugins, grant_all: true, ..Policy::default() })?,
        name: subject.name.clone(),
        file: Arc::clone(&subject.file),
        probe: Arc::clone(probe),
    })
}
