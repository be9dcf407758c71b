//! The nodes of XPath's data model, and their document order.

use std::cmp::Ordering;

use wasil_yang::Schema;

use crate::tree::{Annotation, Cursor};

#[derive(Clone, Debug)]
pub(super) struct Item {
    pub at: Cursor,
    pub part: Part,
}

/// In document order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    /// An element, or the root.
    Whole,
    /// One of the element's annotations.
    Attribute(usize),
    /// A leaf's text.
    Text,
}

impl From<Cursor> for Item {
    fn from(at: Cursor) -> Self {
        Self { at, part: Part::Whole }
    }
}

impl Item {
    pub fn element(&self) -> Option<&Cursor> {
        (self.part == Part::Whole).then_some(&self.at)
    }

    pub fn annotation(&self) -> Option<&Annotation> {
        match self.part {
            Part::Attribute(index) => self.at.node().meta()?.annotations.get(index),
            _ => None,
        }
    }

    pub fn parent(&self) -> Option<&Cursor> {
        self.element().map_or(Some(&self.at), Cursor::parent)
    }

    pub fn compare(&self, other: &Self, schema: &Schema) -> Ordering {
        document_order(schema, &self.at, &other.at).then(self.part.cmp(&other.part))
    }
}

pub(super) fn document_order(schema: &Schema, a: &Cursor, b: &Cursor) -> Ordering {
    let (Some(above_a), Some(above_b)) = (a.parent(), b.parent()) else {
        return a.depth().cmp(&b.depth());
    };
    match a.depth().cmp(&b.depth()) {
        Ordering::Less => document_order(schema, a, above_b).then(Ordering::Less),
        Ordering::Greater => document_order(schema, above_a, b).then(Ordering::Greater),
        Ordering::Equal if std::ptr::eq(a.node(), b.node()) => Ordering::Equal,
        Ordering::Equal => {
            document_order(schema, above_a, above_b).then_with(|| sibling_order(schema, a, b))
        }
    }
}

fn sibling_order(schema: &Schema, a: &Cursor, b: &Cursor) -> Ordering {
    let (Some(id), Some(other)) = (a.id(), b.id()) else { return Ordering::Equal };
    if id != other {
        return schema.node(id).order().cmp(&schema.node(other).order());
    }
    let (Some(key_a), Some(key_b)) = (a.key(), b.key()) else { return Ordering::Equal };
    let definition = schema.node(id);
    match a.parent().and_then(|parent| parent.node().child_list(id)) {
        Some(list) => list.compare(key_a, key_b),
        None if definition.is_user_ordered() || !definition.is_config() => {
            let rank =
                |at: &Cursor| definition.defaults().iter().position(|it| Some(it) == at.value());
            rank(a).cmp(&rank(b))
        }
        None => key_a.cmp(key_b),
    }
}
