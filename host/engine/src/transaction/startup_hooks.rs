//! The one hook that a change to startup calls.

use wasil_data::RequestResult;
use wasil_instrumentation::{Fault, GlobalRole, TransactionHook};

use super::run::TransactionRun;
use crate::providers::Provider;

impl TransactionRun {
    /// It needs no plugin to be up. The fault of one that may not refuse is only logged.
    pub async fn call_startup_hooks(
        &mut self,
        may_refuse: impl Fn(&Provider) -> bool,
    ) -> RequestResult {
        self.gather_members().await;
        let mut errors = Vec::new();
        for member in &self.members {
            let hooked =
                member.instance().filter(|it| it.registration.has(GlobalRole::StartupHook));
            let Some(instance) = hooked else { continue };
            let (provider, transaction) = (&member.provider, self.transaction.clone());
            let call = async {
                member.calls()?.transaction_hook(TransactionHook::Startup, transaction).await
            };
            let error = match call.await {
                Ok(()) => continue,
                Err(fault @ Fault::Refused(_)) => provider.error_in("the startup hook", fault),
                Err(fault) => provider.blame(instance, fault),
            };
            match may_refuse(provider) {
                true => errors.push(error),
                false => tracing::warn!(plugin = provider.name(), "overruled: {}", error.message),
            }
        }
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }
}
