//! Who a plugin is, and what it may touch.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use wasil_data::{ErrorTag, RpcError};
use wasil_yang::{Node, Schema};

use super::PluginKind;
use crate::sil::{Grants, NodeSet, Visibility, is_secret};

pub(crate) struct Authority {
    pub name: Arc<str>,
    pub kind: PluginKind,
    /// The modules that it implements.
    pub modules: Vec<String>,
    pub grants: Grants,
    outlook: Mutex<Option<(Weak<Schema>, Arc<Outlook>)>>,
}

/// What an [`Authority`] comes to in one schema.
pub(crate) struct Outlook {
    pub visibility: Arc<Visibility>,
    /// The topmost configuration nodes of its own modules.
    pub own: NodeSet,
    /// Those, and the same for the modules that it may hook.
    pub concern: NodeSet,
}

impl Authority {
    pub fn new(name: &str, kind: PluginKind, modules: Vec<String>, grants: Grants) -> Self {
        Self { name: name.into(), kind, modules, grants, outlook: Mutex::default() }
    }

    /// That of a plugin with no grants.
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

    pub fn outlook(&self, schema: &Arc<Schema>) -> Arc<Outlook> {
        let mut cached = self.outlook.lock();
        if let Some((_, outlook)) =
            cached.as_ref().filter(|it| it.0.as_ptr() == Arc::as_ptr(schema))
        {
            return Arc::clone(outlook);
        }
        let outlook = Arc::new(Outlook {
            visibility: Arc::new(Visibility::new(schema, self)),
            own: NodeSet::config_of(schema, |module| self.owns(module)),
            concern: NodeSet::config_of(schema, |module| self.may_hook(module)),
        });
        *cached = Some((Arc::downgrade(schema), Arc::clone(&outlook)));
        outlook
    }
}
