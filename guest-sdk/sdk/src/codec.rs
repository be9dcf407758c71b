//! The conversions between Rust values and data nodes, which generated types implement.

use crate::{Element, Error, Key, Result, Tree, Value};

/// A Rust value that a node can hold: a leaf's value, or the children of a container or list entry.
pub trait Encode {
    /// The value, for a leaf or a leaf-list entry.
    fn value(&self) -> Option<Value> {
        None
    }

    /// Pushes the children, for a container or a list entry.
    fn children(&self, _tree: &mut Tree) {}
}

/// A Rust value that can be read from a node.
pub trait Decode: Sized {
    /// Reads the node's value or its children. Children that the type does not know are left out.
    fn decode(element: Element<'_>) -> Result<Self>;
}

/// The keys of all the list entries from the root down to a node.
pub trait Keys: Sized {
    /// How many keys there are.
    const COUNT: usize;

    /// Reads the first [`COUNT`](Self::COUNT) keys.
    fn from_keys(keys: &[Key]) -> Result<Self>;

    /// The values, the outermost first.
    fn values(&self) -> Vec<Value>;
}

impl<T: Encode + ?Sized> Encode for &T {
    fn value(&self) -> Option<Value> {
        T::value(self)
    }

    fn children(&self, tree: &mut Tree) {
        T::children(self, tree);
    }
}

impl Encode for () {}

impl Decode for () {
    fn decode(_: Element<'_>) -> Result {
        Ok(())
    }
}

impl Keys for () {
    const COUNT: usize = 0;

    fn from_keys(_: &[Key]) -> Result {
        Ok(())
    }

    fn values(&self) -> Vec<Value> {
        Vec::new()
    }
}

/// Decodes the key at `index`.
pub fn key<T: Decode>(keys: &[Key], index: usize) -> Result<T> {
    let key = keys.get(index).ok_or_else(|| Error::failed("the server sent too few keys"))?;
    T::decode(Element::leaf(&key.name, &key.value))
}

/// Decodes a YANG default, which the generator has checked against the type.
pub fn or_default<T: Decode + Default>(default: Value) -> T {
    default.decode().unwrap_or_default()
}
