//! What a built-in module registers, and what its handlers are given.

use futures::future::BoxFuture;
use rustc_hash::FxHashMap;
use wasil_data::{Node as DataNode, RequestResult};
use wasil_engine::ServerSnapshot;
use wasil_instrumentation::accounts::Job;
use wasil_yang::Node;

use crate::access::Permissions;
use crate::audit::audit_operation;
use crate::branch_reader::BranchReader;
use crate::branch_writer::BranchWriter;
use crate::principal::Principal;
use crate::service::{Exit, Service};

/// What the server's own state is drawn from, and for whom.
#[derive(Clone, Copy)]
pub(crate) struct StateContext<'a> {
    pub service: &'a Service,
    pub snapshot: &'a ServerSnapshot,
    pub permissions: &'a Permissions,
}

/// A call of a built-in rpc, which is authorised and has valid input.
#[derive(Clone, Copy)]
pub(super) struct BuiltInCall<'a> {
    pub principal: &'a Principal,
    pub job: &'a Job,
    pub rpc: Node<'a>,
    pub input: BranchReader<'a>,
}

/// The result of a built-in rpc.
#[derive(Default)]
pub(crate) struct BuiltInReply {
    pub output: DataNode,
    /// What to do once the client has its answer.
    pub exit: Option<Exit>,
}

impl<'a> BuiltInCall<'a> {
    pub fn reply(&self, fill: impl FnOnce(&mut BranchWriter<'_>)) -> BuiltInReply {
        let output = self.rpc.output().map(|output| BranchWriter::build(output, fill));
        BuiltInReply { output: output.unwrap_or_default(), exit: None }
    }

    /// The first parameter, which says what each of the server's own operations is about.
    pub fn subject(&self) -> Option<&'a str> {
        self.input.text(self.rpc.input()?.data_children().next()?.name())
    }

    /// Notes in the audit log that an operation which is denied by default has been carried out.
    pub fn audited(&self, reply: BuiltInReply) -> RequestResult<BuiltInReply> {
        audit_operation(self.principal.info(), self.rpc.name(), self.subject());
        Ok(reply)
    }
}

type StateHandler = fn(&mut BranchWriter<'_>, StateContext<'_>);
type OperationHandler = for<'a> fn(BuiltInCall<'a>) -> BoxFuture<'a, RequestResult<BuiltInReply>>;

/// The handlers of all built-in modules, by schema path.
#[derive(Default)]
pub(super) struct Registry {
    pub state: Vec<(&'static str, StateHandler)>,
    pub operations: FxHashMap<&'static str, OperationHandler>,
}

impl Registry {
    /// Has `handler` fill in the container at `path` whenever a read reaches it.
    pub fn on_state(&mut self, path: &'static str, handler: StateHandler) {
        self.state.push((path, handler));
    }

    pub fn on_operation(&mut self, path: &'static str, handler: OperationHandler) {
        self.operations.insert(path, handler);
    }
}
