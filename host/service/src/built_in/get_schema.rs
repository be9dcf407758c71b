//! `get-schema`.

use itertools::Itertools;
use wasil_data::xml::Element;
use wasil_data::{RequestResult, RpcError, excerpt};
use wasil_yang::value::Value;
use wasil_yang::{Format, ModulePath, Source, print};

use super::registry::{BuiltInCall, BuiltInReply};
use crate::service::Service;

/// RFC 6022 section 3.1.
pub(super) async fn get_schema(call: BuiltInCall<'_>) -> RequestResult<BuiltInReply> {
    Ok(call.job.compute_at_length(|| find_and_print(call)).await??)
}

fn find_and_print(call: BuiltInCall<'_>) -> Result<BuiltInReply, RpcError> {
    let BuiltInCall { rpc, input, principal, .. } = call;
    let (schema, name) = (rpc.schema(), input.text("identifier").unwrap_or_default().trim());
    let wanted = input.text("version").map(str::trim);
    let is_asked = |it: &&Source| it.name() == name && wanted.is_none_or(|v| v == version(it));
    let sources: Vec<_> = schema.sources().filter(is_asked).unique_by(|it| version(it)).collect();
    let source = match sources.as_slice() {
        [source] => published(&principal.service, source).unwrap_or_else(|| Source::clone(source)),
        [] => {
            let version = wanted.map(|it| format!(" of version \"{}\"", excerpt(it)));
            let (name, version) = (excerpt(name), version.unwrap_or_default());
            return Err(RpcError::invalid_value(format!("there is no schema \"{name}\"{version}")));
        }
        several => {
            let versions = several.iter().map(|it| version(it)).join(", ");
            let message = format!("say which version of {name} is wanted: {versions}");
            return Err(RpcError::operation_failed(message).with_app_tag("data-not-unique"));
        }
    };
    let format = input.value("format").map(Value::text);
    let content = Element::new("", "");
    let content = match (format.as_deref().and_then(|it| it.split_once(':')), source.format()) {
        (None | Some((_, "yang")), Format::Yang) => content.with_text(source.text()),
        (None | Some((_, "yang")), Format::Yin) => content.with_text(print::yang(schema, &source)),
        (Some((_, "yin")), _) => content.with_child(Element::parse(&print::yin(schema, &source))?),
        (Some((_, other)), _) => {
            return Err(RpcError::invalid_value(format!(
                "a schema is in yang or yin, not {other}"
            )));
        }
    };
    Ok(call.reply(|it| _ = it.any("data", content)))
}

/// The file on the module path that a built-in module restates, with its full descriptions.
fn published(service: &Service, source: &Source) -> Option<Source> {
    let path = wasil_engine::built_in::is_built_in(source.name())
        .then(|| ModulePath::new(&service.config.engine.modpath))?;
    let found = path.find(source.name(), source.revision());
    found.ok()?.filter(|found| found.namespace() == source.namespace())
}

pub(super) fn version(source: &Source) -> &str {
    source.revision().unwrap_or_default()
}
