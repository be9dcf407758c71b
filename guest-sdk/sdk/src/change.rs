//! Edits that a plugin makes. Its grants allow them, not the user's access rules.

use crate::bindings::changes::{self, ChangeOperation};
use crate::{Encode, Error, Path, Plugin, Result, Tree, callbacks};

/// One edit, for [`Editor::add_edit`] or [`submit`], which check it.
#[derive(Debug)]
#[must_use = "a change does nothing until it is added or submitted"]
pub struct Change(changes::Change);

/// A place in a user-ordered list or leaf-list.
#[derive(Clone, Debug)]
pub enum Position<T = Tree> {
    /// Before all other entries.
    First,
    /// After all other entries.
    Last,
    /// Just before this entry.
    Before(Path<T>),
    /// Just after this entry.
    After(Path<T>),
}

impl Change {
    /// Creates a node that does not exist.
    pub fn create<T: Encode>(path: impl Into<Path<T>>, content: T) -> Self {
        Self::with_content(ChangeOperation::Create, &path.into(), &content)
    }

    /// Merges into a node, and creates it if need be.
    pub fn merge<T: Encode>(path: impl Into<Path<T>>, content: T) -> Self {
        Self::with_content(ChangeOperation::Merge, &path.into(), &content)
    }

    /// Replaces a node, and creates it if need be.
    pub fn replace<T: Encode>(path: impl Into<Path<T>>, content: T) -> Self {
        Self::with_content(ChangeOperation::Replace, &path.into(), &content)
    }

    /// Deletes a node that exists.
    pub fn delete<T>(path: impl Into<Path<T>>) -> Self {
        Self::new(ChangeOperation::Delete, &path.into())
    }

    /// Deletes a node if it exists.
    pub fn remove<T>(path: impl Into<Path<T>>) -> Self {
        Self::new(ChangeOperation::Remove, &path.into())
    }

    /// Creates an entry at a position.
    pub fn insert<T: Encode>(path: impl Into<Path<T>>, content: T, position: Position<T>) -> Self {
        Self::with_content(ChangeOperation::Insert, &path.into(), &content).at(position)
    }

    /// Gives an existing entry a new position.
    pub fn move_to<T>(path: impl Into<Path<T>>, position: Position<T>) -> Self {
        Self::new(ChangeOperation::Move, &path.into()).at(position)
    }

    /// Calls no hook and no edit handler for this change. Only an added edit may.
    pub fn skip_callbacks(self) -> Self {
        self.0.skip_callbacks();
        self
    }

    fn new<T>(operation: ChangeOperation, path: &Path<T>) -> Self {
        Self(changes::Change::new(operation, path.as_str()))
    }

    fn with_content<T: Encode>(operation: ChangeOperation, path: &Path<T>, content: &T) -> Self {
        let change = Self::new(operation, path);
        match content.value() {
            // A leaf-list entry's value is in its path.
            Some(_) if path.as_str().ends_with(']') => {}
            Some(value) => change.0.set_value(&value),
            None => change.0.set_content(&Tree::of(content).into_wit()),
        }
        change
    }

    fn at<T>(self, position: Position<T>) -> Self {
        self.0.set_position(&match position {
            Position::First => changes::Position::First,
            Position::Last => changes::Position::Last,
            Position::Before(sibling) => changes::Position::Before(sibling.to_string()),
            Position::After(sibling) => changes::Position::After(sibling.to_string()),
        });
        self
    }
}

/// The authority to add to a transaction, which only set and post-set hooks are given.
#[derive(Debug)]
pub struct Editor<'a>(pub(crate) &'a changes::Editor);

impl Editor<'_> {
    /// Makes the change part of the transaction. It is ignored during a load.
    pub fn add_edit(&self, change: Change) -> Result {
        self.0.add_edit(change.0).map_err(Error::from_wit)
    }
}

/// Queues the changes as a transaction of their own on running, for after the present call.
///
/// It respects locks and a pending confirmed commit. `ended` learns how it went.
pub fn submit<P: Plugin>(
    changes: impl IntoIterator<Item = Change>,
    ended: impl FnOnce(&mut P, Result) -> Result + 'static,
) -> Result {
    let callback = callbacks::once(ended);
    let changes = changes.into_iter().map(|change| change.0).collect();
    changes::submit(changes, callback.token()).map_err(Error::from_wit)?;
    callback.keep_until_called();
    Ok(())
}
