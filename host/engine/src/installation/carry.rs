//! Carrying each datastore over from the published schema to the next.

use std::sync::Arc;

use wasil_data::{Parser, RequestResult, RpcError, Tree, rebase};
use wasil_datastore::Validity;
use wasil_instrumentation::{Data, Datastore};
use wasil_yang::Schema;

use crate::module_data::{ModuleData, migrate};
use crate::providers::{Instance, Provider};
use crate::snapshot::ServerSnapshot;

/// A plugin's first instance, which is not in service yet.
pub(super) type Newcomer<'a> = Option<(&'a Arc<Provider>, &'a Arc<Instance>)>;

/// Carries trees over from the schema of `old` to `schema`.
pub(super) struct DataCarrier<'a> {
    pub old: &'a ServerSnapshot,
    pub schema: &'a Arc<Schema>,
    pub validity: &'a Validity,
    /// Whose migration to use. A load has none.
    pub migrator: Newcomer<'a>,
}

impl DataCarrier<'_> {
    /// What fits of a tree, and what does not.
    pub fn carry(&self, tree: &Tree) -> (Tree, Vec<RpcError>) {
        let carried = Parser::new(self.schema).config_only().carry(&self.old.schema, tree);
        (carried.value, carried.errors)
    }

    /// All of a tree, migrated if it has to be. It may still break constraints.
    pub async fn fit(&self, tree: &Tree, datastore: Datastore) -> RequestResult<Tree> {
        let (carried, errors) = self.carry(tree);
        if let Some((provider, instance)) = self.migrator
            && (!errors.is_empty() || self.validity.check(&carried).is_err())
        {
            let old = Data { schema: Arc::clone(&self.old.schema), tree: tree.clone() };
            let carried = Data { schema: Arc::clone(self.schema), tree: carried.clone() };
            if let Some(migrated) = migrate(provider, instance, &old, &carried).await? {
                self.check_others_fit(provider, tree).map_err(|errors| unfit(datastore, errors))?;
                return Ok(migrated);
            }
        }
        if errors.is_empty() { Ok(carried) } else { Err(unfit(datastore, errors)) }
    }

    /// A migration mends its own modules' data, and must not hide the loss of another's.
    fn check_others_fit(&self, provider: &Provider, tree: &Tree) -> RequestResult {
        let own = ModuleData::new(&self.old.schema, provider.modules().iter().map(String::as_str));
        let (_, errors) = self.carry(&own.replace(tree, &Tree::new()));
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    /// The candidate, once running has become `running`.
    pub fn follow(&self, running: &Tree) -> RequestResult<Tree> {
        if !self.old.candidate.is_modified() {
            return Ok(running.clone());
        }
        let (base, expected) = self.carry(&self.old.running);
        let (candidate, mut errors) = self.carry(self.old.candidate.tree());
        errors.retain(|error| !expected.contains(error));
        match errors.is_empty() {
            true => Ok(rebase(self.schema, &base, running, &candidate)),
            false => Err(unfit(Datastore::Candidate, errors)),
        }
    }
}

pub(super) fn unfit(datastore: Datastore, mut errors: Vec<RpcError>) -> Vec<RpcError> {
    for error in &mut errors {
        error.message = format!("{datastore} does not fit the new modules: {}", error.message);
    }
    errors
}
