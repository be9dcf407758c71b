//! Indexes from the text of some leaves to the list entries that have it.
//!
//! An absent leaf is indexed by its default whether or not that is in use, so that an entry's place
//! in an index depends on nothing outside the entry. Whoever finds an entry looks at it again.

use imbl::OrdSet;
use smallvec::SmallVec;
use wasil_yang::value::Value;
use wasil_yang::{NodeId, NodeKind, Schema};

use super::instance_targets::target_terms;
use crate::model::Definition;
use crate::path::Step;
use crate::tree::{Cursor, Key, Node, Tree};
use crate::xpath::reads::row_of;
use crate::xpath::{FiledBy, lineage};

/// An index into a plan's indexes.
pub(super) type IndexId = usize;

/// The texts of each entry's columns, with the keys of all the lists on the way to the entry.
pub(super) type Rows = OrdSet<(Key, Key)>;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Index {
    /// The way from the root to the list, with how many values the key of each step has.
    way: Vec<(NodeId, usize)>,
    columns: Vec<Column>,
    filed_by: FiledBy,
}

/// A node of an entry, or the entry itself.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Column {
    /// The way from the entry to the node.
    pub steps: Vec<Step>,
    default: Option<Value>,
}

impl Column {
    pub fn new(leaf: Definition<'_>) -> Self {
        let row = row_of(leaf);
        let line = lineage(leaf);
        let mut steps: Vec<_> =
            line.take_while(|&it| Some(it) != row).map(|it| Step::new(it.id())).collect();
        steps.reverse();
        Self { steps, default: leaf.default().cloned() }
    }

    pub fn value<'a>(&'a self, entry: &'a Node) -> Option<&'a Value> {
        entry.get(&self.steps).and_then(Node::value).or(self.default.as_ref())
    }

    fn terms(&self, entry: &Node, filed_by: &FiledBy) -> Option<Key> {
        let text = || self.value(entry).map(Value::text);
        let only: Value = match filed_by {
            FiledBy::Text => term(self.value(entry)?),
            FiledBy::Existence => entry.get(&self.steps).map(|_| "".into())?,
            FiledBy::TextBefore(it) => text()?.split_once(&**it).unwrap_or_default().0.into(),
            FiledBy::TextAfter(it) => text()?.split_once(&**it).unwrap_or_default().1.into(),
            FiledBy::Target { conditional } => {
                return target_terms(self.value(entry)?, conditional);
            }
        };
        Some(only.into())
    }
}

/// XPath compares texts, so the number 1 and the string "1" are filed together.
pub(super) fn term(value: &Value) -> Value {
    Value::String(value.text())
}

impl Index {
    /// `None` unless the columns are configuration inside a list.
    pub fn new(schema: &Schema, columns: &[NodeId], filed_by: &FiledBy) -> Option<Self> {
        let row = row_of(schema.node(*columns.first()?)).filter(|row| row.is_config())?;
        let line = lineage(row);
        let width =
            |it: Definition<'_>| it.key_ids().len() + usize::from(it.kind() == NodeKind::LeafList);
        let mut way: Vec<_> =
            line.filter(|it| it.kind().is_data()).map(|it| (it.id(), width(it))).collect();
        way.reverse();
        Some(Self {
            way,
            columns: columns.iter().map(|&id| Column::new(schema.node(id))).collect(),
            filed_by: filed_by.clone(),
        })
    }

    /// The steps to the entry that has `keys` on its way.
    pub fn steps<'a>(&'a self, keys: &'a Key) -> impl Iterator<Item = Step> + 'a {
        let mut keys = keys.iter();
        self.way.iter().map(move |&(id, width)| Step {
            id,
            key: (width > 0).then(|| keys.by_ref().take(width).cloned().collect()),
        })
    }

    /// The list whose entries are filed.
    pub fn list(&self) -> Option<NodeId> {
        self.way.last().map(|(id, _)| *id)
    }

    /// How many values the key of a list on the way has.
    pub fn key_width(&self, list: NodeId) -> Option<usize> {
        self.way.iter().find(|(id, _)| *id == list).map(|(_, width)| *width)
    }

    pub fn terms(&self, entry: &Node) -> Option<Key> {
        match self.columns.as_slice() {
            [only] => only.terms(entry, &self.filed_by),
            // Only a `unique` has several columns, and it compares their texts.
            several => several.iter().map(|column| column.value(entry).map(term)).collect(),
        }
    }

    /// Brings `rows` from the tree `old` to `new`, and says how many entries it looked at.
    pub fn update(&self, rows: &mut Rows, old: Option<&Tree>, new: &Tree) -> u64 {
        self.update_below(rows, 0, &[], old, Some(new))
    }

    /// `old` and `new` are versions of the node `depth` steps on the way.
    fn update_below(
        &self,
        rows: &mut Rows,
        depth: usize,
        keys: &[Value],
        old: Option<&Node>,
        new: Option<&Node>,
    ) -> u64 {
        let Some(&(id, _)) = self.way.get(depth) else {
            let [old, new] = [old, new].map(|entry| self.terms(entry?));
            if old != new {
                let keys: Key = keys.iter().cloned().collect();
                old.map(|terms| rows.remove(&(terms, keys.clone())));
                new.map(|terms| rows.insert((terms, keys)));
            }
            return 0;
        };
        let [old, new] = [old, new].map(|parent| parent?.child(id));
        if old.zip(new).map_or(old.or(new).is_none(), |(old, new)| old.ptr_eq(new)) {
            return 0;
        }
        let mut entry = |key: &Key, old, new| {
            let keys: SmallVec<[Value; 2]> = keys.iter().chain(key.iter()).cloned().collect();
            1 + self.update_below(rows, depth + 1, &keys, old, new)
        };
        match (old.and_then(Node::as_list), new.and_then(Node::as_list)) {
            (Some(old), Some(new)) => {
                new.changes_since(old).iter().map(|it| entry(it.key, it.old, it.new)).sum()
            }
            (Some(old), None) => old.iter().map(|(key, node)| entry(key, Some(node), None)).sum(),
            (None, Some(new)) => new.iter().map(|(key, node)| entry(key, None, Some(node))).sum(),
            (None, None) => self.update_below(rows, depth + 1, keys, old, new),
        }
    }
}

/// The keys of all the entries on the way to `at`.
pub(super) fn keys_to(at: &Cursor) -> Key {
    let keys: SmallVec<[&Key; 4]> = at.ancestors().filter_map(Cursor::key).collect();
    keys.iter().rev().flat_map(|key| key.iter().cloned()).collect()
}
