use std::marker::PhantomData;

use crate::bindings::requests;
use crate::node::Target;
use crate::{Key, Keys, Path, Result, Session, Tree, Value};

/// A request for a node's state, under the one parent that has the keys `K`.
///
/// What it says of the filter is a hint: the server filters what comes back, so returning too much
/// is only slow.
#[derive(Debug)]
pub struct Get<'a, K = ()> {
    raw: &'a requests::GetRequest,
    keys: PhantomData<fn() -> K>,
}

impl<'a, K: Keys> Get<'a, K> {
    pub(crate) fn new(raw: &'a requests::GetRequest) -> Self {
        Self { raw, keys: PhantomData }
    }

    /// Who asks.
    pub fn session(&self) -> Option<Session> {
        self.raw.session().map(Session)
    }

    /// The parent instance.
    pub fn parent(&self) -> Path {
        Path::new(self.raw.parent())
    }

    /// The keys of the list entries from the root down to the parent.
    pub fn keys(&self) -> Result<K> {
        K::from_keys(&self.untyped_keys())
    }

    /// [`keys`](Self::keys), each with its name.
    pub fn untyped_keys(&self) -> Vec<Key> {
        self.raw.ancestor_keys()
    }

    /// The one entry that is wanted, if the filter fixes all the list's keys. `E` is the list's
    /// generated key type.
    pub fn entry<E: Keys>(&self) -> Option<E> {
        let keys = [self.untyped_keys(), self.entry_keys()].concat();
        (keys.len() == E::COUNT).then(|| E::from_keys(&keys).ok()).flatten()
    }

    /// The list's own keys that the filter fixes: none, some or all.
    pub fn entry_keys(&self) -> Vec<Key> {
        self.raw.keys()
    }

    /// Whether nothing but the entries' keys is wanted.
    pub fn keys_only(&self) -> bool {
        self.raw.keys_only()
    }

    /// Child leaves and the values that wanted entries have.
    pub fn matches(&self) -> Vec<(String, Value)> {
        self.raw.matches()
    }

    /// The names of the wanted children, or none if all are wanted.
    pub fn selected(&self) -> Option<Vec<String>> {
        self.raw.selected()
    }

    /// Whether this child, which is no key, is wanted.
    pub fn wants(&self, child: impl Target) -> bool {
        let path = child.schema_path();
        let is_child = |name: &String| path.rsplit('/').next() == Some(name);
        !self.keys_only() && self.selected().is_none_or(|names| names.iter().any(is_child))
    }

    /// The case of a child choice that the configuration has made active.
    pub fn active_case(&self, choice: &str) -> Option<String> {
        self.raw.active_case(choice)
    }

    /// Get-next: the keys of the last entry of the page before. Empty for the first page.
    pub fn after(&self) -> Vec<Key> {
        self.raw.after()
    }

    /// How many entries earlier pages held.
    pub fn offset(&self) -> u64 {
        self.raw.offset()
    }

    /// How many entries this page should hold at most.
    pub fn max_entries(&self) -> u32 {
        self.raw.max_entries()
    }
}

/// One answer of a [`state_page`](crate::Registrar::state_page) handler.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Page {
    pub(crate) nodes: Tree,
    pub(crate) more: bool,
}

impl Page {
    /// Instances of the registered node, each under its name, and whether the list has more.
    pub fn new(nodes: Tree, more: bool) -> Self {
        Self { nodes, more }
    }
}
