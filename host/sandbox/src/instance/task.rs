//! The task that owns an instance. It takes turns between the engine's calls and the plugin's own
//! timers and events, so that neither can starve the other.

use std::sync::Arc;

use futures::future::BoxFuture;
use parking_lot::Mutex;
use tokio::sync::mpsc;
use tokio::time::Instant;
use wasil_instrumentation::deadlines::{DeadlineScope, Deadlines, Spending};
use wasil_instrumentation::{self as sil, BatchFault, Fault, Usage};

use super::agenda::Due;
use super::meter::{Meter, Work};
use super::roles::{Roles, played};
use crate::convert::error_to_guest;
use crate::host::Trapping;
use crate::plugin::Component;

pub(super) type Job = Box<dyn for<'a> FnOnce(&'a mut Guest) -> BoxFuture<'a, ()> + Send>;

/// What can be asked of an instance without waiting for its task.
#[derive(Default)]
pub(super) struct Status {
    pub usage: Usage,
    pub failure: Option<String>,
}

pub(super) struct Guest {
    pub meter: Meter,
    roles: Arc<Roles>,
    deadlines: Deadlines,
    status: Arc<Mutex<Status>>,
}

enum Turn {
    Engine(Option<Job>),
    Plugin(Trapping<Due>),
}

impl Guest {
    /// Instantiating runs the component's start functions, so it is metered like any call.
    pub async fn instantiate(
        plugin: &Component,
        engine: sil::Host,
        status: Arc<Mutex<Status>>,
    ) -> Result<Self, Fault> {
        let mut meter = Meter::new(plugin, engine);
        let (linked, indices) = (plugin.linked.clone(), plugin.roles.clone());
        let limits = &plugin.terms.limits;
        let budget = Spending::default().deadline(limits.deadline, limits.deadline_per_node);
        let roles = meter.run(budget, move |meter| {
            Box::pin(async move {
                let instance = linked.instantiate_async(meter.call(0)?).await?;
                Ok(indices.load(&mut meter.store, &instance)?)
            })
        });
        let roles = Arc::new(roles.await?);
        Ok(Self { meter, roles, deadlines: Deadlines::default(), status })
    }

    /// Does `work` within the deadline of `request`, which hands over an edit of `nodes` nodes.
    pub async fn perform<T>(
        &mut self,
        request: DeadlineScope,
        nodes: u64,
        work: impl for<'a> FnOnce(&'a mut Meter, Arc<Roles>) -> Work<'a, T>,
    ) -> Result<T, BatchFault> {
        let spending = self.deadlines.update(request, |it| it.nodes = it.nodes.max(nodes));
        let limits = &self.meter.host().terms.limits;
        let mut budget = spending.deadline(limits.deadline, limits.deadline_per_node);
        // The time that a read has earned by its pages cannot be spent in one call.
        if matches!(request, DeadlineScope::Read(_)) && budget.left > limits.deadline {
            (budget.total, budget.left) = (limits.deadline, limits.deadline);
        }
        let (began, calls_before, roles) =
            (Instant::now(), self.meter.usage.calls, Arc::clone(&self.roles));

        self.meter.returned = spending.state_bytes;
        self.meter.skipped = 0;
        let outcome = self.meter.run(budget, |meter| work(meter, roles)).await;

        self.deadlines.update(request, |spending| {
            spending.state_bytes = self.meter.returned;
            spending.nodes =
                spending.nodes.saturating_add(std::mem::take(&mut self.meter.returned_nodes));
            spending.time += began.elapsed();
        });
        let mut status = self.status.lock();
        status.usage = self.meter.usage;
        if let Err(Fault::Failed(cause)) = &outcome {
            status.failure = Some(cause.clone());
        }
        let reached = self.meter.usage.calls - calls_before + self.meter.skipped;
        let index = reached.saturating_sub(1) as usize;
        outcome.map_err(|fault| BatchFault { index, fault })
    }

    /// Until the instance fails, or nothing can call it any more.
    pub async fn serve(mut self, mut jobs: mpsc::UnboundedReceiver<Job>) {
        let mut plugin_first = false;
        while self.status.lock().failure.is_none() {
            let turn = if plugin_first {
                tokio::select! {
                    biased;
                    due = self.next_due() => Turn::Plugin(due),
                    job = jobs.recv() => Turn::Engine(job),
                }
            } else {
                tokio::select! {
                    biased;
                    job = jobs.recv() => Turn::Engine(job),
                    due = self.next_due() => Turn::Plugin(due),
                }
            };
            plugin_first = matches!(turn, Turn::Engine(_));
            match turn {
                Turn::Engine(Some(job)) => job(&mut self).await,
                Turn::Engine(None) => return,
                Turn::Plugin(due) => self.deliver(due).await,
            }
        }
    }

    async fn next_due(&mut self) -> Trapping<Due> {
        let host = self.meter.host();
        if !host.agenda.is_open {
            return std::future::pending().await;
        }
        let resting_until = host.terms.cpu.lock().resting_until();
        if let Some(time) = resting_until {
            tokio::time::sleep_until(time).await;
        }
        host.agenda.next(&mut host.wasi.table).await
    }

    async fn deliver(&mut self, due: Trapping<Due>) {
        let outcome = self.perform(DeadlineScope::Alone, 0, move |meter, roles| {
            Box::pin(async move {
                let (store, events) = (meter.call(0)?, played(&roles.event_handler));
                match due? {
                    Due::Timer(token) => {
                        played(&roles.timer_handler)?.call_fired(store, token).await?
                    }
                    Due::Ready(token) => events?.call_ready(store, token).await?,
                    Due::Submitted(token, outcome) => {
                        let outcome = outcome.map_err(|error| error_to_guest(&error));
                        events?.call_submitted(store, token, outcome.as_ref().copied()).await?;
                    }
                }
                Ok(())
            })
        });
        if let Err(BatchFault { fault, .. }) = outcome.await {
            self.meter.host().engine.failed(fault.to_string());
        }
        // A watch that is always ready would never let go of the thread.
        tokio::task::yield_now().await;
    }
}
