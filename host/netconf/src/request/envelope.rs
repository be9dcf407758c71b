//! The `<rpc>` around an operation.

use wasil_data::xml::{Limits, Reader, Start};
use wasil_data::{ErrorTag, ErrorType, Path, Result, RpcError, excerpt};
use wasil_service::Principal;

use super::modelled::{find_modelled, read_modelled};
use super::operation::Request;
use super::parameters::RequestContext;
use super::protocol::{find_protocol_operation, read_protocol_operation};
use crate::ns;
use crate::reply::Echo;

pub(crate) struct Message {
    pub echo: Echo,
    /// An error here is one of the message as a whole.
    pub request: Result<Request>,
}

pub(crate) fn parse(message: &[u8], principal: &Principal, limits: Limits) -> Message {
    let context = RequestContext { principal, schema: &principal.schema(), limits };
    let opened =
        Reader::from_bytes(message, limits).and_then(|mut reader| Ok((reader.root()?, reader)));
    let (echo, request) = match opened {
        Ok((root, mut reader)) => (Echo::of(&root, &reader), read_rpc(&root, &mut reader, context)),
        Err(error) => (salvage_echo(message, limits), Err(error)),
    };
    Message { echo, request: request.map_err(in_the_envelope) }
}

/// A client that gets no message-id back waits for ever, so take it even from a message with a bad character.
pub(crate) fn salvage_echo(message: &[u8], limits: Limits) -> Echo {
    const TAGS_TRIED: usize = 8;
    const BYTES_TRIED: usize = 64 << 10;
    let mut heads =
        (1..=BYTES_TRIED).zip(message).filter(|(_, byte)| **byte == b'>').take(TAGS_TRIED);
    let echo = heads.find_map(|(length, _)| {
        let mut reader = Reader::from_bytes(&message[..length], limits).ok()?;
        Some(Echo::of(&reader.root().ok()?, &reader))
    });
    echo.unwrap_or_default()
}

fn in_the_envelope(error: RpcError) -> RpcError {
    match error.tag {
        // Appendix A has these tags at the protocol layer, but not at that of the rpc.
        ErrorTag::UnknownElement
        | ErrorTag::UnknownNamespace
        | ErrorTag::MissingElement
        | ErrorTag::BadElement => error.with_type(ErrorType::Protocol),
        _ => error.with_type(ErrorType::Rpc),
    }
}

fn read_rpc(
    root: &Start<'_>,
    reader: &mut Reader<'_>,
    context: RequestContext<'_>,
) -> Result<Request> {
    if root.name != "rpc" {
        return Err(RpcError::unknown_element(root.name).with_message("a request must be an <rpc>"));
    }
    if *root.namespace != *ns::NETCONF {
        let error = RpcError::new(
            ErrorTag::UnknownNamespace,
            format!("<rpc> needs xmlns=\"{}\"", ns::NETCONF),
        );
        return Err(error
            .with_info("bad-element", "rpc")
            .with_info("bad-namespace", excerpt(&root.namespace)));
    }
    if root.attribute("", "message-id").or(root.attribute(ns::NETCONF, "message-id")).is_none() {
        return Err(RpcError::attribute(
            ErrorTag::MissingAttribute,
            "rpc",
            "message-id",
            "<rpc> needs a message-id",
        ));
    }
    let Some(start) = reader.next_child()? else {
        return Err(RpcError::missing_element("rpc").with_message("<rpc> names no operation"));
    };
    let request = read_operation(&start, reader, context)?;
    if let Some(second) = reader.next_child()? {
        return Err(RpcError::unknown_element(second.name)
            .with_message("an <rpc> holds only one operation"));
    }
    reader.finish().map(|()| request)
}

fn read_operation(
    start: &Start<'_>,
    reader: &mut Reader<'_>,
    context: RequestContext<'_>,
) -> Result<Request> {
    let depth = reader.depth();
    let (path, operation) = match find_protocol_operation(context.schema, start) {
        Some((rpc, decoder)) => {
            (Path::of(rpc), read_protocol_operation(reader, context, rpc, decoder))
        }
        None => match find_modelled(context.schema, start, reader) {
            Ok(path) => (path.clone(), read_modelled(reader, context, path, start)),
            Err(error) => (Path::root(), Err(error.into())),
        },
    };
    let is_fatal =
        |error: &&RpcError| matches!(error.tag, ErrorTag::MalformedMessage | ErrorTag::TooBig);
    if let Some(fatal) = operation.as_ref().err().into_iter().flatten().find(is_fatal) {
        return Err(fatal.clone());
    }
    reader.skip_to(depth - 1)?;
    Ok(Request { path, operation: operation.map(Box::new) })
}
