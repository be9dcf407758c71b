//! The arguments of edit callbacks and node hooks.

use std::sync::Arc;

use wasil_data::{Cursor, Path, Step};
use wasil_yang::NodeId;

use crate::registration::Handler;
use crate::transaction::Transaction;

/// Edits for one instance, to be handled in one hop.
#[derive(Clone)]
pub struct Batch {
    /// Unique in its transaction. Apply and commit have the same id and calls, as does validate
    /// if no hook added an edit. Rollback has that id, and the calls that were applied, reversed.
    pub id: u32,
    pub transaction: Transaction,
    pub calls: Arc<[EditCall]>,
}

#[derive(Clone, Debug)]
pub struct EditCall {
    pub handler: Handler,
    pub edit: NodeEdit,
}

/// The effect of a transaction on one node, whichever operation the client used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EditOperation {
    /// Existing configuration, shown to a new instance.
    Load,
    Create,
    Modify,
    Delete,
}

/// The change to one instance of a node. It holds whole subtrees, whatever the plugin may see of
/// them: pass what is read through its [`Visibility`](crate::Visibility).
#[derive(Clone, Debug)]
pub struct NodeEdit {
    /// The node after the transaction; or before it, if it is deleted.
    cursor: Cursor,
    /// The node before the transaction, if it is modified.
    modified: Option<Cursor>,
    operation: EditOperation,
    moved: bool,
}

impl NodeEdit {
    /// None if the node is on neither side.
    pub fn between(current: Option<Cursor>, proposed: Option<Cursor>, moved: bool) -> Option<Self> {
        let (operation, cursor, modified) = match (current, proposed) {
            (None, None) => return None,
            (None, Some(proposed)) => (EditOperation::Create, proposed, None),
            (Some(current), None) => (EditOperation::Delete, current, None),
            (current, Some(proposed)) => (EditOperation::Modify, proposed, current),
        };
        Some(Self { cursor, modified, operation, moved })
    }

    /// This edit as a new instance is told of it: a creation becomes a load.
    #[must_use]
    pub fn loaded(mut self) -> Self {
        if self.operation == EditOperation::Create {
            self.operation = EditOperation::Load;
        }
        self
    }

    pub fn operation(&self) -> EditOperation {
        self.operation
    }

    /// The node on whichever side has it, for its place in the tree.
    pub fn cursor(&self) -> &Cursor {
        &self.cursor
    }

    pub fn id(&self) -> NodeId {
        self.cursor.id().unwrap_or(NodeId::ROOT)
    }

    pub fn path(&self) -> Path {
        self.cursor.path()
    }

    /// The node before the transaction, in the rollback phase too.
    pub fn current(&self) -> Option<&Cursor> {
        match self.operation {
            EditOperation::Delete => Some(&self.cursor),
            _ => self.modified.as_ref(),
        }
    }

    /// The node after the transaction, in the rollback phase too.
    pub fn proposed(&self) -> Option<&Cursor> {
        (self.operation != EditOperation::Delete).then_some(&self.cursor)
    }

    /// Whether an entry of a user-ordered list or leaf-list has moved.
    pub fn is_moved(&self) -> bool {
        self.moved
    }

    /// The entry before this one in the proposed user-ordered list.
    pub fn predecessor(&self) -> Option<Cursor> {
        let (Step { id, key, .. }, parent) = (self.proposed()?.step()?, self.cursor.parent()?);
        let list = parent.node().child_list(*id).filter(|list| list.is_ordered())?;
        parent.entry(*id, list.previous(key.as_ref()?)?)
    }

    /// The children that change. A list is one child, however many of its entries do.
    pub fn changed(&self) -> impl Iterator<Item = NodeId> {
        let [current, proposed] = [self.current(), self.proposed()].map(|it| it.map(Cursor::node));
        wasil_data::diff::changed_children(current, proposed).map(|(id, ..)| id)
    }

    /// The change to each child, and to each entry of a child list, that changes.
    pub fn children(&self) -> Vec<Self> {
        let [current, proposed] = [self.current(), self.proposed()].map(|it| it.map(Cursor::node));
        let changes = wasil_data::diff::changes(current, proposed);
        changes.into_iter().filter_map(|change| self.child(change)).collect()
    }

    /// How many nodes it changes. Counting costs as much as the change, not as the subtree.
    pub fn size(&self) -> u64 {
        match self.operation {
            EditOperation::Modify => 1 + self.children().iter().map(Self::size).sum::<u64>(),
            _ => self.cursor.node().size() as u64,
        }
    }

    pub fn child(&self, change: wasil_data::diff::Change) -> Option<Self> {
        let moved = change.is_moved();
        let below = |parent: Option<&Cursor>, node| Some(parent?.adopt(change.step.clone(), node?));
        let (current, proposed) =
            (below(self.current(), change.old), below(self.proposed(), change.new));
        let child = Self::between(current, proposed, moved)?;
        Some(if self.operation == EditOperation::Load { child.loaded() } else { child })
    }

    /// The change to a whole datastore.
    pub fn root(current: &wasil_data::Tree, proposed: &wasil_data::Tree) -> Self {
        Self {
            cursor: Cursor::new(proposed.clone()),
            modified: Some(Cursor::new(current.clone())),
            operation: EditOperation::Modify,
            moved: false,
        }
    }

    /// Whether the node itself changes, and not only something below it.
    pub fn is_direct(&self) -> bool {
        let Some(current) = &self.modified else { return true };
        let (current, proposed) = (current.node(), self.cursor.node());
        self.moved || !proposed.is_branch() || current.meta() != proposed.meta()
    }
}
