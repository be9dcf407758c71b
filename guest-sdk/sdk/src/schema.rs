//! The server's compiled schema, after features and deviations.

use crate::bindings::schema;
pub use crate::bindings::schema::Extension;
use crate::node::Target;

/// The node, unless a feature or a deviation has taken it away.
pub fn find(node: impl Target) -> Option<SchemaNode> {
    schema::find(&node.schema_path()).map(SchemaNode)
}

/// The module's top-level nodes, operations and notifications.
pub fn roots(module: &str) -> Vec<SchemaNode> {
    schema::roots(module).into_iter().map(SchemaNode).collect()
}

/// The revision of the module that the server has.
pub fn revision(module: &str) -> Option<String> {
    schema::revision(module)
}

/// The module's enabled features.
pub fn features(module: &str) -> Vec<String> {
    schema::features(module)
}

/// The extensions used directly in the module statement.
pub fn extensions(module: &str) -> Vec<Extension> {
    schema::extensions(module)
}

/// A YANG feature. The generated `features` module has a constant for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Feature {
    module: &'static str,
    name: &'static str,
}

impl Feature {
    /// The feature `name` of `module`.
    pub const fn new(module: &'static str, name: &'static str) -> Self {
        Self { module, name }
    }

    /// Whether the server has it enabled.
    pub fn is_enabled(self) -> bool {
        features(self.module).iter().any(|name| name == self.name)
    }
}

/// A node of the schema tree.
#[derive(Debug)]
pub struct SchemaNode(schema::SchemaNode);

impl SchemaNode {
    /// Its name, without the module.
    pub fn name(&self) -> String {
        self.0.name()
    }

    /// The module whose namespace it is in.
    pub fn module(&self) -> String {
        self.0.module()
    }

    /// Its schema path.
    pub fn path(&self) -> String {
        self.0.path()
    }

    /// The statement that defines it: `container`, `leaf-list`, `rpc` and so on.
    pub fn keyword(&self) -> String {
        self.0.keyword()
    }

    /// Whether it is configuration.
    pub fn is_config(&self) -> bool {
        self.0.is_config()
    }

    /// Its description.
    pub fn description(&self) -> Option<String> {
        self.0.description()
    }

    /// The built-in type of a leaf or leaf-list.
    pub fn base_type(&self) -> Option<String> {
        self.0.base_type()
    }

    /// The names of a list's keys.
    pub fn keys(&self) -> Vec<String> {
        self.0.keys()
    }

    /// The extensions used in its statement.
    pub fn extensions(&self) -> Vec<Extension> {
        self.0.extensions()
    }

    /// Its children, looking through choices and cases.
    pub fn children(&self) -> Vec<Self> {
        self.0.children().into_iter().map(Self).collect()
    }
}
