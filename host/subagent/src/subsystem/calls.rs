//! From the server's messages to calls of the plugin.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::task::{AbortHandle, JoinSet};
use wasil_data::{Cursor, Node, RpcError, Step};
use wasil_instrumentation::{
    Batch, BatchFault, DefaultCall, EditCall, Editor, Fault, Handler, Host, Instrumentation,
    NodeHook, NodeRole, Phase, Registration, Scope,
};
use wasil_yang::NodeId;

use super::replica::Replica;
use crate::link::Link;
use crate::wire::context::{PHASES, read_hook};
use crate::wire::edit::{EditPlace, HOOK_TYPES, HookType};
use crate::wire::schema::Slot;
use crate::wire::{self, Body, Field, Xml};

/// A call's outcome, before it is put in a response.
type Answer = Result<Option<Xml>, Refusal>;

struct Refusal(BatchFault);

impl From<BatchFault> for Refusal {
    fn from(fault: BatchFault) -> Self {
        Self(fault)
    }
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Self(fault.into())
    }
}

impl From<RpcError> for Refusal {
    fn from(error: RpcError) -> Self {
        Fault::from(error).into()
    }
}

pub(super) struct Calls {
    responder: Responder,
    instance: Arc<dyn Instrumentation>,
    replica: Arc<Replica>,
    /// A node has one handler for each role, whatever the scope.
    handlers: HashMap<(Discriminant<NodeRole>, NodeId), Handler>,
    /// The edits of the open transaction, by the id of their `<start-transaction>`.
    batches: HashMap<String, Vec<EditPlace>>,
    /// Reads and operations, which do not hold up the messages behind them.
    tasks: JoinSet<()>,
    operations: HashMap<u64, AbortHandle>,
}

#[derive(Clone)]
struct Responder {
    link: Link,
    host: Host,
    has_served: Arc<AtomicBool>,
}

impl Responder {
    /// An event has no `id`, and gets no response.
    fn respond(&self, id: Option<u32>, answer: Answer) {
        let answer = answer.map_err(|Refusal(fault)| fault);
        let failure = match &answer {
            Err(BatchFault { fault: Fault::Failed(cause), .. }) => Some(cause.clone()),
            _ => None,
        };
        match (id, answer) {
            (Some(id), answer) => self.link.respond(id, &Body::answer(answer)),
            (None, Err(refusal)) => {
                tracing::warn!(plugin = self.host.name(), "{:?}", refusal.fault.to_string())
            }
            (None, Ok(_)) => {}
        }
        failure.into_iter().for_each(|cause| self.host.failed(cause));
    }

    fn note_served(&self) {
        self.has_served.store(true, Ordering::Relaxed);
    }
}

impl Calls {
    pub fn new(
        link: Link,
        host: Host,
        instance: Arc<dyn Instrumentation>,
        registration: &Registration,
        replica: Arc<Replica>,
    ) -> Self {
        let handlers = registration
            .nodes()
            .map(|(role, node, it)| ((discriminant(&role), node), it))
            .collect();
        let (batches, tasks, operations, has_served) = Default::default();
        let responder = Responder { link, host, has_served };
        Self { responder, instance, replica, handlers, batches, tasks, operations }
    }

    /// Whether the instance has done something that a client asked for.
    pub fn has_served(&self) -> bool {
        self.responder.has_served.load(Ordering::Relaxed)
    }

    pub async fn take(&mut self, id: Option<u32>, message: Field) {
        while self.tasks.try_join_next().is_some() {}
        self.operations.retain(|_, task| !task.is_finished());
        let answer = match message.name.as_str() {
            "get-request" | "rpc-request" | "action-request" | "post-reply" => {
                match self.spawn(id, &message) {
                    Ok(()) => return,
                    Err(error) => Err(error.into()),
                }
            }
            _ => self.in_turn(&message).await,
        };
        self.responder.respond(id, answer);
    }

    fn spawn(&mut self, id: Option<u32>, message: &Field) -> Result<(), RpcError> {
        let (schema, instance, responder) =
            (self.replica.schema(), Arc::clone(&self.instance), self.responder.clone());
        if message.name == "get-request" {
            let handler = |node| self.handler(NodeRole::State, node);
            let request = wire::state::read_request(
                message,
                &schema,
                &self.replica.tree(Slot::Running),
                handler,
            )?;
            self.tasks.spawn(async move {
                let reply = instance.get(request.clone()).await;
                let xml = reply.and_then(|reply| Ok(wire::state::write_reply(&request, reply)?));
                responder.respond(id, xml.map(Some).map_err(Refusal::from));
            });
            return Ok(());
        }
        let call = wire::operation::read_call(message, &schema, |node| {
            self.handler(NodeRole::Operation, node)
        })?;
        let call_id = call.id;
        let task = self.tasks.spawn(async move {
            let answer = match id {
                Some(_) => instance
                    .invoke(call.clone())
                    .await
                    .map(|it| Some(wire::operation::write_reply(&call, &it))),
                None => instance.post_reply(call).await.map(|()| None),
            };
            answer.iter().for_each(|_| responder.note_served());
            responder.respond(id, answer.map_err(Refusal::from));
        });
        self.operations.insert(call_id, task);
        Ok(())
    }

    async fn in_turn(&mut self, message: &Field) -> Answer {
        let transaction_id = || message.need("transaction-id");
        match message.name.as_str() {
            "start" => self.instance.start().await?,
            "start-transaction" => return self.start_transaction(message).await,
            "continue-transaction" => self.continue_transaction(message).await?,
            "cancel-transaction" => drop(self.batches.remove(transaction_id()?.token())),
            "order-request" => return self.order(message).await,
            "default-request" => return self.defaults(message).await,
            "cancel-operation" => self
                .operations
                .remove(&transaction_id()?.parse()?)
                .iter()
                .for_each(AbortHandle::abort),
            "release" => {
                self.instance.release(&self.replica.transaction(message)?);
                self.replica.end_transaction();
                self.batches.clear();
            }
            _ => {
                let hook = read_hook(message)?.ok_or_else(|| message.unsupported())?;
                self.instance.transaction_hook(hook, self.replica.transaction(message)?).await?;
            }
        }
        Ok(None)
    }

    async fn start_transaction(&mut self, message: &Field) -> Answer {
        let (id, edits) = (
            message.need("transaction-id")?.token(),
            EditPlace::read_all(message, &self.replica.schema())?,
        );
        if let Some(hook) = message.get("edit").and_then(|edit| edit.get("hook-type")) {
            return self.node_hook(hook.one_of(HOOK_TYPES)?, message, &edits).await;
        }
        if !message.has("validated") {
            self.instance
                .edit(Phase::Validate, self.batch(message, NodeRole::Edits, edits.iter())?)
                .await?;
        }
        self.batches.insert(id.to_owned(), edits);
        Ok(None)
    }

    async fn continue_transaction(&self, message: &Field) -> Result<(), Refusal> {
        let edits = self.batches.get(message.need("transaction-id")?.token());
        let edits = edits.ok_or_else(|| {
            Fault::Failed("it was asked to continue an unknown transaction".into())
        })?;
        let phase = message.need("phase")?.one_of(PHASES)?;
        let batch = match message.parse_optional("applied")? {
            Some(applied) => {
                self.batch(message, NodeRole::Edits, edits.iter().take(applied).rev())?
            }
            None => self.batch(message, NodeRole::Edits, edits.iter())?,
        };
        let serves = phase == Phase::Commit && batch.transaction.serves_a_client();
        self.instance.edit(phase, batch).await?;
        if serves {
            self.responder.note_served();
        }
        Ok(())
    }

    async fn node_hook(&self, hook: HookType, message: &Field, edits: &[EditPlace]) -> Answer {
        let role = match hook {
            HookType::Set => NodeRole::SetHook,
            HookType::PostSet => NodeRole::PostSetHook,
            HookType::Transaction => NodeRole::TransactionHook,
        };
        let batch = self.batch(message, role(Scope::Node), edits.iter())?;
        let editor = Editor::relayed(batch.transaction.clone(), &self.responder.host);
        let hook = match hook {
            HookType::Set => NodeHook::Set(editor.clone()),
            HookType::PostSet => NodeHook::PostSet(editor.clone()),
            HookType::Transaction => NodeHook::Committed,
        };
        self.instance.node_hook(hook, batch).await?;
        let (id, schema) = (message.need("transaction-id")?.token(), self.replica.schema());
        Ok(Some(Xml::of("transaction-response", |xml| {
            xml.leaf("transaction-id", id);
            editor
                .into_changes()
                .iter()
                .for_each(|change| wire::change::write(xml, &schema, change));
        })))
    }

    async fn order(&self, message: &Field) -> Answer {
        let edits = EditPlace::read_all(message, &self.replica.schema())?;
        let ranks =
            self.instance.order(self.batch(message, NodeRole::OrderHook, edits.iter())?).await?;
        Ok(Some(Xml::of("w:order-response", |xml| {
            for (id, rank) in (1..).zip(ranks) {
                xml.nest("order", |xml| {
                    xml.leaf("id", id);
                    xml.leaf("rank", rank);
                });
            }
        })))
    }

    async fn defaults(&self, message: &Field) -> Answer {
        let (schema, tree) = (self.replica.schema(), self.replica.tree(Slot::After));
        let call = |entry: &Field| {
            let path = wire::data::read_place(entry, &schema)?;
            let parent =
                Cursor::new(tree.clone()).reach(&schema, &path.parent().unwrap_or_default());
            Ok(DefaultCall {
                handler: self.handler(NodeRole::DynamicDefault, path.id())?,
                parent,
                leaf: path.id(),
            })
        };
        let calls: Vec<_> = message.all("default").map(call).collect::<Result<_, RpcError>>()?;
        let values = self
            .instance
            .dynamic_defaults(self.replica.transaction(message)?, calls.clone())
            .await?;
        Ok(Some(Xml::of("w:default-response", |xml| {
            for ((id, call), value) in (1..).zip(calls).zip(values) {
                let Some(value) = value else { continue };
                xml.nest("default", |xml| {
                    xml.leaf("id", id);
                    xml.data(
                        "value",
                        &wire::data::whole(&schema, &Step::new(call.leaf), &Node::leaf(value)),
                    );
                });
            }
        })))
    }

    /// A mirror that lacks an edit's node is out of step, which only a replay mends.
    fn batch<'e>(
        &self,
        message: &Field,
        role: NodeRole,
        edits: impl Iterator<Item = &'e EditPlace>,
    ) -> Result<Batch, Fault> {
        let [before, after] =
            [Slot::Before, Slot::After].map(|slot| Cursor::new(self.replica.tree(slot)));
        let call = |place: &EditPlace| {
            let as_default = || {
                let edit = place.between_defaults(&self.replica.schema(), &before, &after)?;
                (role == NodeRole::Edits).then_some((NodeRole::DefaultsInUse, edit))
            };
            let (role, edit) = (place.between(&before, &after).map(|edit| (role, edit)))
                .or_else(as_default)
                .ok_or_else(|| Fault::Failed("its mirror is out of step".into()))?;
            Ok(EditCall { handler: self.handler(role, place.path.id())?, edit })
        };
        let number =
            message.text_of("transaction-id").and_then(|id| id.split_once('.')?.1.parse().ok());
        let calls = edits.map(call).collect::<Result<_, Fault>>()?;
        Ok(Batch {
            id: number.unwrap_or_default(),
            transaction: self.replica.transaction(message)?,
            calls,
        })
    }

    fn handler(&self, role: NodeRole, node: NodeId) -> Result<Handler, RpcError> {
        let unknown = || format!("{} is not registered", self.replica.schema().node(node).path());
        self.handlers
            .get(&(discriminant(&role), node))
            .copied()
            .ok_or_else(|| RpcError::invalid_value(unknown()))
    }
}
