//! Calls of `edit-handler`, `node-hooks` and `transaction-hooks`. A batch is one hop to the task.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use wasil_data::Cursor;
use wasil_instrumentation::deadlines::DeadlineScope;
use wasil_instrumentation::{
    Batch, BatchFault, DefaultCall, Fault, NodeEdit, NodeHook, Phase, Transaction, TransactionHook,
};
use wasil_yang::value::Value;
use wasmtime::Store;
use wasmtime::component::Resource;

use super::meter::{Meter, Stop};
use super::roles::{Roles, played};
use super::{Instance, call, calls};
use crate::convert::{Sight, value_from_guest};
use crate::host::changes::Editor;
use crate::host::data::NodeHandle;
use crate::host::transactions::Edit;
use crate::host::{Answer, Host, Trapping};

/// An export that is called once for each edit of a batch.
enum Callback {
    Phase(Phase),
    Hook(NodeHook),
    Order,
}

impl Callback {
    /// Only [`Order`](Self::Order) gives a rank.
    async fn call(
        &self,
        roles: &Roles,
        store: &mut Store<Host>,
        handler: u32,
        edit: Resource<Edit>,
    ) -> Trapping<Answer<Option<u8>>> {
        let (edits, hooks) = (|| played(&roles.edit_handler), || played(&roles.node_hooks));
        let answer = match self {
            Self::Phase(Phase::Validate) => edits()?.call_validate(store, handler, edit).await?,
            Self::Phase(Phase::Apply) => edits()?.call_apply(store, handler, edit).await?,
            Self::Phase(Phase::Commit) => edits()?.call_commit(store, handler, edit).await?,
            Self::Phase(Phase::Rollback) => edits()?.call_rollback(store, handler, edit).await?,
            Self::Hook(NodeHook::Committed) => {
                hooks()?.call_committed(store, handler, edit).await?
            }
            Self::Hook(hook @ (NodeHook::Set(editor) | NodeHook::PostSet(editor))) => {
                let owned = store.data_mut().hand_out(Editor(editor.clone()))?;
                let editor = Resource::new_borrow(owned.rep());
                let answer = match hook {
                    NodeHook::Set(_) => {
                        hooks()?.call_set(&mut *store, handler, edit, editor).await?
                    }
                    _ => hooks()?.call_post_set(&mut *store, handler, edit, editor).await?,
                };
                store.data_mut().handles.delete(owned)?;
                answer
            }
            Self::Order => return Ok(hooks()?.call_order(store, handler, edit).await?.map(Some)),
        };
        Ok(answer.map(|()| None))
    }
}

impl Meter {
    /// Makes the calls that follow part of `transaction`.
    fn enter(&mut self, transaction: &Transaction) -> Arc<Sight> {
        self.host().transaction = Some(transaction.clone());
        self.host().sight(transaction.schema())
    }
}

async fn each_edit(
    instance: &Instance,
    callback: Callback,
    batch: Batch,
) -> Result<Vec<u8>, BatchFault> {
    let Batch { transaction, calls, .. } = batch;
    let sizes: Vec<u64> = calls.iter().map(|call| call.edit.size()).collect();
    let nodes = sizes.iter().sum();
    if transaction.is_load() {
        instance.loaded_nodes.fetch_max(nodes, Ordering::Relaxed);
    }
    let is_catching_up = match callback {
        Callback::Phase(phase) => transaction.is_catching_up(phase),
        _ => transaction.is_load(),
    };
    let request = match callback {
        _ if is_catching_up => DeadlineScope::Alone,
        Callback::Phase(Phase::Rollback) => DeadlineScope::Aftermath(transaction.id()),
        _ => DeadlineScope::Transaction(transaction.id()),
    };
    let earning = transaction.nodes_earning_time(&instance.terms.name, nodes);
    calls!(instance, request, earning, |meter, roles| {
        let (sight, mut ranks) = (meter.enter(&transaction), Vec::new());
        for (call, size) in calls.iter().zip(sizes) {
            if let Callback::Phase(phase) = callback
                && !meter.host().edit_phases.wants(call.handler, phase)
            {
                meter.skipped += 1;
                continue;
            }
            let (transaction, sight) = (transaction.clone(), Arc::clone(&sight));
            let edit = meter.lend(Edit { transaction, sight, change: call.edit.clone() })?;
            let answer =
                callback.call(&roles, meter.call(size)?, call.handler, edit.borrow()).await?;
            meter.reclaim(edit)?;
            ranks.extend(meter.accept(answer)?);
            if is_catching_up {
                meter.note_progress();
            }
        }
        Ok(ranks)
    })
    .await
}

pub(super) async fn phase(
    instance: &Instance,
    phase: Phase,
    batch: Batch,
) -> Result<(), BatchFault> {
    let named = instance.edit_phases.get();
    if named.is_some_and(|named| !batch.calls.iter().any(|it| named.wants(it.handler, phase))) {
        return Ok(());
    }
    each_edit(instance, Callback::Phase(phase), batch).await.map(drop)
}

pub(super) async fn node_hook(
    instance: &Instance,
    hook: NodeHook,
    batch: Batch,
) -> Result<(), BatchFault> {
    each_edit(instance, Callback::Hook(hook), batch).await.map(drop)
}

pub(super) async fn order(instance: &Instance, batch: Batch) -> Result<Vec<u8>, BatchFault> {
    each_edit(instance, Callback::Order, batch).await
}

pub(super) async fn dynamic_defaults(
    instance: &Instance,
    transaction: Transaction,
    calls: Vec<DefaultCall>,
) -> Result<Vec<Option<Value>>, BatchFault> {
    let request = DeadlineScope::Transaction(transaction.id());
    let nodes = transaction.nodes_earning_time(&instance.terms.name, calls.len() as u64);
    calls!(instance, request, nodes, |meter, roles| {
        let (sight, hooks) = (meter.enter(&transaction), played(&roles.node_hooks)?);
        let mut values = Vec::new();
        for DefaultCall { handler, parent, leaf } in calls {
            let parent = meter.lend(NodeHandle::new(&sight, parent))?;
            let answer =
                hooks.call_dynamic_default(meter.call(1)?, handler, parent.borrow()).await?;
            meter.reclaim(parent)?;
            let value = meter.accept(answer)?;
            values.push(value.map(|it| value_from_guest(sight.schema.node(leaf), it)).transpose()?);
        }
        Ok::<_, Stop>(values)
    })
    .await
}

pub(super) async fn transaction_hook(
    instance: &Instance,
    hook: TransactionHook,
    transaction: Transaction,
) -> Result<(), Fault> {
    use TransactionHook::{Complete, EditPhaseComplete, PhaseComplete, Start, Startup};

    let request = match hook {
        _ if transaction.is_load() => DeadlineScope::Alone,
        Complete { .. } | PhaseComplete(Phase::Rollback) | EditPhaseComplete(Phase::Rollback) => {
            DeadlineScope::Aftermath(transaction.id())
        }
        _ => DeadlineScope::Transaction(transaction.id()),
    };
    let nodes = instance.size_of_transaction(&transaction);
    let earning = transaction.nodes_earning_time(&instance.terms.name, nodes);
    call!(instance, request, earning, |meter, roles| {
        meter.enter(&transaction);
        let (hooks, lent) = (played(&roles.transaction_hooks)?, meter.lend(transaction)?);
        let (store, it) = (meter.call(nodes)?, lent.borrow());
        let answer = match hook {
            Start => hooks.call_start(store, it).await?,
            PhaseComplete(phase) => hooks.call_phase_complete(store, it, phase.into()).await?,
            EditPhaseComplete(phase) => {
                hooks.call_edit_phase_complete(store, it, phase.into()).await?
            }
            Complete { succeeded } => Ok(hooks.call_complete(store, it, succeeded).await?),
            Startup => hooks.call_startup(store, it).await?,
        };
        meter.reclaim(lent)?;
        meter.accept(answer)
    })
    .await
}

impl Instance {
    /// Measured once for each transaction, however many of its hooks are called.
    fn size_of_transaction(&self, transaction: &Transaction) -> u64 {
        let mut measured = self.measured.lock();
        if let Some((_, nodes)) = measured.filter(|(id, _)| *id == transaction.id()) {
            return nodes;
        }
        let [current, proposed] = [transaction.current(), transaction.proposed()];
        let [current, proposed] = [current, proposed].map(|data| Some(Cursor::new(data.tree)));
        let nodes = NodeEdit::between(current, proposed, false).as_ref().map_or(0, NodeEdit::size);
        *measured = Some((transaction.id(), nodes));
        nodes
    }
}
