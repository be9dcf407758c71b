use std::collections::BTreeMap;
use std::sync::Arc;

use wasil_yang::value::Value;
use wasil_yang::{ModuleId, NodeId, NodeKind, Schema};

use super::Path;
use crate::model::{Definition, MASK, is_password};
use crate::tree::Key;
use crate::xml::Declarations;

/// A path as XML writes it, not yet escaped, with the prefixes that its element must declare.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct XmlPath {
    pub text: String,
    pub prefixes: BTreeMap<String, Arc<str>>,
}

impl Path {
    /// The path as RFC 7951 section 6.11 writes it: `/ietf-interfaces:interfaces/interface[name='a']`.
    /// A password in it is masked.
    pub fn to_text(&self, schema: &Schema) -> String {
        let mut text = String::new();
        let mut module = ModuleId::NONE;
        for step in self.iter() {
            let node = schema.node(step.id);
            text.push('/');
            if std::mem::replace(&mut module, node.module_id()) != node.module_id() {
                text.extend([&node.module().name, ":"]);
            }
            text.push_str(node.name());
            if let Some(key) = &step.key {
                text += &predicates(node, "", key, |leaf, value| match is_password(leaf) {
                    true => MASK.to_owned(),
                    false => value.to_string(),
                });
            }
        }
        if text.is_empty() { "/".to_owned() } else { text }
    }

    /// The path with a prefix on every name: `/if:interfaces/if:interface[if:name='a']`. A password
    /// in it is masked.
    pub fn to_xml(&self, schema: &Schema) -> XmlPath {
        let mut text = String::new();
        let mut declarations = Declarations::default();
        for step in self.iter() {
            let node = schema.node(step.id);
            if matches!(node.kind(), NodeKind::Input | NodeKind::Output) {
                continue;
            }
            let prefix = declarations.bind_module(schema, node.module_id()) + ":";
            text.extend(["/", &prefix, node.name()]);
            if let Some(key) = &step.key {
                text += &predicates(node, &prefix, key, |leaf, value| match is_password(leaf) {
                    true => MASK.to_owned(),
                    false => declarations.value(value),
                });
            }
        }
        let text = if text.is_empty() { "/".to_owned() } else { text };
        XmlPath { text, prefixes: declarations.0 }
    }
}

/// The value of a `yang:key` attribute.
pub(crate) fn xml_predicates(
    schema: &Schema,
    list: NodeId,
    key: &Key,
    declarations: &mut Declarations,
) -> String {
    let list = schema.node(list);
    let prefix = declarations.bind_module(schema, list.module_id()) + ":";
    predicates(list, &prefix, key, |_, value| declarations.value(value))
}

fn predicates(
    node: Definition<'_>,
    prefix: &str,
    key: &Key,
    mut text_of: impl FnMut(Definition<'_>, &Value) -> String,
) -> String {
    match (node.kind(), node.key_ids(), key.first()) {
        (NodeKind::LeafList, _, Some(value)) => format!("[.={}]", literal(&text_of(node, value))),
        (_, [], Some(position)) => format!("[{position}]"),
        _ => (node.keys().zip(key.iter()))
            .map(|(leaf, it)| format!("[{prefix}{}={}]", leaf.name(), literal(&text_of(leaf, it))))
            .collect(),
    }
}

/// An XPath expression for `text`. Literals have no escapes, so both kinds of quote take `concat`.
fn literal(text: &str) -> String {
    match (text.contains('\''), text.contains('"')) {
        (false, _) => format!("'{text}'"),
        (true, false) => format!("\"{text}\""),
        (true, true) => format!("concat('{}')", text.replace('\'', "',\"'\",'")),
    }
}
