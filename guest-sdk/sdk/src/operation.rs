use std::marker::PhantomData;

use crate::bindings::requests;
use crate::{Decode, Encode, Error, Key, Keys, Path, Result, Session, Tree};

/// A call of an rpc, or of an action on the node with the keys `K`.
#[derive(Debug)]
pub struct Call<'a, K = ()> {
    raw: &'a requests::Invocation,
    keys: PhantomData<fn() -> K>,
}

impl<'a, K: Keys> Call<'a, K> {
    pub(crate) fn new(raw: &'a requests::Invocation) -> Self {
        Self { raw, keys: PhantomData }
    }

    pub(crate) fn input<I: Decode>(&self) -> Result<I> {
        I::decode(Tree::from_wit(self.raw.input()).root())
    }

    pub(crate) fn defer<O>(&self) -> Reply<O> {
        Reply { raw: self.raw.defer(), output: PhantomData }
    }

    /// Who called.
    pub fn session(&self) -> Option<Session> {
        self.raw.session().map(Session)
    }

    /// The node that an action is called on, or `/` for an rpc.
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
}

/// The answer owed to a deferred operation whose output is an `O`.
#[derive(Debug)]
#[must_use = "dropping a reply fails the operation"]
pub struct Reply<O = Tree> {
    raw: requests::Reply,
    output: PhantomData<fn(O)>,
}

impl<O: Encode> Reply<O> {
    /// Whether the client is still there, and the time has not run out.
    pub fn is_awaited(&self) -> bool {
        self.raw.is_awaited()
    }

    /// Answers with the output or a refusal.
    pub fn send(self, output: Result<O>) {
        let output = output.map(|output| Tree::of(output).into_wit()).map_err(Error::into_wit);
        requests::Reply::send(self.raw, output.as_deref());
    }
}
