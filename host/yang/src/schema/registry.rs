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

#[derive(Clone, Default)]
pub(crate) struct Registry {
    pub modules: ModuleIds,
    pub nodes: NodeIds,
    pub identities: IdentityIds,
}

#[derive(Clone)]
pub(crate) struct ModuleIds(IndexSet<CompactString, FxBuildHasher>);

/// The first id is [`ModuleId::NONE`].
impl Default for ModuleIds {
    fn default() -> Self {
        Self(IndexSet::from_iter([CompactString::default()]))
    }
}

impl ModuleIds {
    pub fn assign(&mut self, name: &str) -> ModuleId {
        ModuleId::from_index(self.0.insert_full(name.into()).0)
    }

    pub fn find(&self, name: &str) -> Option<ModuleId> {
        self.0.get_index_of(name).map(ModuleId::from_index)
    }
}

#[derive(Clone)]
pub(crate) struct NodeIds(IndexSet<Scoped<(NodeId, ModuleId)>, FxBuildHasher>);

/// The first id is [`NodeId::ROOT`].
impl Default for NodeIds {
    fn default() -> Self {
        Self(IndexSet::from_iter([Scoped(
            (NodeId::ROOT, ModuleId::NONE),
            CompactString::default(),
        )]))
    }
}

impl NodeIds {
    pub fn assign(&mut self, parent: NodeId, module: ModuleId, name: &str) -> NodeId {
        NodeId::from_index(self.0.insert_full(Scoped((parent, module), name.into())).0)
    }

    pub fn find(&self, parent: NodeId, module: ModuleId, name: &str) -> Option<NodeId> {
        self.0.get_index_of(&Borrowed((parent, module), name)).map(NodeId::from_index)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }
}

#[derive(Clone, Default)]
pub(crate) struct IdentityIds(IndexSet<Scoped<ModuleId>, FxBuildHasher>);

impl IdentityIds {
    pub fn assign(&mut self, module: ModuleId, name: &str) -> IdentityId {
        IdentityId::from_index(self.0.insert_full(Scoped(module, name.into())).0)
    }

    pub fn find(&self, module: ModuleId, name: &str) -> Option<IdentityId> {
        self.0.get_index_of(&Borrowed(module, name)).map(IdentityId::from_index)
    }
}
