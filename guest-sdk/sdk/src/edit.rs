use std::marker::PhantomData;

use crate::bindings::transactions;
use crate::datastore::{Extent, Node, owned};
use crate::node::{Config, ConfigTarget};
use crate::transaction::Handle;
use crate::{Decode, EditOperation, Key, Keys, Path, Phase, Result, Transaction, Tree};

/// The change to one instance of a node that holds a `T` and is found by the keys `K`.
///
/// Nothing is copied from the server until it is asked for.
#[derive(Debug)]
pub struct Edit<'a, T = Tree, K = ()> {
    raw: Handle<'a, transactions::Edit>,
    phase: Phase,
    types: PhantomData<fn() -> (T, K)>,
}

impl<'a, T, K> Edit<'a, T, K> {
    pub(crate) fn new(raw: &'a transactions::Edit, phase: Phase) -> Self {
        Self { raw: Handle::Lent(raw), phase, types: PhantomData }
    }

    /// The phase that the transaction is in.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// The transaction, with its user and both states of the whole datastore.
    pub fn transaction(&self) -> Transaction<'static> {
        Transaction(Handle::Owned(self.raw.transaction()))
    }

    /// What happens to the node, whichever operation the client used.
    pub fn operation(&self) -> EditOperation {
        self.raw.operation()
    }

    /// Where the node is.
    pub fn path(&self) -> Path<T> {
        Path::new(self.raw.path())
    }

    /// The keys of the list entries from the root down to the node, itself included.
    pub fn untyped_keys(&self) -> Vec<Key> {
        self.raw.keys()
    }

    /// The node before the transaction, with nothing copied yet.
    pub fn current_node(&self) -> Option<Node<'static>> {
        self.raw.current().map(owned)
    }

    /// The node after the transaction, with nothing copied yet.
    pub fn proposed_node(&self) -> Option<Node<'static>> {
        self.raw.proposed().map(owned)
    }

    /// Whether an entry of a user-ordered list or leaf-list has moved.
    pub fn is_moved(&self) -> bool {
        self.raw.is_moved()
    }

    /// The entry that comes before this one in the proposed user-ordered list.
    pub fn predecessor(&self) -> Option<Node<'static>> {
        self.raw.predecessor().map(owned)
    }

    /// The names of the children that change, each once.
    pub fn changed(&self) -> Vec<String> {
        self.raw.changed()
    }

    /// Whether this child of the node changes.
    pub fn changes(&self, child: impl ConfigTarget) -> bool {
        let path = child.schema_path();
        self.changed().iter().any(|name| path.rsplit('/').next() == Some(name))
    }

    /// The change to each child, and to each entry of a child list, that changes.
    pub fn children(&self) -> impl Iterator<Item = Edit<'static>> + use<T, K> {
        let (children, phase) = (self.raw.children(), self.phase);
        std::iter::from_fn(move || children.next()).map(move |raw| Edit {
            raw: Handle::Owned(raw),
            phase,
            types: PhantomData,
        })
    }
}

impl<T: Decode, K: Keys> Edit<'_, T, K> {
    /// The keys of the list entries from the root down to the node, itself included.
    pub fn keys(&self) -> Result<K> {
        K::from_keys(&self.raw.keys())
    }

    /// A copy of the node before the transaction, in the rollback phase too.
    pub fn current(&self) -> Result<Option<T>> {
        copy(self.current_node(), Extent::Everything)
    }

    /// A copy of the node after the transaction, in the rollback phase too.
    pub fn proposed(&self) -> Result<Option<T>> {
        copy(self.proposed_node(), Extent::Everything)
    }

    /// [`current`](Self::current), with the lists and leaf-lists inside left empty.
    pub fn current_without_lists(&self) -> Result<Option<T>> {
        copy(self.current_node(), Extent::WithoutLists)
    }

    /// [`proposed`](Self::proposed), with the lists and leaf-lists inside left empty.
    pub fn proposed_without_lists(&self) -> Result<Option<T>> {
        copy(self.proposed_node(), Extent::WithoutLists)
    }

    /// Copies only `node`, which has the same keys, as it was before the transaction.
    pub fn current_at<U: Decode>(&self, node: Config<U, K>) -> Result<Option<U>> {
        self.transaction().current().get(node.at(&self.keys()?))
    }

    /// Copies only `node`, which has the same keys, as it is after the transaction.
    pub fn proposed_at<U: Decode>(&self, node: Config<U, K>) -> Result<Option<U>> {
        self.transaction().proposed().get(node.at(&self.keys()?))
    }
}

fn copy<T: Decode>(node: Option<Node<'_>>, extent: Extent) -> Result<Option<T>> {
    node.map(|node| node.decode_part(extent)).transpose()
}
