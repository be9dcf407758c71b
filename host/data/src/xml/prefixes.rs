//! The prefixes inside values: what they mean when read, and which to declare when writing.

use std::collections::BTreeMap;
use std::sync::Arc;

use wasil_yang::value::{Context, Encoding, Prefixes, Type, Value, ValueError};
use wasil_yang::{ModuleId, Schema};

use super::text::continues_name;
use super::{Element, Reader};
use crate::ns;
use crate::path::XmlPath;

/// Whether an element names no module. Clients that leave the namespace out of `<config>` or
/// `<filter>` content may leave it in NETCONF's by accident.
pub(crate) fn is_unqualified(namespace: &str) -> bool {
    namespace.is_empty() || namespace == ns::NETCONF
}

/// A place in XML where prefixes mean something.
pub trait Namespaces {
    /// The namespace that a prefix, or the lack of one, stands for.
    fn namespace(&self, prefix: Option<&str>) -> Option<&str>;
}

impl Namespaces for Reader<'_> {
    fn namespace(&self, prefix: Option<&str>) -> Option<&str> {
        self.resolve(prefix).map(|namespace| &**namespace)
    }
}

impl Namespaces for Element {
    fn namespace(&self, prefix: Option<&str>) -> Option<&str> {
        self.resolve(prefix)
    }
}

impl Namespaces for XmlPath {
    fn namespace(&self, prefix: Option<&str>) -> Option<&str> {
        self.prefixes.get(prefix?).map(|namespace| &**namespace)
    }
}

/// The prefixes in scope at an element of `module`.
#[derive(Clone, Copy)]
pub(crate) struct InScope<'a> {
    pub schema: &'a Schema,
    pub module: ModuleId,
    pub namespaces: &'a dyn Namespaces,
}

impl InScope<'_> {
    pub fn context(&self) -> Context<'_> {
        Context::new(self.schema, self, Encoding::Xml)
    }

    pub fn parse(&self, ty: &Type, text: &str) -> Result<Value, ValueError> {
        ty.parse(text, &self.context())
    }
}

impl Prefixes for InScope<'_> {
    fn module(&self, prefix: Option<&str>) -> Option<ModuleId> {
        match self.namespaces.namespace(prefix) {
            namespace if prefix.is_none() && namespace.is_none_or(is_unqualified) => {
                Some(self.module)
            }
            namespace => Some(self.schema.module_by_namespace(namespace?)?.id),
        }
    }

    fn namespace(&self, prefix: &str) -> Option<&str> {
        self.namespaces.namespace(Some(prefix))
    }
}

/// The prefixes that one element declares.
#[derive(Default)]
pub(crate) struct Declarations(pub BTreeMap<String, Arc<str>>);

impl Declarations {
    /// A prefix for `namespace`: the preferred one, unless that is taken or reserved.
    pub fn bind(&mut self, preferred: &str, namespace: &str) -> String {
        let mut prefix = preferred.to_owned();
        while matches!(prefix.as_str(), "xml" | "xmlns")
            || self.0.get(&prefix).is_some_and(|other| **other != *namespace)
        {
            prefix.push('_');
        }
        self.0.insert(prefix.clone(), namespace.into());
        prefix
    }

    pub fn bind_module(&mut self, schema: &Schema, module: ModuleId) -> String {
        let module = schema.module(module);
        self.bind(&module.prefix, &module.namespace)
    }

    /// A value's text, not yet escaped.
    pub fn value(&mut self, value: &Value) -> String {
        let xml = value.to_xml();
        let renamed: BTreeMap<_, _> = (xml.bindings.iter())
            .map(|it| (it.prefix.as_str(), self.bind(&it.prefix, &it.namespace)))
            .filter(|(wanted, given)| wanted != given)
            .collect();
        if renamed.is_empty() {
            return xml.text;
        }
        let words = xml.text.split_inclusive(|character| !continues_name(character));
        words
            .map(|word| match word.strip_suffix(':').and_then(|prefix| renamed.get(prefix)) {
                Some(prefix) => format!("{prefix}:"),
                None => word.to_owned(),
            })
            .collect()
    }
}
