//! Keeping what a user may not read out of errors (RFC 8341 section 3.4.3).

use wasil_data::{ErrorInfo, ErrorTag, Path, RpcError, Step, ns};

use super::permissions::Permissions;
use super::right::Right;

pub(super) fn redact_errors(permissions: &Permissions, errors: Vec<RpcError>) -> Vec<RpcError> {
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

fn names_hidden_node(permissions: &Permissions, info: &ErrorInfo) -> bool {
    match info {
        ErrorInfo::NonUnique(path) => !permissions.may_read(&path.steps),
        // A sub-agent may have sent the same as XML.
        ErrorInfo::Anydata(element) if element.is(ns::YANG, "non-unique") => {
            let path = Path::parse_xml(permissions.schema(), &element.text(), element);
            !path.is_ok_and(|path| permissions.may_read(&path))
        }
        _ => false,
    }
}
