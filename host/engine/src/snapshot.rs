//! The server's whole state at one moment.

use std::ops::Deref;
use std::sync::Arc;

use wasil_data::{ErrorTag, RequestResult, RpcError, Tree};
use wasil_datastore::{Snapshot, Validity};
use wasil_yang::Schema;

use crate::module_set::Modules;
use crate::providers::Routes;

/// The datastores, with the modules and the instrumentation that go with them. It dereferences to
/// the former. Holding one delays nobody.
#[derive(Clone, Default)]
pub struct ServerSnapshot {
    pub datastores: Snapshot,
    pub modules: Arc<Modules>,
    pub routes: Arc<Routes>,
}

impl Deref for ServerSnapshot {
    type Target = Snapshot;

    fn deref(&self) -> &Snapshot {
        &self.datastores
    }
}

impl ServerSnapshot {
    /// Checks YANG's constraints, at a cost that follows how `tree` differs from what `near` has checked.
    pub fn check(&self, near: &Validity, tree: &Tree) -> RequestResult<Validity> {
        near.check(tree).map_err(|mut errors| {
            errors.iter_mut().for_each(|error| self.name_plugin(error, tree));
            errors
        })
    }

    /// Whether any plugin or sub-agent would be asked about making running `tree`.
    pub fn has_providers_concerned_by(&self, tree: &Tree) -> bool {
        self.routes
            .providers()
            .iter()
            .any(|it| it.is_concerned_by(&self.schema, &self.running, tree))
    }

    /// Refuses data that was parsed before an unload or an upgrade took its meaning away.
    pub fn check_schema(&self, parsed_with: &Arc<Schema>) -> Result<(), RpcError> {
        if Arc::ptr_eq(&self.schema, parsed_with) {
            return Ok(());
        }
        let changes = self.schema.changes_since(parsed_with);
        if changes.removed.is_empty() && changes.changed.is_empty() {
            return Ok(());
        }
        let message = "the modules changed while this request waited: send it again";
        Err(RpcError::protocol(ErrorTag::InUse, message))
    }

    /// A plugin's YANG can refuse an edit of other modules, whose author would not know why.
    fn name_plugin(&self, error: &mut RpcError, tree: &Tree) {
        let Some(provider) = self.modules.plugin_behind(&self.schema, error) else { return };
        if !provider.authority.access_in(&self.schema).own.differs(&self.running, tree) {
            error.message = format!("{} (a constraint of {})", error.message, provider.title());
        }
    }
}
