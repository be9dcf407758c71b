//! `<error>`, with what it takes to carry an `rpc-error`.

use wasil_data::xml::Element;
use wasil_data::{ErrorInfo, ErrorTag, ErrorType, Path, RpcError};
use wasil_instrumentation::{BatchFault, Fault};
use wasil_yang::Schema;

use super::{Field, Xml};

/// The most of an error's message, app-tag or info that is passed on, in bytes.
const MAX_TEXT: usize = 16 * 1024;

pub(super) fn write(BatchFault { index, fault }: &BatchFault) -> Xml {
    Xml::of("error", |xml| {
        xml.leaf("error-number", 0);
        xml.leaf("error-message", fault);
        xml.leaf("error-index", index + 1);
        let Fault::Refused(error) = fault else { return xml.flag("w:failed", true) };
        xml.leaf("w:error-type", error.error_type);
        xml.leaf("w:error-tag", error.tag);
        xml.leaves("w:error-app-tag", &error.app_tag);
        xml.leaves("w:error-path", error.path.as_ref().map(|path| &path.text));
        if !error.info.is_empty() {
            let mut info = String::new();
            error.info.iter().for_each(|it| it.to_xml().write(&mut info, super::WASIL));
            xml.data("w:error-info", &info);
        }
    })
}

/// What does not make sense is left out: the refusal itself stands.
pub(super) fn read(field: &Field, schema: &Schema) -> BatchFault {
    let text = |name| {
        field.text_of(name).map(|text| text[..text.floor_char_boundary(MAX_TEXT)].to_owned())
    };
    let index = field
        .parse_optional("error-index")
        .ok()
        .flatten()
        .map_or(0, |id: usize| id.saturating_sub(1));
    let message = text("error-message").unwrap_or_else(|| "the sub-agent refused".into());
    if field.has("failed") {
        return BatchFault { index, fault: Fault::Failed(message) };
    }
    let tag = field.text_of("error-tag").and_then(ErrorTag::from_name);
    let mut error = RpcError::new(tag.unwrap_or(ErrorTag::OperationFailed), message);
    if let Some(error_type) = field.text_of("error-type").and_then(ErrorType::from_name) {
        error.error_type = error_type;
    }
    error.app_tag = text("error-app-tag");
    if let Some(info) = text("error-info").and_then(|info| Element::parse(&info).ok()) {
        error.info = info.children().cloned().map(ErrorInfo::Anydata).collect();
    }
    if let Some(path) = text("error-path").and_then(|path| Path::parse(schema, &path).ok()) {
        error = error.at(schema, &path);
    }
    BatchFault { index, fault: error.into() }
}
