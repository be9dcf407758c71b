//! From what a leaf is compared with to the values that the leaf must have.

use smallvec::SmallVec;
use wasil_yang::value::{Canonical, Context, Kind, Type, Value};
use wasil_yang::xpath::ValueKind;

use super::EvaluationResult;
use super::evaluate::Frame;
use super::object::{Object, format_number};
use crate::model::Definition;

pub(super) type Values = SmallVec<[Value; 1]>;

/// Whether [`Frame::values_equal_to`] can tell the values of `column`, for an object of this kind.
pub(super) fn can_tell_values(column: Definition<'_>, object: ValueKind) -> bool {
    column.ty().is_some_and(|ty| match (object, &ty.resolved().kind) {
        (ValueKind::NodeSet, _)
        | (ValueKind::String, Kind::Identityref { .. })
        | (ValueKind::Number, Kind::Integer { .. }) => true,
        (ValueKind::String, _) => !may_be_identity(ty),
        _ => false,
    })
}

impl Frame<'_> {
    /// Every value of `column` that `=` finds equal to `object`, if they can be told.
    pub(super) fn values_equal_to(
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
            // The dummy that stands for a leaf in its own `when` equals this, but has no value.
            (Object::String(text), _) if text.is_empty() && self.tree.is_altered(column.id()) => {
                None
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
    pub(super) fn values_like(&self, column: Definition<'_>, value: &Value) -> Option<Values> {
        match (&column.ty()?.resolved().kind, value) {
            (Kind::Integer { kind, .. }, _) if let Some(number) = value.as_integer() => {
                Some(kind.value(number).into_iter().collect())
            }
            _ => self.values_with_text(column, &value.text()),
        }
    }

    pub(super) fn values_with_text(&self, column: Definition<'_>, text: &str) -> Option<Values> {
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

pub(super) fn may_be_identity(ty: &Type) -> bool {
    let mut found = false;
    each_member(ty, &mut |member| found |= matches!(member.kind, Kind::Identityref { .. }));
    found
}

pub(super) fn is_identityref(node: Definition<'_>) -> bool {
    node.ty().is_some_and(|ty| matches!(ty.resolved().kind, Kind::Identityref { .. }))
}
