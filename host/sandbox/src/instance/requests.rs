//! Calls of `state-handler` and `operation-handler`.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, oneshot};
use tokio::time::timeout;
use wasil_data::{ErrorTag, Node, RpcError, Step};
use wasil_instrumentation::deadlines::DeadlineScope;
use wasil_instrumentation::{Call, Fault, Reply, StateReply, StateRequest};

use super::roles::played;
use super::{Instance, call};
use crate::bindings::roles::state_handler::Page as StatePage;
use crate::bindings::wit;
use crate::budget::Exceeded;
use crate::convert::{Weight, children_from_guest, error_from_guest, instances_from_guest};
use crate::host::requests::{GetRequest, Invocation, OwedReply};

impl Instance {
    /// A request that cannot begin within its deadline is refused, and the plugin goes on.
    async fn wait_for_turn(&self) -> Result<OwnedSemaphorePermit, Fault> {
        let deadline = self.terms.limits.deadline;
        let turn = timeout(deadline, Arc::clone(&self.turnstile).acquire_owned()).await;
        let busy = || self.refusal(ErrorTag::ResourceDenied, Exceeded::Busy(deadline));
        turn.ok().and_then(Result::ok).ok_or_else(busy)
    }

    /// The server's own refusal on the plugin's behalf, which has to name it.
    fn refusal(&self, tag: ErrorTag, cause: impl std::fmt::Display) -> Fault {
        RpcError::new(tag, format!("plugin {}: {cause}", self.terms.name)).into()
    }
}

fn misfit(plugin: &str, error: &RpcError) -> RpcError {
    let cause = &error.message;
    RpcError::operation_failed(format!(
        "plugin {plugin}: what it returned does not fit the schema: {cause}"
    ))
}

pub(super) async fn get(instance: &Instance, request: StateRequest) -> Result<StateReply, Fault> {
    let turn = instance.wait_for_turn().await?;
    let (schema, node, parent) = (Arc::clone(&request.schema), request.node, request.parent.path());
    let get = call!(instance, DeadlineScope::Read(request.id), 0, |meter, roles| {
        let (_turn, handler, role) = (turn, request.handler, played(&roles.state_handler)?);
        let lent = meter.lend(GetRequest(request))?;
        let answer = role.call_get(meter.call(0)?, handler, lent.borrow()).await?;
        meter.reclaim(lent)?;
        let page = meter.accept(answer)?;
        meter.returned = meter.returned.saturating_add(page.nodes.weight());
        meter.returned_nodes = page.nodes.len() as u64;
        Ok((page, meter.returned))
    });
    let ((page, returned), limit) = (get.await?, instance.terms.limits.state_size);
    if returned > limit.bytes() {
        return Err(instance.refusal(ErrorTag::ResourceDenied, Exceeded::StateSize(limit)));
    }
    let StatePage { nodes: mut items, more } = page;
    let name = instance.terms.name.clone();
    let is_instance = |item: &wit::Item| item.depth == 0;
    let count = items.iter().filter(|item| is_instance(item)).count();
    let last = items.split_off(items.iter().rposition(is_instance).unwrap_or_default());
    let last = instances_from_guest(schema.node(node), &parent, last);
    let last = last.map_err(|error| misfit(&name, &error))?;
    let last_key = last.first().and_then(|last| last.key(&schema, node));
    let read = move || {
        let earlier = instances_from_guest(schema.node(node), &parent, items);
        let mut instances = earlier.map_err(|error| misfit(&name, &error))?;
        instances.extend(last);
        Ok(instances)
    };
    Ok(StateReply { count, last_key, more, read: Box::new(read) })
}

pub(super) async fn invoke(instance: &Instance, call: Call) -> Result<Reply, Fault> {
    let turn = instance.wait_for_turn().await?;
    let (call, (reply, replied)) = (Arc::new(call), oneshot::channel());
    let (handler, nodes) = (call.handler, call.input.size() as u64);
    let invocation = Invocation { call: Arc::clone(&call), reply: None };
    let invoke = call!(instance, DeadlineScope::Alone, nodes, |meter, roles| {
        let (_turn, role) = (turn, played(&roles.operation_handler)?);
        let lent = meter.lend(invocation)?;
        let answer = role.call_validate(meter.call(nodes)?, handler, lent.borrow()).await?;
        let invocation = meter.reclaim(lent)?;
        meter.accept(answer)?;

        let lent = meter.lend(Invocation { reply: Some(OwedReply(reply)), ..invocation })?;
        let answer = role.call_invoke(meter.call(nodes)?, handler, lent.borrow()).await?;
        let is_deferred = meter.reclaim(lent)?.reply.is_none();
        let output = meter.accept(answer)?;
        Ok((!is_deferred).then_some(output))
    });
    let items = match invoke.await? {
        Some(items) => items,
        None => {
            let deadline = instance.terms.limits.reply_deadline;
            let late =
                |_| instance.refusal(ErrorTag::OperationFailed, Exceeded::ReplyDeadline(deadline));
            let answer = timeout(deadline, replied).await.map_err(late)?;
            let answer = answer.map_err(|_| unanswered(instance))?;
            answer.map_err(|error| error_from_guest(&call.schema, error))?
        }
    };
    Ok(Reply {
        output: output(&call, items).map_err(|error| misfit(&instance.terms.name, &error))?,
    })
}

fn unanswered(instance: &Instance) -> Fault {
    let failure = instance.status.lock().failure.clone();
    let gave_up = || instance.refusal(ErrorTag::OperationFailed, "it gave up without an answer");
    failure.map_or_else(gave_up, Fault::Failed)
}

fn output(call: &Call, items: wit::Tree) -> Result<Node, RpcError> {
    let operation = call.parent.join(Step::new(call.operation));
    match call.schema.node(call.operation).output() {
        _ if items.is_empty() => Ok(Node::new()),
        Some(output) => {
            children_from_guest(&call.schema, &operation.join(Step::new(output.id())), items)
        }
        None => Err(RpcError::invalid_value("the operation has no output")),
    }
}

pub(super) async fn post_reply(instance: &Instance, call: Call) -> Result<(), Fault> {
    let (handler, nodes) = (call.handler, call.input.size() as u64);
    call!(instance, DeadlineScope::Alone, nodes, |meter, roles| {
        let lent = meter.lend(Invocation { call: Arc::new(call), reply: None })?;
        let role = played(&roles.operation_handler)?;
        role.call_post_reply(meter.call(nodes)?, handler, lent.borrow()).await?;
        meter.reclaim(lent)?;
        Ok(())
    })
    .await
}
