//! `<notification>`.

use std::time::SystemTime;

use wasil_data::{Key, Node, Path, Result, RpcError, Step};
use wasil_yang::Schema;
use wasil_yang::value::{Context, Value};

use super::data::Definition;
use super::{Field, Xml, data};

/// `within` is the transaction that must commit for it to go out.
pub fn write(schema: &Schema, path: &Path, content: &Node, within: Option<u64>) -> Xml {
    let node = schema.node(path.id());
    Xml::of("notification", |xml| {
        xml.leaf("module-name", &node.module().name);
        xml.leaf("event-name", node.name());
        xml.leaves("event-path", (path.len() > 1).then(|| node.path()));
        xml.leaves("event-key", data::keys(schema, path).map(|(_, value)| value));
        xml.leaf("event-time", humantime::format_rfc3339(SystemTime::now()));
        xml.data("parms", &data::children(schema, content));
        xml.leaves("w:within", within);
    })
}

pub fn read(message: &Field, schema: &Schema) -> Result<(Path, Node)> {
    let (module, name) =
        (message.need("module-name")?.token(), message.need("event-name")?.token());
    let bare =
        Path::parse(schema, message.text_of("event-path").unwrap_or(&format!("/{module}:{name}")))?;
    let mut texts = message.all("event-key").map(|key| key.text.as_str());
    let mut next = |leaf: Definition<'_>| {
        let text = texts.next().ok_or_else(|| RpcError::missing_element("event-key"))?;
        let value = match leaf.ty() {
            Some(ty) => ty.parse(text, &Context::text(schema, &leaf.module_id())).ok(),
            None => text.parse().map(Value::Uint64).ok(),
        };
        value
            .ok_or_else(|| RpcError::invalid_value(format!("the key {} is not valid", leaf.name())))
    };
    let step = |step: &Step| match data::key_nodes(schema.node(step.id)) {
        keys if keys.is_empty() || step.key.is_some() => Ok(step.clone()),
        keys => Ok(Step::entry(
            step.id,
            keys.into_iter().map(|id| next(schema.node(id))).collect::<Result<Key>>()?,
        )),
    };
    let path: Path = bare.iter().map(step).collect::<Result<_>>()?;
    let content = data::read_children(message.get("parms"), schema, &path)?;
    Ok((path, content))
}
