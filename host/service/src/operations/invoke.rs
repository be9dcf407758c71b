//! Invoking an rpc or action.

use std::sync::Arc;

use futures::future::join_all;
use wasil_data::{ErrorTag, Node, Path, RequestResult, RpcError, Style};
use wasil_engine::{Provider, ServerSnapshot};
use wasil_instrumentation::Call;
use wasil_instrumentation::accounts::Job;
use wasil_yang::{NodeId, Schema};

use super::check::MessageChecker;
use crate::built_in::invoke_built_in;
use crate::principal::Principal;
use crate::service::{Exit, Service};

/// A request to invoke an rpc or action.
#[derive(Clone, Debug)]
pub struct Invocation {
    /// The rpc, or the action with its ancestors.
    pub path: Path,
    /// A branch with the input's children.
    pub input: Node,
}

/// The answer to an operation that succeeded.
#[must_use = "call `replied` once the client has the answer"]
pub struct OperationReply {
    pub schema: Arc<Schema>,
    /// A branch with the output's children.
    pub output: Node,
    pub style: Style,
    /// The job that the output is charged to, for as long as the reply is kept.
    pub job: Job,
    after_reply: AfterReply,
}

/// What is left to do once the client has its answer.
enum AfterReply {
    Nothing,
    Exit(Service, Exit),
    PostReply(Vec<Arc<Provider>>, Call),
}

impl OperationReply {
    /// The client has been sent the answer. This starts the post-reply callbacks, or the shutdown.
    pub fn replied(self) {
        match self.after_reply {
            AfterReply::Nothing => {}
            AfterReply::Exit(service, exit) => _ = service.exit.send_replace(Some(exit)),
            AfterReply::PostReply(providers, call) => {
                tokio::spawn(async move {
                    join_all(providers.iter().map(|it| it.post_reply(call.clone()))).await
                });
            }
        }
    }
}

impl Principal {
    /// Invokes an rpc or action. A slow one holds up nobody else, and dropping the future tells
    /// its plugin that the client has gone.
    pub async fn invoke(&self, invocation: Invocation) -> RequestResult<OperationReply> {
        self.authorize(&invocation.path)?;
        let (snapshot, job) = (self.service.snapshot(), self.new_job());
        let permissions = self.access.permissions(&snapshot);
        let checker = MessageChecker {
            principal: self,
            job: &job,
            snapshot: &snapshot,
            permissions: &permissions,
        };
        let done = self.carry_out(&checker, &invocation).await;
        let (output, after_reply) = done.map_err(|errors| self.access.redact(&snapshot, errors))?;
        let (schema, style) = (Arc::clone(&snapshot.schema), self.preferences.lock().style());
        Ok(OperationReply { schema, output, style, job, after_reply })
    }

    async fn carry_out(
        &self,
        checker: &MessageChecker<'_>,
        invocation: &Invocation,
    ) -> RequestResult<(Node, AfterReply)> {
        let MessageChecker { snapshot, job, .. } = *checker;
        let operation = snapshot.schema.node(invocation.path.id());
        let input = checker.input(&invocation.path, &invocation.input).await?;
        if wasil_engine::built_in::is_built_in(&operation.module().name) {
            let done = invoke_built_in(self, job, operation, &invocation.input).await?;
            let exit = |exit| AfterReply::Exit(self.service.clone(), exit);
            return Ok((done.output, done.exit.map_or(AfterReply::Nothing, exit)));
        }

        let providers = providers_of(snapshot, operation.id())?;
        if providers.is_empty() {
            self.answer_unhandled(operation)?;
        }
        let (id, schema) = (self.service.next_request_id(), Arc::clone(&snapshot.schema));
        let call = Call {
            session: Some(Arc::clone(self.info())),
            ..Call::new(id, 0, schema, &invocation.path, input)
        };
        let replies = join_all(providers.iter().map(|it| it.invoke(call.clone()))).await;
        let mut output = Node::new();
        for (provider, reply) in providers.iter().zip(replies) {
            let reply = reply?;
            checker.output(&invocation.path, &reply.output, provider).await?;
            output.merge(&snapshot.schema, &reply.output);
        }
        Ok((output, AfterReply::PostReply(providers, call)))
    }

    fn answer_unhandled(&self, operation: wasil_yang::Node<'_>) -> Result<(), RpcError> {
        let why = format!("no plugin or sub-agent implements {}", operation.path());
        if self.service.config.refuses_unhandled_operations {
            return Err(RpcError::new(ErrorTag::OperationNotSupported, why));
        }
        if let Some(left_out) = self.account().admit_log_line() {
            let (user, left_out) = (&self.info().user, (left_out > 0).then_some(left_out));
            tracing::warn!(user, left_out, "answered <ok/> and did nothing: {why}");
        }
        Ok(())
    }
}

/// Those who registered for an operation: none for a module with no plugin, and several for one
/// that line cards share.
fn providers_of(snapshot: &ServerSnapshot, id: NodeId) -> Result<Vec<Arc<Provider>>, RpcError> {
    let (operation, routes) = (snapshot.schema.node(id), snapshot.routes.operation(id));
    let implements =
        |it: &&Arc<Provider>| it.modules().iter().any(|it| it == operation.module().name);
    match snapshot.routes.providers().iter().find(implements) {
        Some(provider) if routes.is_empty() => {
            let message = format!("{} does not implement {}", provider.title(), operation.name());
            Err(RpcError::new(ErrorTag::OperationNotSupported, message))
        }
        _ => Ok(routes.iter().map(|route| Arc::clone(&route.provider)).collect()),
    }
}
