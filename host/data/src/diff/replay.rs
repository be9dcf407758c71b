//! A diff as an edit, which is also its form in the journal.

use wasil_yang::Schema;

use super::{Change, Diff};
use crate::edit::{Edit, Item, Operation, Payload};
use crate::tree::Node;

impl Diff {
    /// The edit that, merged into the old tree, gives the new one.
    pub fn to_edit(&self, schema: &Schema) -> Edit {
        Edit { content: Node::new(), items: items(schema, self.changes()) }
    }

    /// That edit as the `<config>` of an `edit-config`, with passwords as they are. It names nodes
    /// and not ids, so it outlives the process: [`Parser::replay`](crate::Parser::replay) applies it.
    pub fn to_xml(&self, schema: &Schema) -> String {
        self.to_edit(schema).to_xml(schema)
    }
}

fn items(schema: &Schema, changes: Vec<Change>) -> Vec<Item> {
    changes.into_iter().map(|change| item(schema, change)).collect()
}

fn item(schema: &Schema, change: Change) -> Item {
    let stub = || Node::stub(schema, &change.step);
    let (operation, edit) = match (&change.old, &change.new) {
        (_, None) => (Some(Operation::Remove), Edit::from(stub())),
        (Some(old), Some(new)) if new.is_branch() && old.meta() == new.meta() => {
            (None, Edit { content: stub(), items: items(schema, change.children()) })
        }
        // A merge can add annotations to a branch, but not take them away.
        (Some(_), Some(new)) if new.is_branch() => (Some(Operation::Replace), new.clone().into()),
        (_, Some(new)) => (None, new.clone().into()),
    };
    Item { step: change.step, operation, position: change.position, payload: Payload::Data(edit) }
}
