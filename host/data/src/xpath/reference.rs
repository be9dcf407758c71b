//! Following leafrefs and instance-identifiers.

use wasil_yang::value::{Context, InstanceId, Kind, Leafref, Selector, Type, Value};

use super::evaluate::Frame;
use super::item::Item;
use super::object::Nodes;
use super::search::Goal;
use super::{EvaluationResult, Evaluator, Names};
use crate::path::Step;
use crate::tree::{Cursor, Key, Node};

/// How many of a reference's targets to find.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    AnyOne,
    All,
}

impl Evaluator<'_> {
    /// Whether the value at `at` fits a member of its type that needs no instance or has one.
    pub fn reference_holds(&self, at: &Cursor) -> EvaluationResult<bool> {
        for (member, value) in self.readings(at) {
            if !member.requires_instance()
                || !self.targets(at, member, &value, Wanted::AnyOne)?.is_empty()
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// RFC 7950 section 10.3.1.
    pub(super) fn deref(&self, at: &Cursor) -> EvaluationResult<Nodes> {
        for (member, value) in self.readings(at) {
            let targets = self.targets(at, member, &value, Wanted::All)?;
            if !targets.is_empty() || !member.requires_instance() {
                return Ok(targets);
            }
        }
        Ok(Nodes::new())
    }

    /// The value at `at` as each member of its type that admits it. Which member of a union a value
    /// belongs to depends on which instances exist (RFC 7950 section 9.12), so parsing cannot tell.
    fn readings(&self, at: &Cursor) -> impl Iterator<Item = (&Type, Value)> {
        let leaf = self.definition(at);
        let typed = leaf.ty().zip(at.value()).into_iter();
        typed.flat_map(move |(ty, value)| {
            ty.members().filter_map(move |member| {
                let Kind::Union(_) = ty.kind else { return Some((member, value.clone())) };
                let reading =
                    member.parse(&value.text(), &Context::text(self.schema, &leaf.module_id()));
                Some((member, reading.ok()?))
            })
        })
    }

    fn targets(
        &self,
        at: &Cursor,
        member: &Type,
        value: &Value,
        wanted: Wanted,
    ) -> EvaluationResult<Nodes> {
        match (&member.kind, value) {
            (Kind::Leafref(leafref), _) => self.leafref_targets(at, leafref, value, wanted),
            (Kind::InstanceIdentifier { .. }, Value::Instance(instance)) => {
                Ok(self.instance(at.root(), instance)?.map(Item::from).into_iter().collect())
            }
            _ => Ok(Nodes::new()),
        }
    }

    fn leafref_targets(
        &self,
        at: &Cursor,
        leafref: &Leafref,
        value: &Value,
        wanted: Wanted,
    ) -> EvaluationResult<Nodes> {
        let mut targets = Nodes::new();
        let Some(path) = leafref.path.as_path().filter(|_| leafref.target.is_some()) else {
            return Ok(targets);
        };
        let leaf = self.definition(at);
        let names = Names::of(leaf, leaf, &leafref.path);
        let frame = Frame { tree: self, xpath: &leafref.path, names, current: at };
        frame.search(
            path,
            (&Item::from(at.clone())).into(),
            Goal::TargetOf(value),
            &mut |target| {
                targets.push(target);
                Ok(wanted == Wanted::AnyOne)
            },
        )?;
        frame.tidy(&mut targets)?;
        Ok(targets)
    }

    fn instance(&self, root: &Cursor, instance: &InstanceId) -> EvaluationResult<Option<Cursor>> {
        let mut at = root.clone();
        for step in &instance.steps {
            let key = match &step.selector {
                Selector::None => None,
                Selector::Keys(keys) => Some(keys.iter().map(|(_, value)| value.clone()).collect()),
                Selector::Value(value) => Some(Key::from(value.clone())),
                Selector::Position(position) => {
                    let list = self.child(&at, self.schema.node(step.node))?;
                    let Some(list) = list.as_ref().and_then(Node::as_list) else { return Ok(None) };
                    self.spend(list.len())?;
                    match (1..).zip(list).find(|(place, _)| place == position) {
                        Some((_, (key, _))) => Some(key.clone()),
                        None => return Ok(None),
                    }
                }
            };
            let Some(next) = self.step(&at, &Step { id: step.node, key })? else { return Ok(None) };
            at = next;
        }
        Ok(Some(at))
    }
}
