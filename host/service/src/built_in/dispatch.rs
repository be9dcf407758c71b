//! Finding the built-in handler for a read or an operation.

use std::sync::LazyLock;

use wasil_data::{ErrorTag, Node as DataNode, Path, RequestResult, RpcError, Step, Tree};
use wasil_instrumentation::accounts::Job;
use wasil_yang::Node;

use super::registry::{BuiltInCall, BuiltInReply, Registry, StateContext};
use crate::branch_reader::BranchReader;
use crate::branch_writer::BranchWriter;
use crate::principal::Principal;

use super::{library, monitoring, mysession, wasil_system, yuma_system};

static REGISTRY: LazyLock<Registry> = LazyLock::new(|| {
    let mut registry = Registry::default();
    library::register(&mut registry);
    monitoring::register(&mut registry);
    mysession::register(&mut registry);
    wasil_system::register(&mut registry);
    yuma_system::register(&mut registry);
    registry
});

/// The server's own state, in each container whose path `is_wanted`.
pub(crate) fn built_in_state(
    context: StateContext<'_>,
    is_wanted: impl Fn(&[Step]) -> bool,
) -> Tree {
    let (schema, mut state) = (&context.snapshot.schema, Tree::new());
    for (container, handler) in
        REGISTRY.state.iter().filter_map(|(path, it)| Some((schema.find(path)?, it)))
    {
        let path = Path::of(container);
        if is_wanted(&path) {
            state.set(schema, &path, BranchWriter::build(container, |it| handler(it, context)));
        }
    }
    state
}

/// Carries out an rpc of a built-in module, whose `input` is valid.
pub(crate) async fn invoke_built_in(
    principal: &Principal,
    job: &Job,
    rpc: Node<'_>,
    input: &DataNode,
) -> RequestResult<BuiltInReply> {
    let Some(handler) = REGISTRY.operations.get(rpc.path().as_str()) else {
        let message = format!("{} is not supported here", rpc.name());
        return Err(RpcError::new(ErrorTag::OperationNotSupported, message).into());
    };
    let input = BranchReader::new(rpc.input().unwrap_or(rpc), input);
    handler(BuiltInCall { principal, job, rpc, input }).await
}

#[cfg(test)]
mod tests {
    use wasil_yang::{ModuleSet, NodeKind};

    use super::*;

    #[test]
    fn every_handler_has_its_node_and_every_rpc_of_the_server_its_handler() {
        let mut modules = ModuleSet::default();
        for module in wasil_engine::built_in::sources().unwrap() {
            modules.implement(module.source);
        }
        let schema = modules.compile().unwrap().schema;
        for path in REGISTRY.state.iter().map(|it| it.0).chain(REGISTRY.operations.keys().copied())
        {
            assert!(schema.find(path).is_some(), "{path}");
        }
        let is_ours =
            |rpc: &Node<'_>| ["yuma", "wasil"].iter().any(|it| rpc.module().name.starts_with(it));
        for rpc in schema.nodes().filter(|node| node.kind() == NodeKind::Rpc).filter(is_ours) {
            assert!(REGISTRY.operations.contains_key(rpc.path().as_str()), "{}", rpc.path());
        }
    }
}
