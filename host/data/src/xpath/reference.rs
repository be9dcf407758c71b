//! Following leafrefs and instance-identifiers.

use wasil_yang::value::{Context, InstanceId, Kind, Leafref, Selector, Type, Value};

use super::evaluate::Frame;
use super::item::Item;
use super::lookup::Wanted;
use super::object::Nodes;
use super::{EvaluationResult, Evaluator, Names};
use crate::path::Step;
use crate::tree::{Cursor, Key, Node};

impl Evaluator<'_> {
    /// Whether the value at `at` fits a member of its type that needs no instance or has one.
    pub fn reference_holds(&self, at: &Cursor) -> EvaluationResult<bool> {
        for (member, value) in self.readings(at) {
            if !member.requires_instance() || !self.targets(at, member, &value)?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// RFC 7950 section 10.3.1.
    pub(super) fn deref(&self, at: &Cursor) -> EvaluationResult<Nodes> {
        for (member, value) in self.readings(at) {
            let targets = self.targets(at, member, &value)?;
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

    fn targets(&self, at: &Cursor, member: &Type, value: &Value) -> EvaluationResult<Nodes> {
        match (&member.kind, value) {
            (Kind::Leafref(leafref), _) => self.leafref_targets(at, leafref, value),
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
    ) -> EvaluationResult<Nodes> {
        let (Some(path), Some(target)) = (leafref.path.as_path(), &leafref.target) else {
            return Ok(Nodes::new());
        };
        let leaf = self.definition(at);
        let names = Names::of(leaf, leaf, &leafref.path);
        let frame = Frame { tree: self, xpath: &leafref.path, names, current: at };
        let column = self.schema.node(target.node);
        let innermost_list = super::reads::row_of(column);

        let mut nodes = frame.start(path, (&Item::from(at.clone())).into())?;
        for step in &path.steps {
            let Some((module, name)) = step.child_name() else {
                nodes = frame.walk(nodes, std::slice::from_ref(step))?;
                continue;
            };
            let mut next = Nodes::new();
            for parent in nodes.iter().map(|item| &item.at) {
                for child in names.children(self.definition(parent), module, name) {
                    let wanted =
                        (Some(child) == innermost_list).then_some(Wanted { column, value });
                    frame.candidates(parent, child, &step.predicates, wanted, &mut next)?;
                }
            }
            nodes = frame.retain(next, &step.predicates)?;
        }
        nodes.retain(|item| {
            self.value(item).is_some_and(|it| it == value || it.text() == value.text())
        });
        Ok(nodes)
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
