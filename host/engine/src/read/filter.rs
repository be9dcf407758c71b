//! Filters as clients give them, which outlive any one schema.

use std::collections::BTreeMap;
use std::sync::Arc;

use wasil_data::xml::Element;
use wasil_data::{ErrorTag, ErrorType, RpcError, Tree, View, excerpt, ns, xpath};
use wasil_yang::value::Prefixes;
use wasil_yang::xpath::XPath;
use wasil_yang::{ModuleId, Schema};

#[derive(Clone, Debug)]
pub enum Filter {
    /// The children of this element (RFC 6241 section 6).
    Subtree(Element),
    /// An expression, and the namespaces of its prefixes. Any other prefix is a module's name.
    XPath { select: String, prefixes: BTreeMap<String, Arc<str>> },
}

/// A filter in one schema.
#[derive(Debug)]
pub(crate) enum Compiled {
    Subtree(wasil_data::Filter),
    XPath(XPath),
}

impl Filter {
    /// Reads a `<filter>`, with its `type` and `select`.
    pub fn from_element(filter: Element) -> Result<Self, RpcError> {
        let attribute = |name| filter.attribute("", name).or(filter.attribute(ns::NETCONF, name));
        let refuse = |tag, attribute, message: String| {
            RpcError::attribute(tag, "filter", attribute, message).with_type(ErrorType::Protocol)
        };
        match (attribute("type").map(str::trim), attribute("select")) {
            (None | Some("subtree"), _) => Ok(Self::Subtree(filter)),
            (Some("xpath"), Some(select)) => {
                Ok(Self::XPath { select: select.to_owned(), prefixes: filter.prefixes.clone() })
            }
            (Some("xpath"), None) => {
                let message = "an XPath filter needs a select attribute".to_owned();
                Err(refuse(ErrorTag::MissingAttribute, "select", message))
            }
            (Some(other), _) => {
                let message = format!("a filter is subtree or xpath, not \"{}\"", excerpt(other));
                Err(refuse(ErrorTag::BadAttribute, "type", message))
            }
        }
    }

    pub(crate) fn compile(&self, schema: &Schema) -> Result<Compiled, RpcError> {
        match self {
            Self::Subtree(element) => {
                wasil_data::Filter::new(schema, element).map(Compiled::Subtree)
            }
            Self::XPath { select, prefixes } => {
                let namespace_of = |prefix: &str| prefixes.get(prefix).map(|it| &**it);
                let parsed = XPath::parse(select, &Declared { schema, namespace_of });
                parsed.map(Compiled::XPath).map_err(|error| {
                    let (select, byte) = (excerpt(select), error.offset + 1);
                    RpcError::invalid_value(format!(
                        "in the XPath {select}, at byte {byte}: {error}"
                    ))
                })
            }
        }
    }
}

impl Compiled {
    pub fn apply(&self, view: &View<'_>, tree: &Tree, max_steps: u64) -> Result<Tree, RpcError> {
        match self {
            Self::Subtree(filter) => Ok(filter.apply(view, tree)),
            Self::XPath(expression) => xpath::filter(view, tree, expression, max_steps),
        }
    }

    /// Whether it selects anything. An XPath may also be a condition (RFC 5277 section 3.6).
    pub fn matches(&self, view: &View<'_>, tree: &Tree, max_steps: u64) -> Result<bool, RpcError> {
        match self {
            Self::Subtree(filter) => Ok(!filter.apply(view, tree).is_empty()),
            Self::XPath(expression) => xpath::matches(view, tree, expression, max_steps),
        }
    }
}

/// A prefix stands for the namespace that `namespace_of` gives it, or else is a module's name.
pub(crate) struct Declared<'a, F> {
    pub schema: &'a Schema,
    pub namespace_of: F,
}

impl<'a, F: Fn(&str) -> Option<&'a str>> Prefixes for Declared<'a, F> {
    fn module(&self, prefix: Option<&str>) -> Option<ModuleId> {
        let module = match self.namespace(prefix?) {
            Some(namespace) => self.schema.module_by_namespace(namespace),
            None => self.schema.module_by_name(prefix?),
        };
        module.map(|module| module.id)
    }

    fn namespace(&self, prefix: &str) -> Option<&str> {
        (self.namespace_of)(prefix)
    }
}
