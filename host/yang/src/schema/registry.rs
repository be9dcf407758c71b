//! The ids given out so far. Each schema hands its registry on to the next.

use compact_str::CompactString;
use indexmap::{Equivalent, IndexSet};
use rustc_hash::FxBuildHasher;

use crate::{IdentityId, ModuleId, NodeId};

/// A name within a scope. An id is the position of its name in a table.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Scoped<S>(S, CompactString);

#[derive(Hash)]
struct Borrowed<'a, S>(S, &'a str);

impl<S: PartialEq> Equivalent<Scoped<S>> for Borrowed<'_, S> {
    fn equivalent(&self, key: &Scoped<S>) -> bool {
        self.0 == key.0 && self.1 == key.1
    }
}

#[derive(Clone)]
pub(crate) struct Registry {
    modules: IndexSet<CompactString, FxBuildHasher>,
    nodes: IndexSet<Scoped<(NodeId, ModuleId)>, FxBuildHasher>,
    identities: IndexSet<Scoped<ModuleId>, FxBuildHasher>,
}

impl Default for Registry {
    fn default() -> Self {
        let root = Scoped((NodeId::ROOT, ModuleId::NONE), CompactString::default());
        Self {
            modules: IndexSet::from_iter([CompactString::default()]),
            nodes: IndexSet::from_iter([root]),
            identities: IndexSet::default(),
        }
    }
}

impl Registry {
    pub fn module(&mut self, name: &str) -> ModuleId {
        ModuleId::from_index(self.modules.insert_full(name.into()).0)
    }

    pub fn node(&mut self, parent: NodeId, module: ModuleId, name: &str) -> NodeId {
        NodeId::from_index(self.nodes.insert_full(Scoped((parent, module), name.into())).0)
    }

    pub fn identity(&mut self, module: ModuleId, name: &str) -> IdentityId {
        IdentityId::from_index(self.identities.insert_full(Scoped(module, name.into())).0)
    }

    pub fn find_module(&self, name: &str) -> Option<ModuleId> {
        self.modules.get_index_of(name).map(ModuleId::from_index)
    }

    pub fn find_identity(&self, module: ModuleId, name: &str) -> Option<IdentityId> {
        self.identities.get_index_of(&Borrowed(module, name)).map(IdentityId::from_index)
    }
}
