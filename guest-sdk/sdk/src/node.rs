//! The types of the generated constants, each of which names a schema node.
//!
//! `T` is what an instance holds and `K` the [`Keys`] that lead to it. A schema path as text stands
//! in for any of them, with a [`Tree`] for `T` and `()` for `K`.

use std::marker::PhantomData;

use crate::path::Template;
use crate::{Decode, Encode, Keys, Path, Tree};

mod sealed {
    pub trait Sealed {}

    impl Sealed for &str {}
}

/// A name for a schema node: a generated constant, or a schema path as text.
pub trait Target: sealed::Sealed {
    /// The keys that a handler of the node is given.
    type Keys: Keys + 'static;

    /// The path, as in `/ietf-interfaces:interfaces/interface/enabled`.
    fn schema_path(&self) -> String;
}

/// A configuration node.
pub trait ConfigTarget: Target {
    /// What an instance holds.
    type Content: Decode + 'static;
}

/// A container or leaf that is or holds state.
pub trait StateTarget: Target {
    /// What an instance holds.
    type Content: Encode + 'static;
}

/// A list or leaf-list that is or holds state.
pub trait StateListTarget: Target {
    /// What an entry holds.
    type Entry: Encode + 'static;
}

/// An rpc or action.
pub trait OperationTarget: Target {
    /// Its input.
    type Input: Decode + 'static;
    /// Its output.
    type Output: Encode + 'static;
}

macro_rules! targets {
    ($($(#[$doc:meta])* $name:ident<$($content:ident),+>;)*) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $name<$($content),+, K = ()>(
            pub(crate) Template,
            PhantomData<fn(K) -> ($($content,)+)>,
        );

        impl<$($content),+, K> $name<$($content),+, K> {
            /// From a schema path that names the keys, as in `/m:ports/port[name]/mtu`.
            pub const fn new(template: &'static str) -> Self {
                Self(Template(template), PhantomData)
            }
        }

        impl<$($content),+, K> Clone for $name<$($content),+, K> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<$($content),+, K> Copy for $name<$($content),+, K> {}

        impl<$($content),+, K> sealed::Sealed for $name<$($content),+, K> {}

        impl<$($content),+, K: Keys + 'static> Target for $name<$($content),+, K> {
            type Keys = K;

            fn schema_path(&self) -> String {
                self.0.schema_path()
            }
        }
    )*};
}

targets! {
    /// A configuration container, list or leaf. A list's `K` ends with its own keys.
    Config<T>;
    /// A configuration leaf-list.
    ConfigLeafList<T>;
    /// A container or leaf that is or holds state.
    State<T>;
    /// A list or leaf-list that is or holds state. `K` leads to its parent.
    StateList<T>;
    /// An rpc or action, with its input and output.
    Operation<I, O>;
    /// A notification.
    Notification<T>;
}

impl<T, K: Keys> Config<T, K> {
    /// The path of the instance with these keys.
    pub fn at(self, keys: &K) -> Path<T> {
        self.0.fill(keys.values())
    }
}

impl<T> Config<T> {
    /// The path of the only instance.
    pub fn path(self) -> Path<T> {
        self.at(&())
    }
}

impl<T> From<Config<T>> for Path<T> {
    fn from(node: Config<T>) -> Self {
        node.path()
    }
}

impl<T: Encode, K: Keys> ConfigLeafList<T, K> {
    /// The path of the entry with this value, below these keys.
    pub fn at(self, keys: &K, entry: &T) -> Path<T> {
        let text = entry.value().map(|value| value.to_string()).unwrap_or_default();
        self.0.fill(keys.values()).with_key(".", text)
    }
}

impl<T: Encode, K: Keys> Notification<T, K> {
    /// Sends it from the node with these keys. See [`notify`](crate::notify).
    pub fn send(self, keys: &K, content: &T) -> crate::Result {
        crate::notify(self.0.fill::<T>(keys.values()).as_str(), content)
    }
}

impl<T: Decode + 'static, K: Keys + 'static> ConfigTarget for Config<T, K> {
    type Content = T;
}

impl<T: Decode + 'static, K: Keys + 'static> ConfigTarget for ConfigLeafList<T, K> {
    type Content = T;
}

impl<T: Encode + 'static, K: Keys + 'static> StateTarget for State<T, K> {
    type Content = T;
}

impl<T: Encode + 'static, K: Keys + 'static> StateListTarget for StateList<T, K> {
    type Entry = T;
}

impl<I: Decode + 'static, O: Encode + 'static, K: Keys + 'static> OperationTarget
    for Operation<I, O, K>
{
    type Input = I;
    type Output = O;
}

impl Target for &str {
    type Keys = ();

    fn schema_path(&self) -> String {
        (*self).to_owned()
    }
}

impl ConfigTarget for &str {
    type Content = Tree;
}

impl StateTarget for &str {
    type Content = Tree;
}

impl StateListTarget for &str {
    type Entry = Tree;
}

impl OperationTarget for &str {
    type Input = Tree;
    type Output = Tree;
}
