//! Stands between the engine and the plugin under test, to record calls and to inject faults.

use std::sync::Arc;

use async_trait::async_trait;
use parking_lot::Mutex;
use wasil_data::{Path, RpcError, Step, Tree};
use wasil_instrumentation::{
    Batch, BatchFault, Call, Contents, DefaultCall, EditOperation, Fault, Host, Instrumentation,
    LoadError, Loader, Migration, NodeHook, Phase, Plugin, Profile, Registration, Reply,
    StateReply, StateRequest, Transaction, TransactionHook, Usage,
};
use wasil_sandbox::Sandbox;
use wasil_yang::value::Value;
use wasil_yang::{NodeId, Schema};

/// The cause of every injected fault.
pub(crate) const INJECTED: &str = "the test injected a failure";

#[derive(Default)]
pub(crate) struct Probe(Mutex<Record>);

#[derive(Default)]
struct Record {
    trace: Vec<String>,
    refuse_after: Option<Phase>,
    crash_in: Option<Phase>,
    /// Of the newest instance.
    host: Option<Host>,
    /// The instances whose fuel may yet grow, each with how much of it has been reported.
    instances: Vec<(Arc<dyn Instrumentation>, u64)>,
}

impl Probe {
    pub fn take_trace(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().trace)
    }

    pub fn take_fuel(&self) -> u64 {
        let mut record = self.0.lock();
        let each = record.instances.iter_mut().map(|(instance, reported)| {
            let before = std::mem::replace(reported, instance.usage().fuel);
            reported.saturating_sub(before)
        });
        let used = each.sum();
        record.instances.retain(|(instance, _)| Arc::strong_count(instance) > 1);
        used
    }

    pub fn fail(&self, phase: Phase) {
        match phase {
            Phase::Rollback => self.crash_in(phase),
            _ => self.0.lock().refuse_after = Some(phase),
        }
    }

    pub fn crash_in(&self, phase: Phase) {
        let mut record = self.0.lock();
        record.crash_in = Some(phase);
        if phase == Phase::Rollback {
            record.refuse_after.get_or_insert(Phase::Commit);
        }
    }

    pub fn crash(&self) {
        let host = self.0.lock().host.clone();
        host.inspect(|host| host.failed(INJECTED));
    }

    /// Withdraws the faults that have not struck, and says whether there were any.
    pub fn disarm(&self) -> bool {
        let mut record = self.0.lock();
        record.refuse_after.take().or(record.crash_in.take()).is_some()
    }

    fn note(&self, call: impl Into<String>) {
        self.0.lock().trace.push(call.into());
    }

    fn note_at(&self, call: &str, schema: &Schema, parent: &Path, child: NodeId) {
        self.note(format!("{call} {}", parent.join(Step::new(child)).to_text(schema)));
    }

    /// Notes the calls of a batch that were made.
    fn note_batch<T>(&self, call: &str, batch: &Batch, outcome: &Result<T, BatchFault>) {
        let made = outcome.as_ref().map_or_else(|fault| fault.index + 1, |_| usize::MAX);
        for edit in batch.calls.iter().take(made).map(|call| &call.edit) {
            let operation = match edit.operation() {
                EditOperation::Load => "load",
                EditOperation::Create => "create",
                EditOperation::Modify => "modify",
                EditOperation::Delete => "delete",
            };
            self.note(format!(
                "{call} {operation} {}",
                edit.path().to_text(batch.transaction.schema())
            ));
        }
    }
}

/// The sandbox, with the plugin under test at the front of its run path.
pub(crate) struct ProbedLoader {
    pub sandbox: Sandbox,
    pub name: String,
    pub file: Arc<[u8]>,
    pub probe: Arc<Probe>,
}

#[async_trait]
impl Loader for ProbedLoader {
    async fn find(&self, name: &str) -> Result<Option<Vec<u8>>, LoadError> {
        if name == self.name { Ok(Some(self.file.to_vec())) } else { self.sandbox.find(name).await }
    }

    async fn open(&self, name: &str, file: Arc<[u8]>) -> Result<Arc<dyn Plugin>, LoadError> {
        let inner = self.sandbox.open(name, file).await?;
        let probe = Arc::clone(&self.probe);
        Ok(if name == self.name { Arc::new(Probed { inner, probe }) } else { inner })
    }

    fn contents(&self, file: &[u8]) -> Result<Contents, LoadError> {
        self.sandbox.contents(file)
    }

    fn run_path(&self) -> String {
        self.sandbox.run_path()
    }
}

struct Probed<T: ?Sized> {
    inner: Arc<T>,
    probe: Arc<Probe>,
}

#[async_trait]
impl Plugin for Probed<dyn Plugin> {
    fn contents(&self) -> &Contents {
        self.inner.contents()
    }

    fn profile(&self) -> &Profile {
        self.inner.profile()
    }

    async fn instantiate(&self, host: Host) -> Result<Arc<dyn Instrumentation>, Fault> {
        let inner = self.inner.instantiate(host.clone()).await?;
        let mut record = self.probe.0.lock();
        record.host = Some(host);
        record.instances.push((Arc::clone(&inner), 0));
        Ok(Arc::new(Probed { inner, probe: Arc::clone(&self.probe) }))
    }
}

#[async_trait]
impl Instrumentation for Probed<dyn Instrumentation> {
    async fn init(&self) -> Result<Registration, Fault> {
        self.probe.note("init");
        self.inner.init().await
    }

    async fn factory_defaults(&self) -> Result<Tree, Fault> {
        self.inner.factory_defaults().await
    }

    async fn migrate(&self, migration: Migration) -> Result<Option<Tree>, Fault> {
        self.probe.note("migrate");
        self.inner.migrate(migration).await
    }

    async fn start(&self) -> Result<(), Fault> {
        self.probe.note("start");
        self.inner.start().await
    }

    async fn cleanup(&self) {
        self.probe.note("cleanup");
        self.inner.cleanup().await;
    }

    fn stop(&self) {
        self.inner.stop();
    }

    async fn edit(&self, phase: Phase, batch: Batch) -> Result<(), BatchFault> {
        // A replay is spared, or the fault would strike the recovery from an earlier one.
        let is_due = |armed: &mut Phase| *armed == phase && !batch.transaction.is_load();
        if self.probe.0.lock().crash_in.take_if(is_due).is_some() {
            return Err(Fault::Failed(INJECTED.into()).into());
        }
        let outcome = self.inner.edit(phase, batch.clone()).await;
        self.probe.note_batch(phase.as_str(), &batch, &outcome);
        outcome?;
        match self.probe.0.lock().refuse_after.take_if(is_due) {
            // An index past the last call has all of them rolled back.
            Some(_) => Err(BatchFault {
                index: batch.calls.len(),
                fault: RpcError::operation_failed(INJECTED).into(),
            }),
            None => Ok(()),
        }
    }

    async fn node_hook(&self, hook: NodeHook, batch: Batch) -> Result<(), BatchFault> {
        let name = match hook {
            NodeHook::Set(_) => "set-hook",
            NodeHook::PostSet(_) => "post-set-hook",
            NodeHook::Committed => "transaction-hook",
        };
        let outcome = self.inner.node_hook(hook, batch.clone()).await;
        self.probe.note_batch(name, &batch, &outcome);
        outcome
    }

    async fn order(&self, batch: Batch) -> Result<Vec<u8>, BatchFault> {
        let outcome = self.inner.order(batch.clone()).await;
        self.probe.note_batch("set-order-hook", &batch, &outcome);
        outcome
    }

    async fn dynamic_defaults(
        &self,
        transaction: Transaction,
        calls: Vec<DefaultCall>,
    ) -> Result<Vec<Option<Value>>, BatchFault> {
        for call in &calls {
            self.probe.note_at(
                "dynamic-default",
                transaction.schema(),
                &call.parent.path(),
                call.leaf,
            );
        }
        self.inner.dynamic_defaults(transaction, calls).await
    }

    async fn transaction_hook(
        &self,
        hook: TransactionHook,
        transaction: Transaction,
    ) -> Result<(), Fault> {
        self.probe.note(match hook {
            TransactionHook::Start => "transaction-start".into(),
            TransactionHook::PhaseComplete(phase) => format!("{}-complete", phase.as_str()),
            TransactionHook::EditPhaseComplete(it) => {
                format!("edit-phase-complete {}", it.as_str())
            }
            TransactionHook::Complete { .. } => "transaction-complete".into(),
            TransactionHook::Startup => "startup-hook".into(),
        });
        self.inner.transaction_hook(hook, transaction).await
    }

    fn release(&self, transaction: &Transaction) {
        self.inner.release(transaction);
    }

    async fn get(&self, request: StateRequest) -> Result<StateReply, Fault> {
        self.probe.note_at("get", &request.schema, &request.parent.path(), request.node);
        self.inner.get(request).await
    }

    async fn invoke(&self, call: Call) -> Result<Reply, Fault> {
        self.probe.note_at("invoke", &call.schema, &call.parent, call.operation);
        self.inner.invoke(call).await
    }

    async fn post_reply(&self, call: Call) -> Result<(), Fault> {
        self.probe.note_at("post-reply", &call.schema, &call.parent, call.operation);
        self.inner.post_reply(call).await
    }

    async fn before_load(&self) -> Result<(), Fault> {
        self.inner.before_load().await
    }

    async fn after_load(&self) -> Result<(), Fault> {
        self.inner.after_load().await
    }

    async fn groups(&self, user: String) -> Result<Vec<String>, Fault> {
        self.inner.groups(user).await
    }

    async fn load_config(&self) -> Result<Option<String>, Fault> {
        self.inner.load_config().await
    }

    async fn save_config(&self, document: String) -> Result<(), Fault> {
        self.inner.save_config(document).await
    }

    fn usage(&self) -> Usage {
        self.inner.usage()
    }
}
