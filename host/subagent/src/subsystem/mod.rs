//! The subsystem's end: plugins that run here for a server elsewhere.
//!
//! One connection only follows the server's modules. For each plugin that fits them, a worker keeps
//! a connection of its own, and starts a new instance whenever either has failed.

mod address;
mod backoff;
mod calls;
mod finder;
mod replica;
mod uplink;
mod worker;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use tokio::sync::Mutex;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use wasil_instrumentation::Loader;
use wasil_yang::Schema;

pub use address::Address;

use self::backoff::Backoff;
use self::finder::Finder;
use self::uplink::Uplink;
use crate::wire::Xml;

/// Why there is no connection.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Trying again will not help, until somebody changes something.
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    Lost(String),
}

impl From<wasil_data::RpcError> for Error {
    fn from(error: wasil_data::RpcError) -> Self {
        Self::Refused(error.message.clone())
    }
}

pub struct Subsystem {
    id: String,
    server: Address,
    finder: Finder,
    /// The schema that was compiled last, with the server's id for it.
    schema: Mutex<(Option<u64>, Arc<Schema>)>,
}

impl Subsystem {
    /// `loader` must find its plugins on `run_path`.
    pub fn new(
        id: String,
        server: Address,
        run_path: Vec<PathBuf>,
        loader: Arc<dyn Loader>,
    ) -> Self {
        Self { id, server, finder: Finder::new(run_path, loader), schema: Mutex::default() }
    }

    /// Serves until `stop`, connecting again as often as it takes. It gives up only if it is refused
    /// before it has ever been let in, which is more likely a mistake than a passing state.
    pub async fn run(self, stop: CancellationToken) -> Result<(), Error> {
        let this = Arc::new(self);
        let (mut backoff, mut was_admitted) = (Backoff::for_server(), false);
        while let Some(connected) = stop.run_until_cancelled(Uplink::connect(&this)).await {
            let error = match connected {
                Ok(uplink) => {
                    tracing::info!("connected to {} as {}", this.server, this.id);
                    was_admitted = true;
                    backoff.reset();
                    let Err(error) = this.follow(uplink, &stop).await else { break };
                    error
                }
                Err(error @ Error::Refused(_)) if !was_admitted => return Err(error),
                Err(error) => error,
            };
            backoff.wait(&format!("no connection to {}: {error}", this.server), &stop).await;
        }
        Ok(())
    }

    /// Keeps a worker for each plugin that fits the server's modules.
    async fn follow(
        self: &Arc<Self>,
        mut uplink: Uplink,
        stop: &CancellationToken,
    ) -> Result<(), Error> {
        let mut tasks = JoinSet::new();
        let mut workers = HashMap::<String, CancellationToken>::new();
        loop {
            let wanted = self.finder.matching(uplink.config.texts("module")).await;
            workers
                .extract_if(|name, _| !wanted.contains(name))
                .for_each(|(_, worker)| worker.cancel());
            for name in wanted {
                workers.entry(name.clone()).or_insert_with(|| {
                    let stop = stop.child_token();
                    tasks.spawn(worker::run(Arc::clone(self), name, stop.clone()));
                    stop
                });
            }
            while tasks.try_join_next().is_some() {}

            let Some(event) = stop.run_until_cancelled(uplink.next_named("load-event")).await
            else {
                tasks.join_all().await;
                return Ok(());
            };
            event?;
            uplink.config = uplink.ask(Xml::empty("config-request")).await?;
        }
    }
}
