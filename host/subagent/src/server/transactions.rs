//! A transaction's phases and hooks, on the wire.
//!
//! The engine gives a sub-agent one batch of edits for each priority. Each batch is a transaction of
//! its own on the wire, with the id `TRANSACTION.BATCH`.

use std::collections::BTreeMap;

use wasil_data::{Cursor, ErrorTag, RpcError, Step};
use wasil_instrumentation::deadlines::DeadlineScope;
use wasil_instrumentation::{
    Batch, BatchFault, DefaultCall, EditCall, NodeEdit, NodeHook, Phase, Transaction,
    TransactionHook,
};
use wasil_yang::value::Value;

use super::remote::{Ask, Remote};
use crate::wire::context::{write_hook, write_transaction, write_user};
use crate::wire::edit::{Detail, EditWriter, HookType};
use crate::wire::schema::Slot;
use crate::wire::{self, Field, Xml};

/// The transaction that the sub-agent is in.
pub(super) struct Open {
    transaction: Transaction,
    batches: BTreeMap<u32, Standing>,
    /// How many notifications it may send beside its rate: one for each node that it was handed.
    notifications: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    /// The sub-agent is keeping its edits.
    Started,
    Committed,
}

/// Why a `<start-transaction>` is sent.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    Validate,
    /// Its edits were validated in other batches, before hooks added to them.
    Regroup,
    Reverse,
    Hook(HookType),
}

impl Remote {
    pub fn transaction(&self) -> Option<Transaction> {
        self.open.lock().as_ref().map(|open| open.transaction.clone())
    }

    pub fn take_notification(&self, is_within: bool) -> bool {
        let mut open = self.open.lock();
        let left = open
            .as_mut()
            .map(|open| &mut open.notifications)
            .filter(|left| is_within && **left > 0);
        left.map(|left| *left -= 1).is_some()
    }

    pub(super) async fn run_phase(&self, phase: Phase, batch: &Batch) -> Result<(), BatchFault> {
        let standing =
            self.with_open(&batch.transaction, |open| open.batches.get(&batch.id).copied());
        match (phase, standing) {
            (Phase::Validate, _) => {
                return self.start_batch(Start::Validate, batch).await.map(drop);
            }
            (Phase::Apply, None) => drop(self.start_batch(Start::Regroup, batch).await?),
            // These edits were made by an earlier connection, so this one must be told of them.
            (Phase::Rollback, None) if self.declaration.detail == Detail::Mirror => {
                let calls = batch.calls.iter().rev().cloned().collect();
                self.start_batch(Start::Regroup, &Batch { calls, ..batch.clone() }).await?;
            }
            // After its commit, only a sub-agent with a mirror still knows the edits.
            (Phase::Rollback, Some(Standing::Committed) | None)
                if self.declaration.detail != Detail::Mirror =>
            {
                let calls = batch.calls.iter().filter_map(reversed).collect();
                return self
                    .start_batch(Start::Reverse, &Batch { calls, ..batch.clone() })
                    .await
                    .map(drop);
            }
            _ => {}
        }
        let message = Xml::of("continue-transaction", |xml| {
            xml.leaf("transaction-id", wire_id(&batch.transaction, batch.id));
            xml.leaf("phase", phase.as_str());
            xml.leaves("w:applied", (phase == Phase::Rollback).then_some(batch.calls.len()));
            write_transaction(xml, &batch.transaction);
        });
        let outcome = self.ask(self.about_batch(batch, phase == Phase::Rollback), message).await;
        self.with_open(&batch.transaction, |open| match phase {
            Phase::Commit if outcome.is_ok() => open.batches.insert(batch.id, Standing::Committed),
            Phase::Rollback => open.batches.remove(&batch.id),
            _ => None,
        });
        outcome.map(drop)
    }

    async fn start_batch(&self, start: Start, batch: &Batch) -> Result<Field, BatchFault> {
        let transaction = &batch.transaction;
        let hook = if let Start::Hook(hook) = start { Some(hook) } else { None };
        let is_alone = transaction.is_validate_only() || hook.is_some();
        let message = Xml::of("start-transaction", |xml| {
            xml.leaf("transaction-id", wire_id(transaction, batch.id));
            write_user(xml, transaction.session());
            xml.leaf("target", transaction.target());
            xml.leaf("validate", is_alone);
            xml.leaf("reverse-edit", start == Start::Reverse);
            xml.leaf("load-config", transaction.is_load());
            self.write_edits(xml, batch, hook);
            xml.flag("w:validated", start == Start::Regroup);
        });
        let response = self.ask(self.about_batch(batch, start == Start::Reverse), message).await?;
        if !is_alone && start != Start::Reverse {
            self.with_open(transaction, |open| open.batches.insert(batch.id, Standing::Started));
        }
        Ok(response)
    }

    pub(super) async fn run_node_hook(
        &self,
        hook: NodeHook,
        batch: &Batch,
    ) -> Result<(), BatchFault> {
        let (hook, editor) = match hook {
            NodeHook::Set(editor) => (HookType::Set, Some(editor)),
            NodeHook::PostSet(editor) => (HookType::PostSet, Some(editor)),
            NodeHook::Committed => (HookType::Transaction, None),
        };
        let response = self.start_batch(Start::Hook(hook), batch).await?;
        let limits = &self.channel.permit.limits;
        let allowed = limits
            .added_edits
            .saturating_add(limits.added_edits_per_node.saturating_mul(size(batch) as usize));
        let add = |(count, field): (usize, &Field)| match &editor {
            None => Err(RpcError::invalid_value("a transaction hook cannot add edits")),
            Some(_) if count == allowed => Err(RpcError::new(
                ErrorTag::ResourceDenied,
                format!("the limit is {allowed} added edits"),
            )),
            Some(editor) => editor.add_edit(wire::change::read(field, batch.transaction.schema())?),
        };
        Ok(response
            .all("added-edit")
            .enumerate()
            .try_for_each(add)
            .map_err(|error| self.unfit(error))?)
    }

    pub(super) async fn ask_ranks(&self, batch: &Batch) -> Result<Vec<u8>, BatchFault> {
        let message = Xml::of("w:order-request", |xml| self.write_edits(xml, batch, None));
        let response = self.ask(self.about_batch(batch, false), message).await?;
        let rank = |entry: &Field| entry.need("rank")?.parse();
        let ranks = by_id(&response, "order", batch.calls.len(), |_, entry| rank(entry));
        Ok(ranks
            .map_err(|error| self.unfit(error))?
            .into_iter()
            .map(|it| it.unwrap_or(u8::MAX))
            .collect())
    }

    pub(super) async fn ask_defaults(
        &self,
        transaction: &Transaction,
        calls: &[DefaultCall],
    ) -> Result<Vec<Option<Value>>, BatchFault> {
        let schema = transaction.schema();
        let path = |call: &DefaultCall| call.parent.path().join(Step::new(call.leaf));
        let message = Xml::of("w:default-request", |xml| {
            for (id, call) in (1..).zip(calls) {
                xml.nest("default", |xml| {
                    xml.leaf("id", id);
                    wire::data::write_place(xml, schema, &path(call));
                });
            }
            write_transaction(xml, transaction);
        });
        let mut ask = self.about(transaction, calls.len() as u64, false);
        ask.trees.extend(
            calls.first().map(|it| (Slot::After, Slot::Proposed, it.parent.root().node().clone())),
        );
        let response = self.ask(ask, message).await?;
        let values = by_id(&response, "default", calls.len(), |index, entry| {
            let path = calls.get(index).map(path).unwrap_or_default();
            let instances = wire::data::read_instances(entry.get("value"), schema, &path)?;
            Ok(instances.first().and_then(|it| it.value().cloned()))
        });
        Ok(values.map_err(|error| self.unfit(error))?.into_iter().map(Option::flatten).collect())
    }

    pub(super) async fn run_transaction_hook(
        &self,
        hook: TransactionHook,
        transaction: &Transaction,
    ) -> Result<(), BatchFault> {
        use TransactionHook::{Complete, EditPhaseComplete, PhaseComplete};
        let is_aftermath =
            matches!(hook, PhaseComplete(Phase::Rollback) | EditPhaseComplete(Phase::Rollback));
        let roots =
            [transaction.current(), transaction.proposed()].map(|it| Some(Cursor::new(it.tree)));
        let [current, proposed] = roots;
        let nodes = match hook {
            // A hook may look through the whole change. Later ones share this scope.
            TransactionHook::Start | TransactionHook::Startup => {
                NodeEdit::between(current, proposed, false).as_ref().map_or(0, NodeEdit::size)
            }
            _ => 0,
        };
        let (ask, message) =
            (self.about(transaction, nodes, is_aftermath), write_hook(hook, transaction));
        match hook {
            // Without the wait, a client could hear of its commit before the plugin has.
            Complete { .. } if !self.declaration.lifecycle => {
                self.channel.send(Some(ask.schema), ask.trees, |link| link.event(message))
            }
            _ => drop(self.ask(ask, message).await?),
        }
        Ok(())
    }

    pub(super) fn end_transaction(&self, transaction: &Transaction) {
        let Some(open) = self.open.lock().take() else { return };
        for (id, _) in
            open.batches.into_iter().filter(|(_, standing)| *standing == Standing::Started)
        {
            let message = Xml::of("cancel-transaction", |xml| {
                xml.leaf("transaction-id", wire_id(transaction, id))
            });
            self.channel.link.event(message);
        }
        self.channel.release(Xml::of("w:release", |xml| write_transaction(xml, transaction)));
    }

    fn write_edits(&self, xml: &mut Xml, batch: &Batch, hook: Option<HookType>) {
        let schema = batch.transaction.schema();
        let (visibility, detail) = (&*self.host.visibility(schema), self.declaration.detail);
        EditWriter { schema, visibility, detail }.write(xml, &batch.calls, hook);
        write_transaction(xml, &batch.transaction);
    }

    fn about<'t>(&self, transaction: &'t Transaction, nodes: u64, is_aftermath: bool) -> Ask<'t> {
        self.with_open(transaction, |open| open.notifications += nodes);
        let phase = if is_aftermath { Phase::Rollback } else { Phase::Commit };
        let scope = match is_aftermath {
            _ if transaction.is_catching_up(phase) => DeadlineScope::Alone,
            true => DeadlineScope::Aftermath(transaction.id()),
            false => DeadlineScope::Transaction(transaction.id()),
        };
        let trees = vec![
            (Slot::Current, transaction.target().into(), transaction.current().tree),
            (Slot::Proposed, Slot::Current, transaction.proposed().tree),
        ];
        Ask { scope, nodes, schema: transaction.schema(), trees }
    }

    fn about_batch<'b>(&self, batch: &'b Batch, is_aftermath: bool) -> Ask<'b> {
        let mut ask = self.about(&batch.transaction, size(batch), is_aftermath);
        let root = |side: fn(&NodeEdit) -> Option<&Cursor>| {
            batch.calls.iter().find_map(|call| side(&call.edit)).map(|at| at.root().node().clone())
        };
        ask.trees.extend(root(NodeEdit::current).map(|tree| (Slot::Before, Slot::Current, tree)));
        ask.trees.extend(root(NodeEdit::proposed).map(|tree| (Slot::After, Slot::Proposed, tree)));
        ask
    }

    fn with_open<T>(&self, transaction: &Transaction, work: impl FnOnce(&mut Open) -> T) -> T {
        let mut open = self.open.lock();
        open.take_if(|open| open.transaction.id() != transaction.id());
        work(open.get_or_insert_with(|| Open {
            transaction: transaction.clone(),
            batches: BTreeMap::new(),
            notifications: 0,
        }))
    }
}

fn wire_id(transaction: &Transaction, batch: u32) -> String {
    format!("{}.{batch}", transaction.id())
}

fn size(batch: &Batch) -> u64 {
    batch.calls.iter().map(|call| call.edit.size()).sum()
}

/// The edit that undoes this one.
fn reversed(call: &EditCall) -> Option<EditCall> {
    let edit = NodeEdit::between(
        call.edit.proposed().cloned(),
        call.edit.current().cloned(),
        call.edit.is_moved(),
    )?;
    Some(EditCall { edit, ..call.clone() })
}

/// What the entries of the list `name` say of each of `count` questions, whose ids count from 1.
fn by_id<T: Clone>(
    response: &Field,
    name: &str,
    count: usize,
    read: impl Fn(usize, &Field) -> Result<T, RpcError>,
) -> Result<Vec<Option<T>>, RpcError> {
    let mut answers = vec![None; count];
    for entry in response.all(name) {
        let index = entry.need("id")?.parse::<usize>()?.wrapping_sub(1);
        let answer = answers
            .get_mut(index)
            .ok_or_else(|| RpcError::invalid_value("no question has that <id>"))?;
        *answer = Some(read(index, entry)?);
    }
    Ok(answers)
}
