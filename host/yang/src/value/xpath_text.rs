//! The `yang:xpath1.0` type, which NACM's paths and partial locks derive from.

use super::{Binding, Context, XmlText, keyed_by};
use crate::xpath::{is_name_char, is_name_start};

/// An XPath in a leaf, with the namespaces that its prefixes had where it was written.
///
/// Neither the syntax nor the prefixes are checked: the expression may be meant for a module that
/// is loaded later, and whoever evaluates it reports what is wrong.
#[derive(Clone, Debug)]
pub struct XPathText {
    canonical: String,
    written: XmlText,
}
keyed_by!(XPathText, |xpath| xpath.canonical());

impl XPathText {
    pub fn new(text: &str, context: &Context<'_>) -> Self {
        let mut canonical = String::with_capacity(text.len());
        let mut bindings: Vec<Binding> = Vec::new();
        let mut rest = text;
        while let Some(start) = rest.find(is_name_start) {
            let (before, from_name) = rest.split_at(start);
            let end = from_name.find(|c| !is_name_char(c)).unwrap_or(from_name.len());
            let (name, after) = from_name.split_at(end);
            let is_prefix = after
                .strip_prefix(':')
                .is_some_and(|local| local.starts_with(|c| c == '*' || is_name_start(c)));
            let module = is_prefix.then(|| context.module(Some(name))).flatten();
            let module = module.and_then(|module| context.catalog.module_name(module));
            if is_prefix && bindings.iter().all(|binding| binding.prefix != name) {
                let namespace = module.map(|module| module.namespace.clone());
                let namespace =
                    namespace.or_else(|| Some(context.prefixes.namespace(name)?.into()));
                bindings
                    .extend(namespace.map(|namespace| Binding { prefix: name.into(), namespace }));
            }
            canonical.push_str(before);
            canonical.push_str(module.map_or(name, |module| &module.name));
            rest = after;
        }
        canonical.push_str(rest);
        Self { canonical, written: XmlText { text: text.into(), bindings } }
    }

    /// The text with module names for prefixes, where the modules were known.
    pub fn canonical(&self) -> &str {
        &self.canonical
    }

    pub fn as_written(&self) -> &XmlText {
        &self.written
    }

    /// The namespace of a prefix in [`as_written`](Self::as_written).
    pub fn namespace(&self, prefix: &str) -> Option<&str> {
        let binding = self.written.bindings.iter().find(|binding| binding.prefix == prefix)?;
        Some(&binding.namespace)
    }
}
