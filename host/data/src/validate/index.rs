//! Indexes from the text of some leaves to the list entries that have it.
//!
//! An absent leaf is indexed by its default whether or not that is in use, so that an entry's place
//! in an index depends on nothing outside the entry. Whoever finds an entry looks at it again.

use std::cell::OnceCell;
use std::sync::Arc;

use imbl::OrdSet;
use smallvec::SmallVec;
use wasil_yang::value::Value;
use wasil_yang::{NodeId, NodeKind, Schema};

use super::Checked;
use super::plan::Plan;
use crate::model::Definition;
use crate::path::Step;
use crate::tree::{Cursor, Key, Node, Tree};
use crate::xpath::reads::row_of;
use crate::xpath::{ValueIndexes, lineage};

/// An index into a plan's indexes.
pub(super) type IndexId = usize;

/// The texts of each entry's columns, with the keys of all the lists on the way to the entry.
pub(super) type Rows = OrdSet<(Key, Key)>;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Index {
    /// The way from the root to the list, with how many values the key of each step has.
    way: Vec<(NodeId, usize)>,
    columns: Vec<Column>,
}

/// A leaf of an entry, or a leaf-list's entry itself.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Column {
    /// The way from the entry to the leaf.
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

    pub fn term(&self, entry: &Node) -> Option<Value> {
        entry.get(&self.steps).and_then(Node::value).or(self.default.as_ref()).map(term)
    }
}

/// XPath compares texts, so the number 1 and the string "1" are filed together.
pub(super) fn term(value: &Value) -> Value {
    Value::String(value.text())
}

impl Index {
    /// `None` unless the columns are configuration inside a list.
    pub fn new(schema: &Schema, columns: &[NodeId]) -> Option<Self> {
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

    fn terms(&self, entry: &Node) -> Option<Key> {
        self.columns.iter().map(|column| column.term(entry)).collect()
    }

    /// Brings `rows` from `old` to `new`, which are versions of the node `depth` steps on the way.
    fn update(
        &self,
        rows: &mut Rows,
        depth: usize,
        keys: &[Value],
        old: Option<&Node>,
        new: Option<&Node>,
    ) {
        let Some(&(id, _)) = self.way.get(depth) else {
            let [old, new] = [old, new].map(|entry| self.terms(entry?));
            if old != new {
                let keys: Key = keys.iter().cloned().collect();
                old.map(|terms| rows.remove(&(terms, keys.clone())));
                new.map(|terms| rows.insert((terms, keys)));
            }
            return;
        };
        let [old, new] = [old, new].map(|parent| parent?.child(id));
        if old.zip(new).is_some_and(|(old, new)| old.ptr_eq(new)) {
            return;
        }
        let mut entry = |key: &Key, old, new| {
            let keys: SmallVec<[Value; 2]> = keys.iter().chain(key.iter()).cloned().collect();
            self.update(rows, depth + 1, &keys, old, new);
        };
        match (old.and_then(Node::as_list), new.and_then(Node::as_list)) {
            (Some(old), Some(new)) => {
                new.changes_since(old).iter().for_each(|it| entry(it.key, it.old, it.new))
            }
            (Some(old), None) => old.iter().for_each(|(key, node)| entry(key, Some(node), None)),
            (None, Some(new)) => new.iter().for_each(|(key, node)| entry(key, None, Some(node))),
            (None, None) => self.update(rows, depth + 1, keys, old, new),
        }
    }
}

/// The indexes of one tree. Each is derived from the base's when it is first needed.
pub(super) struct Indexes<'a> {
    plan: &'a Plan,
    base: &'a Checked,
    tree: &'a Tree,
    rows: Vec<OnceCell<Rows>>,
}

impl<'a> Indexes<'a> {
    pub fn new(plan: &'a Plan, base: &'a Checked, tree: &'a Tree) -> Self {
        Self { plan, base, tree, rows: vec![OnceCell::new(); plan.indexes.len()] }
    }

    pub fn all_rows(&self) -> Arc<[Rows]> {
        (0..self.rows.len()).filter_map(|id| self.rows(id).cloned()).collect()
    }

    /// The keys on the way to each entry at or below `within` that has these terms.
    pub fn find(&self, id: IndexId, terms: Key, within: Key) -> impl Iterator<Item = &Key> {
        let from = (terms, within);
        let rows = self.rows(id).map(|rows| rows.range(from.clone()..)).into_iter().flatten();
        rows.take_while(move |row| row.0 == from.0 && row.1.starts_with(&from.1)).map(|row| &row.1)
    }

    fn rows(&self, id: IndexId) -> Option<&Rows> {
        let index = self.plan.indexes.get(id)?;
        Some(self.rows.get(id)?.get_or_init(|| {
            let inherited = self.inherited(id, index);
            let mut rows = inherited.cloned().unwrap_or_default();
            index.update(&mut rows, 0, &[], inherited.map(|_| &self.base.tree), Some(self.tree));
            rows
        }))
    }

    fn inherited(&self, id: IndexId, index: &Index) -> Option<&Rows> {
        let earlier = self.base.plan.as_deref()?;
        match std::ptr::eq(earlier, self.plan) {
            true => self.base.rows.get(id),
            false => self.base.rows.get(earlier.indexes.iter().position(|it| it == index)?),
        }
    }
}

impl ValueIndexes for Indexes<'_> {
    fn entries(&self, parent: &Cursor, column: NodeId, text: &str) -> Option<Vec<Key>> {
        let within = keys_to(parent);
        let above = within.len();
        let found = self.find(self.plan.index_of(&[column])?, Value::from(text).into(), within);
        Some(found.map(|keys| keys.iter().skip(above).cloned().collect()).collect())
    }
}

/// The keys of all the entries on the way to `at`.
pub(super) fn keys_to(at: &Cursor) -> Key {
    let keys: SmallVec<[&Key; 4]> = at.ancestors().filter_map(Cursor::key).collect();
    keys.iter().rev().flat_map(|key| key.iter().cloned()).collect()
}
