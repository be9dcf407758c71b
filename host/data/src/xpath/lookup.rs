//! Finding the entries that predicates select without visiting the others.
//!
//! A look-up only narrows: the predicates are still applied to what it finds.

use compact_str::CompactString;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use wasil_yang::value::Value;
use wasil_yang::xpath::Expr;
use wasil_yang::{NodeId, NodeKind};

use super::equal_values::Values;
use super::evaluate::Frame;
use super::indexes::{FiledBy, Lazy};
use super::item::Item;
use super::object::Nodes;
use super::search::Derivation;
use super::{EvaluationResult, shape};
use crate::model::{Definition, Model};
use crate::path::Step;
use crate::tree::{Cursor, Key, List, Node};

/// Below this many entries, a scan is as quick as a look-up.
const SHORT_LIST: usize = 2;

/// Is offered one thing after another, until it answers that it has had enough.
pub(super) type Until<'v, T> = &'v mut dyn FnMut(T) -> EvaluationResult<bool>;

/// What an entry must have, at any depth inside it, to be of interest.
#[derive(Clone)]
pub(super) enum Demand<'a> {
    OneOf { column: Definition<'a>, values: Values },
    Instance(Definition<'a>),
}

type Demands<'a> = SmallVec<[Demand<'a>; 2]>;

/// One list of the data.
#[derive(Clone, Copy)]
struct ListInstance<'l, 'a> {
    parent: &'l Cursor,
    definition: Definition<'a>,
    entries: &'l List,
}

/// The leaves whose values make up the key of an entry of a list or leaf-list.
pub(super) fn key_columns(list: Definition<'_>) -> SmallVec<[NodeId; 4]> {
    match list.kind() {
        NodeKind::List => list.key_ids().into(),
        _ => [list.id()].into_iter().collect(),
    }
}

impl<'a> Frame<'a> {
    /// Adds the instances of `child` below `at` that pass `predicates` to `found`, in order. No
    /// predicate is positional.
    pub(super) fn all_passing(
        &self,
        at: &Cursor,
        child: Definition<'a>,
        predicates: &[Expr],
        found: &mut Nodes,
    ) -> EvaluationResult<()> {
        if !predicates.is_empty()
            && let Some(entries) = self.long_list(at, child)?.as_ref().and_then(Node::as_list)
        {
            let mut passing = Nodes::new();
            let list = ListInstance { parent: at, definition: child, entries };
            let mut keep = |entry| {
                passing.push(entry);
                Ok(false)
            };
            if self.look_up(list, predicates, None, &mut keep)?.is_some() {
                passing.sort_by(|a, b| match (a.at.key(), b.at.key()) {
                    (Some(a), Some(b)) => entries.compare(a, b),
                    (a, b) => a.cmp(&b),
                });
                passing.dedup_by(|a, b| a.at.key() == b.at.key());
                found.extend(passing);
                return Ok(());
            }
        }
        let mut keep = |instance| {
            found.push(instance);
            Ok(false)
        };
        self.scan(at, child, predicates, &mut keep).map(drop)
    }

    /// Like [`all_passing`](Self::all_passing), but offers the instances in any order, and perhaps
    /// repeatedly. It may leave out those that fail a `further` demand. Says whether `offer` had enough.
    pub(super) fn offer_passing(
        &self,
        at: &Cursor,
        child: Definition<'a>,
        predicates: &[Expr],
        further: impl FnOnce() -> EvaluationResult<Option<Demand<'a>>>,
        offer: Until<'_, Item>,
    ) -> EvaluationResult<bool> {
        if let Some(entries) = self.long_list(at, child)?.as_ref().and_then(Node::as_list) {
            let list = ListInstance { parent: at, definition: child, entries };
            if let Some(had_enough) = self.look_up(list, predicates, further()?, offer)? {
                return Ok(had_enough);
            }
        }
        self.scan(at, child, predicates, offer)
    }

    fn long_list(&self, at: &Cursor, child: Definition<'a>) -> EvaluationResult<Option<Node>> {
        if !self.tree.takes_short_cuts || !self.tree.schema.is_multiple(child.id()) {
            return Ok(None);
        }
        let is_long = |node: &Node| node.as_list().is_some_and(|list| list.len() >= SHORT_LIST);
        Ok(self.tree.child(at, child)?.filter(is_long))
    }

    fn scan(
        &self,
        at: &Cursor,
        child: Definition<'a>,
        predicates: &[Expr],
        offer: Until<'_, Item>,
    ) -> EvaluationResult<bool> {
        self.tree.any_instance(at, child, &mut |instance| {
            let instance = Item::from(instance);
            Ok(self.all_hold(predicates, &instance)? && offer(instance)?)
        })
    }

    fn all_hold<'x>(
        &self,
        conditions: impl IntoIterator<Item = &'x Expr>,
        item: &Item,
    ) -> EvaluationResult<bool> {
        for condition in conditions {
            if !self.boolean(condition, item.into())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether `offer` had enough; `None` if only a scan can find all the entries.
    fn look_up(
        &self,
        list: ListInstance<'_, 'a>,
        predicates: &[Expr],
        further: Option<Demand<'a>>,
        offer: Until<'_, Item>,
    ) -> EvaluationResult<Option<bool>> {
        let conditions = shape::conjuncts(predicates);
        let mut demands: Demands<'_> = further.into_iter().collect();
        self.add_demands(list, &conditions, &mut demands)?;
        for (position, condition) in conditions.iter().enumerate() {
            let Expr::Or(operands) = condition else { continue };
            self.tree.spend(conditions.len())?;
            let mut others = conditions.clone();
            others.remove(position);
            let outcome = self
                .tree
                .nested(|| self.look_up_alternatives(list, operands, &others, &demands, offer))?;
            if outcome.is_some() {
                return Ok(outcome);
            }
        }
        self.offer_entries(list, &demands, &mut |entry| {
            Ok(self.all_hold(predicates, &entry)? && offer(entry)?)
        })
    }

    /// Looks up each operand of an `or` on its own, and tries an entry only on the one that found it.
    fn look_up_alternatives(
        &self,
        list: ListInstance<'_, 'a>,
        operands: &[Expr],
        other_conditions: &[&Expr],
        other_demands: &Demands<'a>,
        offer: Until<'_, Item>,
    ) -> EvaluationResult<Option<bool>> {
        for alternative in shape::alternatives(operands) {
            let own = shape::conjuncts(std::slice::from_ref(alternative));
            self.tree.spend(other_demands.iter().map(Demand::size).sum())?;
            let mut demands = other_demands.clone();
            self.add_demands(list, &own, &mut demands)?;
            let outcome = self.offer_entries(list, &demands, &mut |entry| {
                let conditions = own.iter().chain(other_conditions).copied();
                Ok(self.all_hold(conditions, &entry)? && offer(entry)?)
            })?;
            if outcome != Some(false) {
                return Ok(outcome);
            }
        }
        Ok(Some(false))
    }

    fn add_demands(
        &self,
        list: ListInstance<'_, 'a>,
        conditions: &[&Expr],
        demands: &mut Demands<'a>,
    ) -> EvaluationResult<()> {
        for shape::Equality { column, value } in
            shape::equalities(list.definition, conditions, self.names)
        {
            let object = self.evaluate(value, (&Item::from(list.parent.clone())).into())?;
            let values = self.values_equal_to(column, &object)?;
            demands.extend(values.map(|values| Demand::OneOf { column, values }));
        }
        for shape::IdentityTest { column, function, base } in
            shape::identity_tests(list.definition, conditions, self.names)
        {
            if let Some(derivation) =
                Derivation::named(self.tree.schema, self.xpath, base, function)
            {
                let values = self.identities_in_use(column, derivation)?;
                demands.extend(values.map(|values| Demand::OneOf { column, values }));
            }
        }
        Ok(())
    }

    /// Offers at least the entries that meet all `demands`, unless none of these can be looked up.
    fn offer_entries(
        &self,
        list: ListInstance<'_, 'a>,
        demands: &[Demand<'a>],
        offer: Until<'_, Item>,
    ) -> EvaluationResult<Option<bool>> {
        let mut offer_key = |key: Key| {
            let entry = list.entries.get(&key).and_then(|entry| {
                self.tree.enter(list.parent, Step::entry(list.definition.id(), key), entry)
            });
            entry.map_or(Ok(false), |entry| offer(entry.into()))
        };
        let columns = key_columns(list.definition);
        let (length, prefixes) = self.key_prefixes(&columns, demands)?;
        // A state leaf-list files a repeated value under a longer key.
        if length > 0 && length == columns.len() && list.definition.is_config() {
            let mut outcomes = prefixes.into_iter().map(offer_key);
            return outcomes.find(|it| *it != Ok(false)).unwrap_or(Ok(false)).map(Some);
        }
        let mut sources = Vec::<Lazy<'_, Key>>::new();
        if length > 0 {
            let entries = prefixes.iter().flat_map(|prefix| list.entries.with_prefix(prefix));
            sources.push(Box::new(entries.map(|(key, _)| key.clone())));
        }
        sources.extend(demands.iter().filter_map(|demand| self.indexed(list, demand)));
        // Each source has all the entries. Taking from them in turn ends with the shortest.
        let mut offered = FxHashSet::default();
        for turn in (0..sources.len()).cycle() {
            self.tree.spend(1)?;
            let Some(key) = sources.get_mut(turn).and_then(Iterator::next) else {
                return Ok(Some(false));
            };
            if offered.insert(key.clone()) && offer_key(key)? {
                return Ok(Some(true));
            }
        }
        Ok(None)
    }

    /// How many of the first key `columns` have a demand, and each way to fill them.
    fn key_prefixes(
        &self,
        columns: &[NodeId],
        demands: &[Demand<'a>],
    ) -> EvaluationResult<(usize, Vec<Key>)> {
        let known = columns.iter().map_while(|&key| {
            demands.iter().find_map(|demand| match demand {
                Demand::OneOf { column, values } if column.id() == key => {
                    (!self.tree.is_masked(*column)).then_some(values)
                }
                _ => None,
            })
        });
        let (mut length, mut prefixes) = (0, vec![Key::from_iter([])]);
        for values in known {
            self.tree.spend(prefixes.len().saturating_mul(values.len()))?;
            let extended =
                |prefix: &Key, value: &Value| prefix.iter().chain([value]).cloned().collect();
            prefixes =
                prefixes.iter().flat_map(|it| values.iter().map(|v| extended(it, v))).collect();
            length += 1;
        }
        Ok((length, prefixes))
    }

    fn indexed(&self, list: ListInstance<'_, 'a>, demand: &Demand<'a>) -> Option<Lazy<'a, Key>> {
        let indexes = self.tree.indexes?;
        let entries = |column: Definition<'_>, filed_by, text: CompactString| {
            indexes.entries(list.parent, list.definition.id(), (column.id(), filed_by), text)
        };
        match demand {
            // No index knows of the dummy that stands for a node in its own `when`.
            Demand::Instance(node) if self.tree.is_altered(node.id()) => None,
            Demand::Instance(node) => entries(*node, FiledBy::Existence, CompactString::default()),
            Demand::OneOf { column, values } => {
                let each = values.iter().map(|value| entries(*column, FiledBy::Text, value.text()));
                Some(Box::new(each.collect::<Option<Vec<_>>>()?.into_iter().flatten()))
            }
        }
    }
}

impl Demand<'_> {
    fn size(&self) -> usize {
        match self {
            Self::OneOf { values, .. } => values.len(),
            Self::Instance(_) => 1,
        }
    }
}
