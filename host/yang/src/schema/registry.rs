//! The ids given out so far. Each schema hands its registry on to the next.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use compact_str::CompactString;
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::{IdentityId, ModuleId, NodeId};

#[derive(Clone, Default)]
pub(crate) struct Registry {
    pub modules: ModuleIds,
    pub nodes: NodeIds,
    /// Shared with the compiler, which still asks for ids when the schema has them all.
    pub identities: Arc<IdentityIds>,
}

/// Numbers keys in the order that they come. An `IndexSet` would take twice the memory.
#[derive(Clone)]
struct Numbering<K> {
    keys: Vec<K>,
    numbers: HashTable<u32>,
}

impl<K> Default for Numbering<K> {
    fn default() -> Self {
        Self { keys: Vec::new(), numbers: HashTable::new() }
    }
}

impl<K: Hash + Eq> Numbering<K> {
    fn starting_with(first: K) -> Self {
        let mut numbering = Self::default();
        numbering.assign(first);
        numbering
    }

    fn assign(&mut self, key: K) -> usize {
        self.find(&key).unwrap_or_else(|| {
            let number = self.keys.len();
            self.keys.push(key);
            let hash = |&number: &u32| FxBuildHasher.hash_one(&self.keys[number as usize]);
            self.numbers.insert_unique(hash(&(number as u32)), number as u32, hash);
            number
        })
    }

    fn find<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<usize>
    where
        K: Borrow<Q>,
    {
        let is_it = |&number: &u32| self.keys[number as usize].borrow() == key;
        self.numbers.find(FxBuildHasher.hash_one(key), is_it).map(|&number| number as usize)
    }
}

#[derive(Clone)]
pub(crate) struct ModuleIds(Numbering<CompactString>);

/// The first id is [`ModuleId::NONE`].
impl Default for ModuleIds {
    fn default() -> Self {
        Self(Numbering::starting_with(CompactString::default()))
    }
}

impl ModuleIds {
    pub fn assign(&mut self, name: &str) -> ModuleId {
        ModuleId::from_index(self.0.assign(name.into()))
    }

    pub fn find(&self, name: &str) -> Option<ModuleId> {
        self.0.find(name).map(ModuleId::from_index)
    }
}

#[derive(Clone)]
pub(crate) struct NodeIds {
    names: Numbering<CompactString>,
    /// By parent, module and the number of the name, which many nodes share.
    nodes: Numbering<(NodeId, ModuleId, u32)>,
}

/// The first id is [`NodeId::ROOT`].
impl Default for NodeIds {
    fn default() -> Self {
        Self {
            names: Numbering::starting_with(CompactString::default()),
            nodes: Numbering::starting_with((NodeId::ROOT, ModuleId::NONE, 0)),
        }
    }
}

impl NodeIds {
    pub fn assign(&mut self, parent: NodeId, module: ModuleId, name: &str) -> NodeId {
        let name = self.names.assign(name.into()) as u32;
        NodeId::from_index(self.nodes.assign((parent, module, name)))
    }

    pub fn find(&self, parent: NodeId, module: ModuleId, name: &str) -> Option<NodeId> {
        let name = self.names.find(name)? as u32;
        self.nodes.find(&(parent, module, name)).map(NodeId::from_index)
    }

    pub fn parent(&self, node: NodeId) -> NodeId {
        self.nodes.keys.get(node.index()).map_or(NodeId::ROOT, |&(parent, ..)| parent)
    }

    /// Empty for an id that was never given out.
    #[inline]
    pub fn name(&self, node: NodeId) -> &str {
        let key = self.nodes.keys.get(node.index());
        key.and_then(|&(.., name)| self.names.keys.get(name as usize)).map_or("", |name| name)
    }

    pub fn len(&self) -> usize {
        self.nodes.keys.len()
    }
}

#[derive(Clone, Default)]
pub(crate) struct IdentityIds {
    names: Numbering<CompactString>,
    identities: Numbering<(ModuleId, u32)>,
}

impl IdentityIds {
    pub fn assign(&mut self, module: ModuleId, name: &str) -> IdentityId {
        let name = self.names.assign(name.into()) as u32;
        IdentityId::from_index(self.identities.assign((module, name)))
    }

    pub fn find(&self, module: ModuleId, name: &str) -> Option<IdentityId> {
        let name = self.names.find(name)? as u32;
        self.identities.find(&(module, name)).map(IdentityId::from_index)
    }
}
