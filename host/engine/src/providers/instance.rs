//! One instance, from its start to its end.

use std::sync::Arc;

use wasil_instrumentation::{Fault, Host, Instrumentation, Liveness, Registration};

/// An instance that has been through `init`.
pub(crate) struct Instance {
    pub calls: Arc<dyn Instrumentation>,
    pub host: Host,
    pub liveness: Arc<Liveness>,
    pub registration: Arc<Registration>,
}

impl Instance {
    /// Makes an instance and has it register. `liveness` is the one that `host` was made with.
    pub async fn init(
        host: Host,
        liveness: Arc<Liveness>,
        make: impl AsyncFnOnce(Host) -> Result<Arc<dyn Instrumentation>, Fault>,
    ) -> Result<Arc<Self>, Fault> {
        let calls = make(host.clone()).await.inspect_err(|_| liveness.end())?;
        // Built first, so that the instance is stopped however `init` ends.
        let mut instance =
            Self { calls, registration: Arc::new(host.registration()), host, liveness };
        instance.registration = Arc::new(instance.calls.init().await?);
        Ok(Arc::new(instance))
    }

    /// CallsByMember `start` where nobody could take a refusal.
    pub async fn start(&self) {
        if !self.liveness.has_ended() {
            self.insist("start", self.calls.start().await);
        }
    }

    /// For a call whose refusal nobody could take, and which therefore ends the instance.
    pub fn insist<T>(&self, during: &str, result: Result<T, Fault>) -> Option<T> {
        result.map_err(|fault| self.liveness.fail(format!("in {during}: {fault}"))).ok()
    }

    /// Ends the instance in good order, unless it has failed already.
    pub async fn retire(&self) {
        if !self.liveness.has_ended() {
            self.calls.cleanup().await;
        }
        self.liveness.end();
        self.calls.stop();
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        self.liveness.end();
        self.calls.stop();
    }
}
