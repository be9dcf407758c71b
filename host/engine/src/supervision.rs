//! Restarting a plugin that has failed: at once, then with back-off, and at last not at all.

use std::sync::{Arc, Weak};
use std::time::Duration;

use tokio::time::Instant;
use wasil_datastore::PluginEvent;
use wasil_instrumentation::accounts::off_workers;
use wasil_instrumentation::{Fault, Host, Instrumentation, Plugin, PluginKind};

use crate::backend::new_instance;
use crate::config::Supervision;
use crate::providers::{Availability, Instance, Provider};
use crate::shared::Shared;
use crate::transaction::TransactionRun;

/// Watches over a plugin from its first instance, or from the failure to start one.
pub(crate) fn supervise(
    shared: &Arc<Shared>,
    provider: &Arc<Provider>,
    plugin: Arc<dyn Plugin>,
    first: Result<Arc<Instance>, String>,
) {
    provider.set_state(match &first {
        Ok(instance) => Availability::Running(Arc::clone(instance)),
        Err(_) => Availability::Restarting { delay: Duration::ZERO },
    });
    let supervisor = Supervisor {
        shared: Arc::downgrade(shared),
        provider: Arc::clone(provider),
        plugin,
        policy: shared.config.supervision.clone(),
    };
    tokio::spawn(supervisor.run(first));
}

/// Makes an instance, tells it of running, starts it and puts it into service.
pub(crate) async fn bring_up(
    shared: &Arc<Shared>,
    provider: &Arc<Provider>,
    make: impl AsyncFnOnce(Host) -> Result<Arc<dyn Instrumentation>, Fault>,
) -> Result<Arc<Instance>, String> {
    let _engaged = provider.engage().await;
    let is_retired = || provider.retired.is_cancelled();
    if is_retired() {
        return Err("it was replaced".into());
    }
    let instance = new_instance(shared, &provider.authority, None, make).await;
    let instance = instance.map_err(|fault| format!("in init: {fault}"))?;
    if provider.kind() == PluginKind::Subagent {
        // It has been told that it is registered, so a read from now on waits for its state.
        provider.await_publication(&instance);
        shared.reroute(|_| {});
    }
    off_workers(TransactionRun::replay(shared, provider, &instance)).await;
    provider.history.lock().catches_up_singly = instance.liveness.has_ended();
    instance.start().await;
    if let Some(cause) = instance.liveness.failure() {
        return Err(cause.to_owned());
    }
    if is_retired() {
        instance.retire().await;
        return Err("it was replaced".into());
    }
    provider.remember(&instance);
    // A restart is counted before anyone is served, so that `/plugins` never lags behind an answer.
    provider.history.lock().restarts += u64::from(provider.kind() != PluginKind::Subagent);
    shared.reroute(|_| {});
    provider.set_state(Availability::Running(Arc::clone(&instance)));
    Ok(instance)
}

struct Supervisor {
    shared: Weak<Shared>,
    provider: Arc<Provider>,
    plugin: Arc<dyn Plugin>,
    policy: Supervision,
}

impl Supervisor {
    async fn run(self, mut attempt: Result<Arc<Instance>, String>) -> Option<()> {
        let retired = &self.provider.retired;
        loop {
            let failure = match attempt {
                Ok(instance) => retired.run_until_cancelled(self.watch(instance)).await?,
                Err(cause) => Some(cause),
            };
            if retired.is_cancelled() {
                return None;
            }
            if let Some(cause) = failure {
                let delay = self.record(cause)?;
                if !delay.is_zero() {
                    retired.run_until_cancelled(tokio::time::sleep(delay)).await?;
                }
            }
            attempt = self.restart(&self.shared.upgrade()?).await;
        }
    }

    /// Waits for the instance's end, and gives the cause if that is a failure.
    async fn watch(&self, instance: Arc<Instance>) -> Option<String> {
        let started = Instant::now();
        instance.liveness.ended().await;
        instance.calls.stop();
        if started.elapsed() >= self.policy.stable_after {
            self.provider.served();
        }
        instance.liveness.failure().map(str::to_owned)
    }

    /// Reports a failure. The result is the wait before the restart, or none for quarantine.
    fn record(&self, cause: String) -> Option<Duration> {
        let (shared, provider) = (self.shared.upgrade()?, &self.provider);
        let failures = {
            let mut history = provider.history.lock();
            history.failures_in_a_row += 1;
            history.last_error = Some(cause.clone());
            history.failures_in_a_row
        };
        tracing::error!(plugin = provider.name(), "failed: {cause}");
        let is_held_down = provider.history.lock().is_held_down;
        let delay = self.policy.delay_after(failures).filter(|_| !is_held_down);
        provider.set_state(
            delay.map_or(Availability::Quarantined, |delay| Availability::Restarting { delay }),
        );
        shared.report(provider, PluginEvent::Failed { cause: cause.clone() });
        if delay.is_none() {
            tracing::error!(
                plugin = provider.name(),
                "quarantined after {failures} failures in a row"
            );
            shared.report(provider, PluginEvent::Quarantined { cause: cause.clone() });
            shared.report_doubt(provider, cause);
        }
        delay
    }

    async fn restart(&self, shared: &Arc<Shared>) -> Result<Arc<Instance>, String> {
        let make = async |host| self.plugin.instantiate(host).await;
        let instance = bring_up(shared, &self.provider, make).await?;
        tracing::info!(plugin = self.provider.name(), "restarted");
        shared.report(&self.provider, PluginEvent::Restarted);
        Ok(instance)
    }
}

impl Supervision {
    fn delay_after(&self, failures: u32) -> Option<Duration> {
        let delay = match failures.checked_sub(2) {
            None => Duration::ZERO,
            Some(doublings) => self.first_delay.saturating_mul(2_u32.saturating_pow(doublings)),
        };
        (failures < self.quarantine_after).then_some(delay)
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case(1, Some(0))]
    #[case(2, Some(100))]
    #[case(3, Some(200))]
    #[case(7, Some(3200))]
    #[case(8, None)]
    fn backs_off_and_gives_up(#[case] failures: u32, #[case] milliseconds: Option<u64>) {
        let delay = Supervision::default().delay_after(failures);
        assert_eq!(delay, milliseconds.map(Duration::from_millis));
    }
}
