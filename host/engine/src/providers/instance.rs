//! One instance, from its start to its end.

use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, OnceLock};

use arc_swap::ArcSwapOption;
use tokio_util::sync::CancellationToken;

use super::Authority;
use crate::sil::{Backend, Fault, Host, HostParts, Instrumentation, Registration};
use crate::{Data, Engine};

/// The most of a plugin's own words that a cause quotes.
const MAX_CAUSE_BYTES: usize = 2000;

/// Whether an instance may still act and be called.
#[derive(Default)]
pub(crate) struct Life {
    /// The first reason to end it: a failure's cause, or none for an orderly end.
    end: OnceLock<Option<String>>,
    ended: CancellationToken,
    /// Its submitted edits that have not run yet.
    pub submitted: AtomicUsize,
}

impl Life {
    pub fn fail(&self, mut cause: String) {
        cause.truncate(cause.floor_char_boundary(MAX_CAUSE_BYTES));
        self.finish(Some(cause));
    }

    pub fn end(&self) {
        self.finish(None);
    }

    fn finish(&self, failure: Option<String>) {
        self.end.get_or_init(|| failure);
        self.ended.cancel();
    }

    pub fn has_ended(&self) -> bool {
        self.end.get().is_some()
    }

    pub async fn ended(&self) {
        self.ended.cancelled().await;
    }

    pub fn failure(&self) -> Option<&str> {
        self.end.get()?.as_deref()
    }
}

/// An instance that has been through `init`.
pub(crate) struct Instance {
    pub calls: Arc<dyn Instrumentation>,
    pub host: Host,
    pub life: Arc<Life>,
    pub registration: Arc<Registration>,
}

impl Instance {
    /// Makes an instance and has it register. With `preview`, it sees that in place of running.
    pub async fn init(
        engine: &Engine,
        authority: &Arc<Authority>,
        preview: Option<Data>,
        make: impl AsyncFnOnce(Host) -> Result<Arc<dyn Instrumentation>, Fault>,
    ) -> Result<Arc<Self>, Fault> {
        let life = Arc::<Life>::default();
        let host = Host::new(HostParts {
            backend: Backend::Engine(engine.downgrade()),
            authority: Arc::clone(authority),
            life: Arc::clone(&life),
            unpublished: ArcSwapOption::from_pointee(preview),
        });
        let calls = make(host.clone()).await.inspect_err(|_| life.end())?;
        // Built first, so that the instance is stopped however `init` ends.
        let mut instance = Self { calls, registration: Arc::new(host.registration()), host, life };
        instance.registration = Arc::new(instance.calls.init().await?);
        Ok(Arc::new(instance))
    }

    /// Calls `start` where nobody could take a refusal.
    pub async fn start(&self) {
        if !self.life.has_ended() {
            self.insist("start", self.calls.start().await);
        }
    }

    /// For a call whose refusal nobody could take, and which therefore ends the instance.
    pub fn insist<T>(&self, during: &str, result: Result<T, Fault>) -> Option<T> {
        result.map_err(|fault| self.life.fail(format!("in {during}: {fault}"))).ok()
    }

    /// Ends the instance in good order, unless it has failed already.
    pub async fn retire(&self) {
        if !self.life.has_ended() {
            self.calls.cleanup().await;
        }
        self.life.end();
        self.calls.stop();
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        self.life.end();
        self.calls.stop();
    }
}
