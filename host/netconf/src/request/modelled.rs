//! Any rpc or action that is not the protocol's own, and the namespaces under which Yuma's forks know ours.

use wasil_data::xml::{Element, Reader, Start};
use wasil_data::{ErrorTag, Parser, Path, RequestResult, Result, RpcError, excerpt, ns};
use wasil_service::{Invocation, OperationReply};
use wasil_yang::{Node, NodeKind, Schema};

use super::operation::Operation;
use super::parameters::{Dialect, Parameters, RequestContext};

const ALIASES: [&str; 2] =
    ["http://yuma123.org/ns/yuma123-system", "http://yumaworks.com/ns/yumaworks-system"];

/// Whether it is one of the server's own operations, which the aliases stand for.
fn is_aliased(operation: Node<'_>) -> bool {
    ["yuma-system", "wasil-system"].contains(&operation.module().name.as_str())
}

/// The path of the operation that `start` begins. For an action, this reads on until the action's element is open.
pub(super) fn find_modelled(
    schema: &Schema,
    start: &Start<'_>,
    reader: &mut Reader<'_>,
) -> Result<Path> {
    if start.is(ns::YANG, "action") {
        return Parser::new(schema).descend(reader);
    }
    let named = || schema.root().children_named(start.name).filter(|it| it.kind() == NodeKind::Rpc);
    // Even where the fork's own module is loaded, these operations are the server's.
    let aliased = named().find(|rpc| ALIASES.contains(&&*start.namespace) && is_aliased(*rpc));
    let rpc = aliased.or_else(|| named().find(|rpc| rpc.namespace() == &*start.namespace));
    rpc.map(Path::of).ok_or_else(|| {
        let (name, namespace) = (excerpt(start.name), excerpt(&start.namespace));
        let hint = named().next().map(|other| format!("; there is one in {}", other.namespace()));
        let message = format!(
            "there is no operation {name} in the namespace \"{namespace}\"{}",
            hint.unwrap_or_default()
        );
        RpcError::protocol(ErrorTag::OperationNotSupported, message)
    })
}

pub(super) fn read_modelled(
    reader: &mut Reader<'_>,
    context: RequestContext<'_>,
    path: Path,
    start: &Start<'_>,
) -> RequestResult<Operation> {
    if !context.principal.may_invoke(&path) {
        // The input is not worth reading. The denial that counts is made when the request is executed.
        return Err(RpcError::protocol(
            ErrorTag::AccessDenied,
            "access to the operation is denied",
        )
        .into());
    }
    let operation = context.schema.node(path.id());
    let dialect =
        if is_aliased(operation) { Dialect::Server(&start.namespace) } else { Dialect::Strict };
    let input = Parameters::read(reader, context, &path, dialect)?.input;
    let alias =
        ALIASES.into_iter().find(|alias| **alias == *start.namespace && is_aliased(operation));
    Ok(Operation::Invoke { invocation: Invocation { path, input }, alias })
}

/// The output of one of the server's own operations, which is only leaves, in the namespace `alias`.
pub(crate) fn encode_in_alias(reply: &OperationReply, alias: &str) -> String {
    let mut xml = String::new();
    for (id, value) in
        reply.output.children().iter().filter_map(|(id, leaf)| Some((*id, leaf.value()?)))
    {
        Element::new(alias, reply.schema.node(id).name())
            .with_text(value.text())
            .write(&mut xml, ns::NETCONF);
    }
    xml
}
