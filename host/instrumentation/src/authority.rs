//! Who a plugin is, and what it may touch.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use wasil_data::{ErrorTag, RpcError};
use wasil_yang::{Node, Schema};

use crate::grants::Grants;
use crate::node_set::NodeSet;
use crate::secrets::is_secret;
use crate::visibility::Visibility;

/// Where instrumentation runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PluginKind {
    /// In the server's sandbox.
    Plugin,
    /// In another process.
    Subagent,
}

impl PluginKind {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Plugin => "plugin",
            Self::Subagent => "subagent",
        }
    }
}

/// A plugin's name, its modules and its grants, which together decide what it may read and change.
pub struct Authority {
    pub name: Arc<str>,
    pub kind: PluginKind,
    /// The modules that it implements.
    pub modules: Vec<String>,
    pub grants: Grants,
    /// The answer of [`access_in`](Self::access_in) for the schema that it was last asked about.
    latest_access: Mutex<Option<(Weak<Schema>, Arc<SchemaAccess>)>>,
}

/// What an [`Authority`] comes to in one schema.
pub struct SchemaAccess {
    pub visibility: Arc<Visibility>,
    /// The topmost configuration nodes of its own modules.
    pub own: NodeSet,
    /// The topmost configuration nodes of its own modules and of those that it may hook.
    pub concern: NodeSet,
}

impl Authority {
    pub fn new(name: &str, kind: PluginKind, modules: Vec<String>, grants: Grants) -> Self {
        Self { name: name.into(), kind, modules, grants, latest_access: Mutex::default() }
    }

    /// The authority of a plugin that implements `modules` and has no grants.
    pub fn of_modules(modules: &[&str]) -> Self {
        let modules = modules.iter().map(|module| (*module).to_owned()).collect();
        Self::new("", PluginKind::Plugin, modules, Grants::default())
    }

    /// How a message names it.
    pub fn title(&self) -> String {
        match self.kind {
            PluginKind::Plugin => format!("plugin {}", self.name),
            PluginKind::Subagent => format!("sub-agent {}", self.name),
        }
    }

    pub fn owns(&self, module: &str) -> bool {
        self.modules.iter().any(|own| own == module)
    }

    pub fn may_edit(&self, module: &str) -> bool {
        self.owns(module) || self.grants.edit.contains(module)
    }

    pub fn may_hook(&self, module: &str) -> bool {
        self.owns(module) || self.grants.hook.contains(module)
    }

    pub fn may_read(&self, node: Node<'_>) -> bool {
        let (grants, module) = (&self.grants, node.module().name.as_str());
        self.owns(module)
            || grants.secrets.contains(module)
            || (grants.read.contains(module) || grants.hook.contains(module)) && !is_secret(node)
    }

    /// Whether the node is a secret that it has not been granted.
    pub fn is_kept_from(&self, node: Node<'_>) -> bool {
        is_secret(node) && !self.may_read(node)
    }

    pub fn lacks(&self, grant: &str, module: &str) -> RpcError {
        let message = format!("{} lacks the grant {grant} = [\"{module}\"]", self.title());
        RpcError::new(ErrorTag::AccessDenied, message)
    }

    pub fn does_not_implement(&self, module: &str) -> RpcError {
        let message = format!("{} does not implement module {module}", self.title());
        RpcError::new(ErrorTag::AccessDenied, message)
    }

    /// What it may see of `schema`, and which of its nodes concern it.
    pub fn access_in(&self, schema: &Arc<Schema>) -> Arc<SchemaAccess> {
        let mut cached = self.latest_access.lock();
        if let Some((_, access)) = cached.as_ref().filter(|it| it.0.as_ptr() == Arc::as_ptr(schema))
        {
            return Arc::clone(access);
        }
        let access = Arc::new(SchemaAccess {
            visibility: Arc::new(Visibility::new(schema, |node| self.may_read(node))),
            own: NodeSet::config_of(schema, |module| self.owns(module)),
            concern: NodeSet::config_of(schema, |module| self.may_hook(module)),
        });
        *cached = Some((Arc::downgrade(schema), Arc::clone(&access)));
        access
    }
}
