//! Finding the entries that a predicate selects without visiting the others.
//!
//! A look-up only narrows: the predicates are still applied to what it finds.

use smallvec::SmallVec;
use wasil_yang::value::{Canonical, Context, Kind, Type, Value};
use wasil_yang::xpath::Expr;
use wasil_yang::{NodeId, NodeKind};

use super::evaluate::Frame;
use super::item::Item;
use super::object::{Nodes, Object, format_number};
use super::{EvaluationResult, shape};
use crate::model::Definition;
use crate::path::Step;
use crate::tree::{Cursor, Key, List};

/// Below this many entries, a scan is as quick as a look-up.
const SHORT_LIST: usize = 2;

type Values = SmallVec<[Value; 1]>;

/// Indexes from a leaf's text to the entries that have it.
pub(crate) trait ValueIndexes {
    /// The keys of the entries of a list below `parent` whose `column` may have this text.
    /// `None` if there is no such index.
    fn entries(&self, parent: &Cursor, column: NodeId, text: &str) -> Option<Vec<Key>>;
}

/// A further demand on the entries: that a leafref's target have the leafref's value.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub column: Definition<'a>,
    pub value: &'a Value,
}

impl<'a> Frame<'a> {
    /// Adds the instances of `child` below `at` to `found`, less some that cannot be selected.
    pub(super) fn candidates(
        &self,
        at: &Cursor,
        child: Definition<'a>,
        predicates: &[Expr],
        wanted: Option<Wanted<'a>>,
        found: &mut Nodes,
    ) -> EvaluationResult<()> {
        if (wanted.is_some() || !predicates.is_empty())
            && let Some(node) = self.tree.child(at, child)?
            && let Some(list) = node.as_list().filter(|list| list.len() >= SHORT_LIST)
            && let Some(mut keys) = self.narrow(at, child, list, predicates, wanted)?
        {
            self.tree.spend(keys.len())?;
            keys.retain(|key| list.contains(key));
            keys.sort_by(|a, b| list.compare(a, b));
            keys.dedup();
            found.extend(keys.into_iter().filter_map(|key| {
                let entry = list.get(&key)?;
                self.tree.enter(at, Step::entry(child.id(), key), entry).map(Item::from)
            }));
            return Ok(());
        }
        self.tree.each_instance(at, child, &mut |instance| {
            found.push(instance.into());
            Ok(())
        })
    }

    /// Keys that include those of all entries that can be selected; `None` for all of them.
    fn narrow(
        &self,
        at: &Cursor,
        definition: Definition<'a>,
        list: &List,
        predicates: &[Expr],
        wanted: Option<Wanted<'a>>,
    ) -> EvaluationResult<Option<Vec<Key>>> {
        let mut demands: SmallVec<[(Definition<'_>, Values); 2]> = SmallVec::new();
        if let Some(Wanted { column, value }) = wanted {
            demands.extend(self.values_like(column, value).map(|values| (column, values)));
        }
        for equality in shape::equalities(definition, predicates, self.names) {
            let object = self.evaluate(equality.value, (&Item::from(at.clone())).into())?;
            let values = self.values_equal_to(equality.column, &object)?;
            demands.extend(values.map(|values| (equality.column, values)));
        }
        demands.retain(|(column, _)| !self.tree.is_masked(*column));

        let own = [definition.id()];
        let key_columns =
            if definition.kind() == NodeKind::List { definition.key_ids() } else { &own };
        let mut known =
            key_columns.iter().map_while(|&key| demands.iter().find(|it| it.0.id() == key));
        let mut prefixes: Vec<Values> = vec![Values::new()];
        let length = known.try_fold(0, |length, (_, values)| {
            self.tree.spend(prefixes.len().saturating_mul(values.len()))?;
            let extended =
                |prefix: &Values, value: &Value| prefix.iter().chain([value]).cloned().collect();
            prefixes =
                prefixes.iter().flat_map(|it| values.iter().map(|v| extended(it, v))).collect();
            Ok(length + 1)
        })?;
        let prefixes = prefixes.into_iter().map(Key::from_iter);
        // A state leaf-list files a repeated value under a longer key.
        if length > 0 && length == key_columns.len() && definition.is_config() {
            return Ok(Some(prefixes.collect()));
        }
        let indexed = self.tree.indexes.and_then(|indexes| {
            demands.iter().find_map(|(column, values)| {
                let each =
                    values.iter().map(|value| indexes.entries(at, column.id(), &value.text()));
                Some(each.collect::<Option<Vec<_>>>()?.concat())
            })
        });
        if indexed.is_some() || length == 0 {
            return Ok(indexed);
        }
        let mut keys = Vec::new();
        for prefix in prefixes {
            let before = keys.len();
            keys.extend(list.with_prefix(&prefix).map(|(key, _)| key.clone()));
            self.tree.spend(keys.len() - before)?;
        }
        Ok(Some(keys))
    }

    /// Every value of `column` that `=` finds equal to `object`, if they can be told.
    fn values_equal_to(
        &self,
        column: Definition<'_>,
        object: &Object,
    ) -> EvaluationResult<Option<Values>> {
        let Some(kind) = column.ty().map(|ty| &ty.resolved().kind) else { return Ok(None) };
        Ok(match (object, kind) {
            (Object::Nodes(nodes), _) => {
                self.tree.spend(nodes.len())?;
                let each = nodes.iter().map(|it| self.values_like(column, self.tree.value(it)?));
                each.collect::<Option<Vec<_>>>().map(|all| all.into_iter().flatten().collect())
            }
            (Object::String(text), Kind::Identityref { .. }) => {
                let schema = self.tree.schema;
                let identity = self.identity_named(text).map(|id| schema.identity(id));
                let name =
                    identity.map(|it| format!("{}:{}", schema.module(it.module).name, it.name));
                self.values_with_text(column, &name.unwrap_or_default())
            }
            (Object::String(_), _) if column.ty().is_some_and(may_be_identity) => None,
            (Object::String(text), _) => self.values_with_text(column, text),
            // Beyond 2^53, several integers equal one number.
            (Object::Number(number), Kind::Integer { .. }) if number.abs() < 2_f64.powi(53) => {
                self.values_with_text(column, &format_number(*number))
            }
            _ => None,
        })
    }

    /// Every value of `column` that has the same text as `value`.
    fn values_like(&self, column: Definition<'_>, value: &Value) -> Option<Values> {
        match (&column.ty()?.resolved().kind, value) {
            (Kind::Integer { kind, .. }, _) if let Some(number) = value.as_integer() => {
                Some(kind.value(number).into_iter().collect())
            }
            _ => self.values_with_text(column, &value.text()),
        }
    }

    fn values_with_text(&self, column: Definition<'_>, text: &str) -> Option<Values> {
        let module = column.module_id();
        let context = Context::text(self.tree.schema, &module);
        let mut values = Values::new();
        each_member(column.ty()?, &mut |member| match member.kind {
            Kind::String { canonical, .. } if canonical != Some(Canonical::XPath) => {
                values.push(text.into())
            }
            _ => values.extend(member.parse(text, &context)),
        });
        Some(values)
    }
}

/// Visits the types that can give `ty` a value, looking through unions and leafrefs.
fn each_member(ty: &Type, visit: &mut dyn FnMut(&Type)) {
    match &ty.resolved().kind {
        Kind::Union(members) => members.iter().for_each(|member| each_member(member, visit)),
        _ => visit(ty.resolved()),
    }
}

fn may_be_identity(ty: &Type) -> bool {
    let mut found = false;
    each_member(ty, &mut |member| found |= matches!(member.kind, Kind::Identityref { .. }));
    found
}
