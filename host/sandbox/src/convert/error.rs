//! `rpc-error`s, both ways.

use wasil_data::{ErrorInfo, ErrorTag, Path, RpcError};
use wasil_yang::Schema;

use crate::bindings::wit;
use crate::log::{MAX_LINE, printable};

const MAX_INFO: usize = 32;
const MAX_NAME: usize = 256;

macro_rules! same_tags {
    ($($tag:ident),*) => {
        fn tag_from_guest(tag: wit::ErrorTag) -> ErrorTag {
            match tag { $(wit::ErrorTag::$tag => ErrorTag::$tag),* }
        }

        fn tag_to_guest(tag: ErrorTag) -> wit::ErrorTag {
            match tag { $(ErrorTag::$tag => wit::ErrorTag::$tag),* }
        }
    };
}

same_tags!(
    InUse,
    InvalidValue,
    TooBig,
    MissingAttribute,
    BadAttribute,
    UnknownAttribute,
    MissingElement,
    BadElement,
    UnknownElement,
    UnknownNamespace,
    AccessDenied,
    LockDenied,
    ResourceDenied,
    RollbackFailed,
    DataExists,
    DataMissing,
    OperationNotSupported,
    OperationFailed,
    PartialOperation,
    MalformedMessage
);

/// Overlong texts are cut, and a path that names no node is left out: a refusal stays a refusal.
pub(crate) fn error_from_guest(schema: &Schema, error: wit::Error) -> RpcError {
    let mut refusal = RpcError::new(tag_from_guest(error.tag), printable(&error.message, MAX_LINE));
    refusal.app_tag = error.app_tag.map(|tag| printable(&tag, MAX_NAME));
    for (name, text) in error.info.iter().take(MAX_INFO) {
        refusal = refusal.with_info(&printable(name, MAX_NAME), printable(text, MAX_LINE));
    }
    match error.path.and_then(|path| Path::parse(schema, &path).ok()) {
        Some(path) => refusal.at(schema, &path),
        None => refusal,
    }
}

pub(crate) fn error_to_guest(error: &RpcError) -> wit::Error {
    wit::Error {
        tag: tag_to_guest(error.tag),
        message: error.message.clone(),
        app_tag: error.app_tag.clone(),
        path: error.path.as_ref().map(|path| path.text.clone()),
        info: error.info.iter().map(name_and_text).collect(),
    }
}

fn name_and_text(info: &ErrorInfo) -> (String, String) {
    let element = info.to_xml();
    let text = element.text().into_owned();
    (element.name, text)
}
