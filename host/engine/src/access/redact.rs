//! Keeping what a user may not read out of errors (RFC 8341 section 3.4.3).

use wasil_data::xml::Element;
use wasil_data::{ErrorTag, Path, RpcError, Step, ns};

use super::Permissions;
use super::policy::Right;

pub(super) fn errors(permissions: &Permissions, errors: Vec<RpcError>) -> Vec<RpcError> {
    if permissions.is_unrestricted() {
        return errors;
    }
    let mut errors: Vec<_> = errors.into_iter().map(|it| error(permissions, it)).collect();
    errors.dedup();
    errors
}

fn error(permissions: &Permissions, mut error: RpcError) -> RpcError {
    error.info.retain(|info| !names_hidden_node(permissions, info));
    let Some(path) = error.path.as_ref().map(|path| &path.steps) else { return error };
    let schema = permissions.schema();
    // An operation's input is the user's own, and so is the data of a module that failed to load.
    let is_own = |step: &Step| schema.get(step.id).is_none_or(|it| it.kind().is_operation());
    let data = &path[..path.iter().position(is_own).unwrap_or(path.len())];
    let shown = &path[..permissions.readable_depth(data)];
    if shown.len() == data.len() {
        return error;
    }
    let is_writable = Right::WRITES.iter().any(|&right| permissions.allows(right, path));
    let redacted = match error.tag {
        ErrorTag::AccessDenied | ErrorTag::DataExists | ErrorTag::DataMissing
            if !is_writable && error.app_tag.is_none() =>
        {
            RpcError::new(ErrorTag::AccessDenied, "access is denied")
        }
        tag => RpcError::new(tag, "the fault is in data that this user may not read"),
    };
    redacted.at(schema, shown)
}

/// Whether `info` is YANG's `non-unique`, with a path that may not be read.
fn names_hidden_node(permissions: &Permissions, info: &Element) -> bool {
    let text = info.text();
    info.is(ns::YANG, "non-unique")
        && !Path::parse_xml(permissions.schema(), &text, info)
            .is_ok_and(|path| permissions.may_read(&path))
}
