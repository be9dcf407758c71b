//! What a read or a subscription asks for.

use std::collections::BTreeMap;
use std::sync::Arc;

use wasil_data::xml::Element;
use wasil_data::{PathPattern, RpcError, Tree, View, excerpt, xpath};
use wasil_yang::value::Prefixes;
use wasil_yang::xpath::XPath;
use wasil_yang::{ModuleId, Schema};

/// Which nodes are wanted. It is written in names, so it outlives any one schema.
#[derive(Clone, Debug)]
pub enum Select {
    /// The subtrees at these paths, which may have wildcards.
    Paths(Vec<PathPattern>),
    /// What the children of this element select (RFC 6241 section 6).
    Subtree(Element),
    /// An expression, and the namespaces of its prefixes. Any other prefix is a module's name.
    XPath { select: String, prefixes: BTreeMap<String, Arc<str>> },
}

/// A [`Select`] in one schema.
#[derive(Debug)]
pub(crate) enum CompiledSelect {
    Subtree(wasil_data::Filter),
    XPath(XPath),
}

impl Select {
    /// About how many bytes it takes to keep this, together with its compiled form.
    pub(crate) fn memory(&self) -> usize {
        const PER_NODE: usize = 400;
        const PER_XPATH_BYTE: usize = 64;
        fn of_element(element: &Element) -> usize {
            let attributes =
                element.attributes.iter().map(|it| PER_NODE + it.name.len() + it.value.len());
            let own = PER_NODE * (1 + element.prefixes.len())
                + element.name.len()
                + 2 * element.text().len();
            own + attributes.chain(element.children().map(of_element)).sum::<usize>()
        }
        match self {
            Self::Paths(patterns) => patterns.iter().map(|it| PER_NODE * (1 + it.0.len())).sum(),
            Self::Subtree(element) => of_element(element),
            Self::XPath { select, prefixes } => {
                PER_XPATH_BYTE * select.len() + PER_NODE * prefixes.len()
            }
        }
    }

    pub(crate) fn compile(&self, schema: &Schema) -> Result<CompiledSelect, RpcError> {
        match self {
            Self::Paths(patterns) => {
                Ok(CompiledSelect::Subtree(wasil_data::Filter::of_patterns(schema, patterns)))
            }
            Self::Subtree(element) => {
                wasil_data::Filter::new(schema, element).map(CompiledSelect::Subtree)
            }
            Self::XPath { select, prefixes } => {
                let namespace_of = |prefix: &str| prefixes.get(prefix).map(|it| &**it);
                let parsed = XPath::parse(select, &DeclaredPrefixes { schema, namespace_of });
                parsed.map(CompiledSelect::XPath).map_err(|error| {
                    let (select, byte) = (excerpt(select), error.offset + 1);
                    RpcError::invalid_value(format!(
                        "in the XPath {select}, at byte {byte}: {error}"
                    ))
                })
            }
        }
    }
}

impl CompiledSelect {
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
pub(crate) struct DeclaredPrefixes<'a, F> {
    pub schema: &'a Schema,
    pub namespace_of: F,
}

impl<'a, F: Fn(&str) -> Option<&'a str>> Prefixes for DeclaredPrefixes<'a, F> {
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
