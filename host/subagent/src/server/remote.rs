//! A connection, as the engine sees it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use async_trait::async_trait;
use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::{Instant, timeout};
use wasil_data::{RpcError, Tree};
use wasil_instrumentation::deadlines::{Deadline, DeadlineScope, Deadlines};
use wasil_instrumentation::{
    Batch, BatchFault, Call, DefaultCall, Fault, Host, Instrumentation, NodeHook, Phase,
    Registration, Reply, StateReply, StateRequest, Transaction, TransactionHook, Usage,
};
use wasil_yang::Schema;
use wasil_yang::value::Value;

use super::channel::{Channel, overdue};
use super::transactions::Open;
use crate::link::Link;
use crate::wire::declaration::Declaration;
use crate::wire::edit::Detail;
use crate::wire::schema::Slot;
use crate::wire::{self, Body, Field, Xml};

/// What a page of state adds to its read's deadline beside its nodes, for the round trip.
const NODES_PER_PAGE: u64 = 10;

/// The `<register-request>` that `init` has to answer, and the `<trigger-replay>` to wait for.
pub(super) struct Handshake {
    pub request: u32,
    pub trigger: Arc<Notify>,
}

pub(super) struct Remote {
    pub host: Host,
    pub(super) channel: Arc<Channel>,
    pub(super) declaration: Arc<Declaration>,
    pub(super) open: Mutex<Option<Open>>,
    handshake: Option<Handshake>,
    deadlines: Mutex<Deadlines>,
    calls: AtomicU64,
    /// A newer instance has taken over the link.
    superseded: AtomicBool,
}

/// A request with a deadline.
pub(super) struct Ask<'a> {
    pub scope: DeadlineScope,
    pub nodes: u64,
    pub schema: &'a Arc<Schema>,
    pub trees: Vec<(Slot, Slot, Tree)>,
}

impl Remote {
    pub fn new(
        channel: Arc<Channel>,
        host: Host,
        declaration: Arc<Declaration>,
        handshake: Option<Handshake>,
    ) -> Arc<Self> {
        let (link, watched) = (channel.link.clone(), host.clone());
        tokio::spawn(async move {
            tokio::select! {
                cause = link.closed() => watched.failed(cause),
                () = watched.ended() => {}
            }
        });
        let (open, deadlines, calls, superseded) = Default::default();
        Arc::new(Self { host, channel, declaration, open, handshake, deadlines, calls, superseded })
    }

    pub fn supersede(&self) {
        self.superseded.store(true, Ordering::Relaxed);
    }

    pub(super) async fn ask(&self, ask: Ask<'_>, message: Xml) -> Result<Field, BatchFault> {
        let Ask { scope, nodes, schema, trees } = ask;
        let _busy = self.channel.busy();
        let mut pending = self.channel.send(Some(schema), trees, |link| link.request(message));
        self.calls.fetch_add(1, Ordering::Relaxed);
        let mut nodes = nodes.max(self.channel.take_mirrored_nodes());
        if let (DeadlineScope::Transaction(_) | DeadlineScope::Aftermath(_), Some(transaction)) =
            (scope, self.transaction())
        {
            nodes = transaction.nodes_earning_time(self.host.name(), nodes);
        }
        let spending = self.deadlines.lock().update(scope, |it| it.nodes = it.nodes.max(nodes));
        let limits = &self.channel.permit.limits;
        let Deadline { total, left } = spending.deadline(limits.deadline, limits.deadline_per_node);
        let began = Instant::now();
        let response =
            timeout(left, pending.response()).await.unwrap_or_else(|_| Err(overdue(total)));
        self.deadlines.lock().update(scope, |it| it.time += began.elapsed());
        response.map_err(Fault::Failed)?.accept(schema)
    }

    /// The refusal of a request to which the sub-agent gave an answer that does not fit.
    pub(super) fn unfit(&self, error: RpcError) -> Fault {
        let message =
            format!("sub-agent {} gave a wrong answer: {}", self.host.name(), error.message);
        let mut refusal = RpcError::operation_failed(message);
        refusal.path.clone_from(&error.path);
        refusal.into()
    }

    fn register(&self) -> Result<Registration, RpcError> {
        let mut registration = self.host.registration();
        for (role, path) in &self.declaration.nodes {
            registration.add_node(*role, path, 0)?;
        }
        self.declaration.global.iter().try_for_each(|&role| registration.add(role))?;
        Ok(registration)
    }
}

#[async_trait]
impl Instrumentation for Remote {
    async fn init(&self) -> Result<Registration, Fault> {
        let (link, registration) = (&self.channel.link, self.register());
        if let Some(Handshake { request, trigger }) = &self.handshake {
            link.respond(
                *request,
                &registration.as_ref().map_or_else(|it| Body::refusal(it.clone()), |_| Body::Ok),
            );
            if registration.is_ok() {
                tokio::select! {
                    triggered = timeout(self.channel.permit.limits.deadline, trigger.notified()) => {
                        triggered.map_err(|_| Fault::Failed("it sent no <trigger-replay>".into()))?;
                    }
                    cause = link.closed() => return Err(Fault::Failed(cause)),
                }
            }
        }
        let registration = registration?;
        self.channel
            .set_mirror((self.declaration.detail == Detail::Mirror).then(|| self.host.clone()));
        Ok(registration)
    }

    async fn start(&self) -> Result<(), Fault> {
        if self.declaration.lifecycle {
            let ask = Ask {
                scope: DeadlineScope::Alone,
                nodes: 0,
                schema: &self.host.schema(),
                trees: Vec::new(),
            };
            self.ask(ask, Xml::empty("w:start")).await.map_err(|it| it.fault)?;
        }
        Ok(())
    }

    fn stop(&self) {
        if self.superseded.load(Ordering::Relaxed) {
            return;
        }
        if self.declaration.lifecycle && self.host.failure().is_none() {
            self.channel.link.event(Xml::empty("w:cleanup"));
        }
        self.channel.link.close(self.host.failure().unwrap_or("the server has dismissed it"));
    }

    async fn edit(&self, phase: Phase, batch: Batch) -> Result<(), BatchFault> {
        self.run_phase(phase, &batch).await
    }

    async fn node_hook(&self, hook: NodeHook, batch: Batch) -> Result<(), BatchFault> {
        self.run_node_hook(hook, &batch).await
    }

    async fn order(&self, batch: Batch) -> Result<Vec<u8>, BatchFault> {
        self.ask_ranks(&batch).await
    }

    async fn dynamic_defaults(
        &self,
        transaction: Transaction,
        calls: Vec<DefaultCall>,
    ) -> Result<Vec<Option<Value>>, BatchFault> {
        self.ask_defaults(&transaction, &calls).await
    }

    async fn transaction_hook(
        &self,
        hook: TransactionHook,
        transaction: Transaction,
    ) -> Result<(), Fault> {
        self.run_transaction_hook(hook, &transaction).await.map_err(|it| it.fault)
    }

    fn release(&self, transaction: &Transaction) {
        self.end_transaction(transaction);
    }

    async fn get(&self, request: StateRequest) -> Result<StateReply, Fault> {
        let scope = DeadlineScope::Read(request.id);
        let ask = Ask { scope, nodes: 0, schema: &request.schema, trees: Vec::new() };
        let response =
            self.ask(ask, wire::state::write_request(&request)).await.map_err(|it| it.fault)?;
        let (instances, more) =
            wire::state::read_reply(&response, &request).map_err(|error| self.unfit(error))?;
        let nodes: usize = instances.iter().map(wasil_data::Node::size).sum();
        let (nodes, limit) = (NODES_PER_PAGE + nodes as u64, self.channel.permit.limits.state_size);
        let spending = self.deadlines.lock().update(scope, |it| {
            it.nodes = it.nodes.saturating_add(nodes);
            it.state_bytes = it.state_bytes.saturating_add(response.size());
        });
        if spending.state_bytes > limit.bytes() {
            let name = self.host.name();
            let message = format!("sub-agent {name}: too much state (limit state-size: {limit})");
            return Err(RpcError::new(wasil_data::ErrorTag::ResourceDenied, message).into());
        }
        Ok(StateReply::new(&request, instances, more))
    }

    async fn invoke(&self, call: Call) -> Result<Reply, Fault> {
        let message = wire::operation::write_call(&call);
        let mut pending = self.channel.send(Some(&call.schema), [], |link| link.request(message));
        self.calls.fetch_add(1, Ordering::Relaxed);
        let mut unanswered =
            Unanswered(self.declaration.lifecycle.then_some((&self.channel.link, call.id)));
        let deadline = self.channel.permit.limits.reply_deadline;
        let response = timeout(deadline, pending.response()).await.map_err(|_| {
            RpcError::operation_failed(format!(
                "sub-agent {}: {}",
                self.host.name(),
                overdue(deadline)
            ))
        })?;
        unanswered.0 = None;
        let response =
            response.map_err(Fault::Failed)?.accept(&call.schema).map_err(|it| it.fault)?;
        wire::operation::read_reply(&response, &call).map_err(|error| self.unfit(error))
    }

    async fn post_reply(&self, call: Call) -> Result<(), Fault> {
        if self.declaration.lifecycle {
            self.channel.send(Some(&call.schema), [], |link| {
                link.event(wire::operation::write_post_reply(&call))
            });
        }
        Ok(())
    }

    fn usage(&self) -> Usage {
        Usage { calls: self.calls.load(Ordering::Relaxed), ..Usage::default() }
    }
}

/// Tells the sub-agent when nobody waits for an operation any more.
struct Unanswered<'a>(Option<(&'a Link, u64)>);

impl Drop for Unanswered<'_> {
    fn drop(&mut self) {
        if let Some((link, call)) = self.0 {
            link.event(Xml::of("w:cancel-operation", |xml| xml.leaf("transaction-id", call)));
        }
    }
}
