//! The errors of broken constraints (RFC 7950 section 15).

use wasil_yang::When;
use wasil_yang::value::Kind;

use super::MAX_TOTAL_STEPS;
use crate::error::{ErrorInfo, ErrorTag, RpcError};
use crate::model::Definition;
use crate::tree::Cursor;
use crate::xpath::DEFAULT_MAX_STEPS;

pub(super) fn too_costly() -> RpcError {
    let message = format!(
        "checking the constraints takes too much XPath work: the limits are {DEFAULT_MAX_STEPS} steps \
         for one and {MAX_TOTAL_STEPS} for all"
    );
    RpcError::new(ErrorTag::ResourceDenied, message)
}

pub(super) fn false_when(node: Definition<'_>, when: &When) -> RpcError {
    let message = format!("\"{}\" is allowed only when \"{}\"", node.name(), one_line(when.text()));
    let mut error = RpcError::unknown_element(node.name()).with_message(message);
    error.constraint_of = Some(node.module_id());
    error
}

pub(super) fn second_case(choice: Definition<'_>, host: &Cursor) -> Option<RpcError> {
    let mut taken = host.node().children().iter().filter_map(|(id, _)| {
        let node = choice.schema().node(*id);
        node.cases().find(|it| it.0 == choice).map(|(_, case)| (case, node.name()))
    });
    let (case, first) = taken.next()?;
    let (_, second) = taken.find(|(other, _)| *other != case)?;
    let message =
        format!("\"{first}\" and \"{second}\" are in different cases of \"{}\"", choice.name());
    Some(RpcError::bad_element(second, message))
}

pub(super) fn missing(node: Definition<'_>) -> RpcError {
    let message = format!("the mandatory {} \"{}\" is missing", node.kind(), node.name());
    RpcError::missing_element(node.name()).with_message(message)
}

pub(super) fn missing_choice(choice: Definition<'_>) -> RpcError {
    let message = format!("the mandatory choice \"{}\" has no case", choice.name());
    RpcError::new(ErrorTag::DataMissing, message)
        .with_app_tag("missing-choice")
        .with_typed_info(ErrorInfo::MissingChoice(choice.name().to_owned()))
}

pub(super) fn missing_instance(leaf: Definition<'_>) -> RpcError {
    let target = leaf.ty().into_iter().flat_map(|ty| ty.members()).find_map(|ty| match &ty.kind {
        Kind::Leafref(leafref) => Some(leaf.schema().node(leafref.target.as_ref()?.node)),
        _ => None,
    });
    let target = target.map_or_else(|| "a node".into(), |node| format!("a {}", node.path()));
    let message = format!("\"{}\" refers to {target} that does not exist", leaf.name());
    RpcError::new(ErrorTag::DataMissing, message).with_app_tag("instance-required")
}

pub(super) fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
