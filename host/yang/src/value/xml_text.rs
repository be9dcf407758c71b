//! Values as XML writes them.

use std::sync::Arc;

use compact_str::{CompactString, format_compact};

use super::instance::Quoted;
use super::{InstanceId, ModuleName, Selector, Value};

/// A value's text in XML, not yet escaped, and the prefixes that it uses.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct XmlText {
    pub text: String,
    pub bindings: Vec<Binding>,
}

/// `xmlns:prefix="namespace"`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Binding {
    pub prefix: CompactString,
    pub namespace: Arc<str>,
}

impl XmlText {
    pub(super) fn of(value: &Value) -> Self {
        let mut xml = Self::default();
        xml.text = xml.render(value);
        xml
    }

    fn render(&mut self, value: &Value) -> String {
        match value {
            Value::Identity(identity) => {
                format!("{}:{}", self.bind(&identity.module), identity.name)
            }
            Value::Instance(instance) => self.render_instance(instance),
            Value::XPath(xpath) => {
                let written = xpath.as_written();
                for binding in &written.bindings {
                    if !self.is_bound(&binding.prefix) {
                        self.bindings.push(binding.clone());
                    }
                }
                written.text.clone()
            }
            plain => plain.to_string(),
        }
    }

    fn render_instance(&mut self, instance: &InstanceId) -> String {
        let mut text = String::new();
        for step in &instance.steps {
            let prefix = self.bind(&step.module);
            text += &format!("/{prefix}:{}", step.name);
            match &step.selector {
                Selector::None => {}
                Selector::Keys(keys) => {
                    for (name, value) in keys {
                        text += &format!("[{prefix}:{name}={}]", Quoted(&self.render(value)));
                    }
                }
                Selector::Value(value) => text += &format!("[.={}]", Quoted(&self.render(value))),
                Selector::Position(position) => text += &format!("[{position}]"),
            }
        }
        text
    }

    /// The module's own prefix, unless another module has taken it or XML reserves it.
    fn bind(&mut self, module: &ModuleName) -> CompactString {
        if let Some(known) = self.bindings.iter().find(|b| b.namespace == module.namespace) {
            return known.prefix.clone();
        }
        let mut prefix = module.prefix.clone();
        while self.is_bound(&prefix) || matches!(prefix.as_str(), "xml" | "xmlns") {
            prefix = format_compact!("{prefix}{}", self.bindings.len());
        }
        self.bindings.push(Binding { prefix: prefix.clone(), namespace: module.namespace.clone() });
        prefix
    }

    fn is_bound(&self, prefix: &str) -> bool {
        self.bindings.iter().any(|binding| binding.prefix == prefix)
    }
}
