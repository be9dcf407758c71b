//! The requests and responses of rpcs and actions.

use std::sync::Arc;

use wasil_data::{Path, Result, RpcError, Step};
use wasil_instrumentation::{Call, Handler, Reply};
use wasil_yang::{NodeId, NodeKind, Schema};

use super::context::{read_session, write_session, write_user};
use super::data::Definition;
use super::{Field, Xml, data};

/// `rpc` or `action`, which the names of the elements start with.
fn kind(call: &Call) -> &'static str {
    call.schema.node(call.operation).kind().as_str()
}

pub fn write_call(call: &Call) -> Xml {
    Xml::of(&format!("{}-request", kind(call)), |xml| fill_call(xml, call))
}

pub fn write_post_reply(call: &Call) -> Xml {
    Xml::of("w:post-reply", |xml| fill_call(xml, call))
}

fn fill_call(xml: &mut Xml, call: &Call) {
    let (schema, operation) = (&*call.schema, call.schema.node(call.operation));
    xml.leaf("transaction-id", call.id);
    write_user(xml, call.session.as_ref());
    if operation.kind() == NodeKind::Rpc {
        xml.leaf("rpc-module", &operation.module().name);
        xml.leaf("rpc-name", operation.name());
    } else {
        data::write_place(xml, schema, &call.parent.join(Step::new(call.operation)));
    }
    xml.data(&format!("{}-input", kind(call)), &data::children(schema, &call.input));
    write_session(xml, call.session.as_ref());
}

pub fn read_call(
    message: &Field,
    schema: &Arc<Schema>,
    handler: impl FnOnce(NodeId) -> Result<Handler>,
) -> Result<Call> {
    let path = match message.text_of("rpc-module").zip(message.text_of("rpc-name")) {
        Some((module, name)) => Path::parse(schema, &format!("/{module}:{name}"))?,
        None => data::read_place(message, schema)?,
    };
    let input = message.get("rpc-input").or(message.get("action-input"));
    let input = data::read_children(input, schema, &below(schema, &path, Definition::input)?)?;
    let id = message.need("transaction-id")?.parse()?;
    let mut call = Call::new(id, handler(path.id())?, Arc::clone(schema), &path, input);
    call.session = read_session(message)?;
    Ok(call)
}

pub fn write_reply(call: &Call, reply: &Reply) -> Xml {
    let kind = kind(call);
    Xml::of(&format!("{kind}-response"), |xml| {
        xml.leaf("transaction-id", call.id);
        match reply.output.is_empty() {
            true => xml.flag(&format!("{kind}-ok"), true),
            false => {
                xml.data(&format!("{kind}-output"), &data::children(&call.schema, &reply.output))
            }
        }
    })
}

pub fn read_reply(message: &Field, call: &Call) -> Result<Reply> {
    let path =
        below(&call.schema, &call.parent.join(Step::new(call.operation)), Definition::output)?;
    let output = message.get(&format!("{}-output", kind(call)));
    Ok(Reply { output: data::read_children(output, &call.schema, &path)? })
}

/// The path of an operation's input or output.
fn below<'s>(
    schema: &'s Schema,
    path: &Path,
    part: fn(Definition<'s>) -> Option<Definition<'s>>,
) -> Result<Path> {
    let part = part(schema.node(path.id()))
        .ok_or_else(|| RpcError::invalid_value("that is no operation"))?;
    Ok(path.join(Step::new(part.id())))
}
