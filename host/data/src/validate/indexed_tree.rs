//! A tree's indexes, and how the next tree's are derived from them.

use std::cell::{Cell, OnceCell};
use std::fmt;
use std::sync::Arc;

use compact_str::CompactString;
use rustc_hash::FxHashMap;
use wasil_yang::NodeId;
use wasil_yang::value::Value;

use super::index::{Index, IndexId, Rows, keys_to};
use super::plan::Plan;
use crate::tree::{Cursor, Key, Tree};
use crate::xpath::{FiledBy, Lazy, ValueIndexes};

/// A configuration that need not be valid, with the indexes that make settling the next one quick.
///
/// Cloning one copies pointers. The default is an empty tree with no index.
#[derive(Clone, Default)]
pub struct IndexedTree {
    pub(super) tree: Tree,
    pub(super) plan: Option<Arc<Plan>>,
    /// One for each of the plan's indexes, of which some may not be kept.
    rows: Arc<[Option<Rows>]>,
    steps: u64,
}

/// Which of a plan's indexes are used and kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum IndexUse {
    Checking,
    /// Only those of `when` statements.
    Settling,
}

/// The indexes of one tree. Each is derived from an earlier tree's when it is first needed.
pub(super) struct Indexes<'a> {
    plan: &'a Arc<Plan>,
    usage: IndexUse,
    base: &'a IndexedTree,
    /// The indexes that have been derived for some tree between the base's and this one.
    later_than_base: FxHashMap<IndexId, (Tree, Rows)>,
    tree: Tree,
    rows: Vec<OnceCell<Rows>>,
    /// How many entries were looked at to derive them.
    steps: Cell<u64>,
}

impl IndexedTree {
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// How much work it took to make this from its base: XPath steps, and one for each entry that an
    /// index looked at.
    pub fn steps(&self) -> u64 {
        self.steps
    }
}

impl fmt::Debug for IndexedTree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("IndexedTree").field(&self.tree).finish()
    }
}

impl<'a> Indexes<'a> {
    pub fn new(plan: &'a Arc<Plan>, usage: IndexUse, base: &'a IndexedTree, tree: &Tree) -> Self {
        Self {
            plan,
            usage,
            base,
            later_than_base: FxHashMap::default(),
            tree: tree.clone(),
            rows: vec![OnceCell::new(); plan.indexes.len()],
            steps: Cell::new(0),
        }
    }

    /// The indexes of a later `tree`, which start from whatever has been derived so far.
    pub fn advanced_to(&self, tree: &Tree) -> Self {
        let derived = self.rows.iter().enumerate().filter_map(|(id, rows)| Some((id, rows.get()?)));
        let mut later_than_base = self.later_than_base.clone();
        later_than_base.extend(derived.map(|(id, rows)| (id, (self.tree.clone(), rows.clone()))));
        Self { later_than_base, ..Self::new(self.plan, self.usage, self.base, tree) }
    }

    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    pub fn steps(&self) -> u64 {
        self.steps.get()
    }

    /// Derives all that are in use. `other_steps` is the rest of the work that led to this tree.
    pub fn keep(&self, other_steps: u64) -> IndexedTree {
        let rows = (0..self.rows.len()).map(|id| self.rows(id).cloned()).collect();
        let steps = other_steps + self.steps();
        IndexedTree { tree: self.tree.clone(), plan: Some(self.plan.clone()), rows, steps }
    }

    /// The keys on the way to each entry at or below `within` that has these terms.
    pub fn find(&self, id: IndexId, terms: Key, within: Key) -> impl Iterator<Item = &Key> {
        let from = (terms, within);
        let rows = self.rows(id).map(|rows| rows.range(from.clone()..)).into_iter().flatten();
        rows.take_while(move |row| row.0 == from.0 && row.1.starts_with(&from.1)).map(|row| &row.1)
    }

    /// The keys on the way to each entry whose terms start with `prefix`.
    pub fn find_by_prefix<'s>(
        &'s self,
        id: IndexId,
        prefix: &'s Key,
    ) -> impl Iterator<Item = &'s Key> {
        let from = (prefix.clone(), Key::from_iter([]));
        let rows = self.rows(id).map(|rows| rows.range(from..)).into_iter().flatten();
        rows.take_while(|row| row.0.starts_with(prefix)).map(|row| &row.1)
    }

    fn is_in_use(&self, id: IndexId) -> bool {
        self.usage == IndexUse::Checking || self.plan.indexes_of_whens.contains(&id)
    }

    fn rows(&self, id: IndexId) -> Option<&Rows> {
        let index = self.plan.indexes.get(id).filter(|_| self.is_in_use(id))?;
        Some(self.rows.get(id)?.get_or_init(|| {
            let (old, inherited) = self.inherited(id, index).unzip();
            let mut rows = inherited.cloned().unwrap_or_default();
            let steps = index.update(&mut rows, old, &self.tree);
            self.steps.update(|all| all + steps);
            rows
        }))
    }

    fn inherited(&self, id: IndexId, index: &Index) -> Option<(&Tree, &Rows)> {
        if let Some((tree, rows)) = self.later_than_base.get(&id) {
            return Some((tree, rows));
        }
        let earlier = self.base.plan.as_ref()?;
        let earlier_id = match Arc::ptr_eq(earlier, self.plan) {
            true => id,
            false => earlier.indexes.iter().position(|it| it == index)?,
        };
        Some((&self.base.tree, self.base.rows.get(earlier_id)?.as_ref()?))
    }
}

impl ValueIndexes for Indexes<'_> {
    fn entries(
        &self,
        parent: &Cursor,
        list: NodeId,
        (column, filed_by): (NodeId, FiledBy),
        text: CompactString,
    ) -> Option<Lazy<'_, Key>> {
        let id = self.plan.index_of(&[column], filed_by).filter(|&id| self.is_in_use(id))?;
        let width = self.plan.indexes.get(id)?.key_width(list)?;
        let within = keys_to(parent);
        let above = within.len();
        let found = self.find(id, Value::String(text).into(), within);
        Some(Box::new(
            found.map(move |keys| keys.iter().skip(above).take(width).cloned().collect()),
        ))
    }

    fn texts(&self, column: NodeId) -> Option<Lazy<'_, CompactString>> {
        let rows = self.rows(self.plan.index_of(&[column], FiledBy::Text)?)?;
        // A key with one more value sorts after all the rows of a term, and before the next term.
        let row_after = |(terms, _): &&(Key, Key)| {
            let beyond: Key = terms.iter().chain(terms.first()).cloned().collect();
            rows.range((beyond, Key::from_iter([]))..).next()
        };
        let firsts = std::iter::successors(rows.get_min(), row_after);
        Some(Box::new(firsts.filter_map(|(terms, _)| Some(terms.first()?.text()))))
    }
}
