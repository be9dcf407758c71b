//! Reading configuration: the plugin's own modules' and what it is granted.

use crate::bindings::data;
pub use crate::bindings::data::Extent;
use crate::transaction::Handle;
use crate::{Datastore, Decode, Element, Error, Key, Path, Result, Tree, Value};

/// One state of a whole datastore. Later edits do not change it.
#[derive(Debug)]
pub struct Snapshot(pub(crate) data::Snapshot);

impl Snapshot {
    /// The datastore as last published. An error if the server does not have it.
    pub fn open(datastore: Datastore) -> Result<Self> {
        data::open(datastore).map(Self).map_err(Error::from_wit)
    }

    /// Yuma's get-data: copies the node and all below it, if it exists.
    pub fn get<T: Decode>(&self, path: impl Into<Path<T>>) -> Result<Option<T>> {
        self.node(path)?.map(|node| node.decode()).transpose()
    }

    /// The node, if it exists, with nothing copied yet.
    pub fn node<T>(&self, path: impl Into<Path<T>>) -> Result<Option<Node<'static>>> {
        Ok(self.0.get(path.into().as_str()).map_err(Error::from_wit)?.map(owned))
    }

    /// The nodes that an XPath 1.0 expression selects. Prefixes are module names.
    pub fn select(&self, xpath: &str) -> Result<Vec<Node<'static>>> {
        Ok(self.0.select(xpath).map_err(Error::from_wit)?.into_iter().map(owned).collect())
    }
}

/// A node in a [`Snapshot`]. Nothing is copied until it is asked for. Defaults that are in use read
/// as if they were set.
#[derive(Debug)]
pub struct Node<'a>(pub(crate) Handle<'a, data::Node>);

pub(crate) fn owned(node: data::Node) -> Node<'static> {
    Node(Handle::Owned(node))
}

impl Node<'_> {
    /// `name`, or `module:name`.
    pub fn name(&self) -> String {
        self.0.name()
    }

    /// Where it is.
    pub fn path(&self) -> Path {
        Path::new(self.0.path())
    }

    /// The keys of the list entries from the root down to this node, itself included.
    pub fn keys(&self) -> Vec<Key> {
        self.0.keys()
    }

    /// The value of a leaf or leaf-list entry.
    pub fn value(&self) -> Option<Value> {
        self.0.value()
    }

    /// Whether it is there only by default.
    pub fn is_default(&self) -> bool {
        self.0.is_default()
    }

    /// The child container or leaf with this name.
    pub fn child(&self, name: &str) -> Option<Node<'static>> {
        self.0.child(name).map(owned)
    }

    /// The entry of the child list with these key values, or of the leaf-list with this value.
    pub fn entry(&self, name: &str, keys: &[Value]) -> Option<Node<'static>> {
        self.0.entry(name, keys).map(owned)
    }

    /// The entries of the child list or leaf-list, in order.
    pub fn entries(&self, name: &str) -> Entries {
        Entries(self.0.entries(name))
    }

    /// Copies its children and their descendants.
    pub fn read(&self, extent: Extent) -> Tree {
        Tree::from_wit(self.0.read(extent))
    }

    /// Copies all of it into a Rust value.
    pub fn decode<T: Decode>(&self) -> Result<T> {
        self.decode_part(Extent::Everything)
    }

    pub(crate) fn decode_part<T: Decode>(&self, extent: Extent) -> Result<T> {
        let children = self.read(extent);
        match children.is_empty().then(|| self.value()).flatten() {
            Some(value) => T::decode(Element::leaf("the leaf", &value)),
            None => T::decode(children.root()),
        }
    }
}

/// A position in a list or leaf-list.
#[derive(Debug)]
pub struct Entries(data::Entries);

impl Entries {
    /// How many entries there are in all.
    pub fn total(&self) -> u64 {
        self.0.count()
    }

    /// Copies up to `max` further entries in one call. Empty at the end.
    pub fn read(&mut self, max: u32, extent: Extent) -> Tree {
        Tree::from_wit(self.0.read(max, extent))
    }
}

impl Iterator for Entries {
    type Item = Node<'static>;

    fn next(&mut self) -> Option<Node<'static>> {
        self.0.next().map(owned)
    }
}
