//! A provider that a transaction concerns.

use std::sync::Arc;

use tokio::sync::OwnedMutexGuard;
use wasil_instrumentation::{Fault, Instrumentation, PluginKind, Transaction};

use crate::providers::{Instance, Provider};

/// A provider, as it joined a transaction.
pub(super) struct Member {
    pub provider: Arc<Provider>,
    /// None if it is down.
    pub instance: Option<Arc<Instance>>,
    /// Whether it knows nothing yet, and is told of all configuration as `load` edits.
    pub is_new: bool,
    /// Whether it has been through the start hook's turn.
    pub has_started: bool,
    /// This keeps the provider from being restarted meanwhile.
    pub _engaged: Option<OwnedMutexGuard<()>>,
}

impl Member {
    /// The instance that it joined with, even if that has failed since.
    pub fn instance(&self) -> Option<&Arc<Instance>> {
        self.instance.as_ref()
    }

    /// What to call, unless the instance has ended.
    pub fn calls(&self) -> Result<&dyn Instrumentation, Fault> {
        match self.instance.as_deref() {
            Some(instance) if !instance.liveness.has_ended() => Ok(&*instance.calls),
            ended => {
                let cause = ended.and_then(|instance| instance.liveness.failure());
                Err(Fault::Failed(cause.unwrap_or("it was stopped").to_owned()))
            }
        }
    }

    /// Whether it can be called at the same time as others.
    pub fn is_remote(&self) -> bool {
        self.provider.kind() == PluginKind::Subagent
    }

    /// Whether it was down or has failed, as against being ended in good order.
    pub fn is_lost(&self) -> bool {
        self.instance().is_none_or(|instance| instance.liveness.failure().is_some())
    }

    pub fn catches_up_singly(&self) -> bool {
        self.is_remote() && self.provider.history.lock().catches_up_singly
    }

    pub fn release(&self, transaction: &Transaction, served: bool) {
        if let Some(instance) = self.instance.as_ref().filter(|it| !it.liveness.has_ended()) {
            instance.calls.release(transaction);
            if served {
                self.provider.served();
            }
        }
    }
}
