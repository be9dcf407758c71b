//! Which member of a union a text belongs to (RFC 7950 section 9.12).

use super::error::Refusal;
use super::{Catalog, Context, Encoding, Kind, Type, Value};
use crate::ModuleId;

/// How often a value may pass from one member to another by its canonical text.
const MAX_REREADINGS: usize = 8;

impl Type {
    /// What `value` is once it has been saved as XML and read again, as a leaf of `module`. Only a
    /// union's can differ: XML does not say which member it was, so `" 1"` comes back as a number.
    pub fn as_saved(&self, mut value: Value, catalog: &dyn Catalog, module: ModuleId) -> Value {
        if !matches!(self.resolved().kind, Kind::Union(_)) {
            return value;
        }
        let context = Context::new(catalog, &module, Encoding::Xml);
        for _ in 0..MAX_REREADINGS {
            let again = (!value.has_prefixes()).then(|| self.read(&value.text(), &context).ok());
            match again.flatten() {
                Some(again) if again != value => value = again,
                _ => break,
            }
        }
        value
    }

    /// A leafref member counts only while its target exists, which the data tree alone can tell.
    /// So the value must not take a canonical form that would hide it from the members that follow.
    pub(super) fn read_union(
        &self,
        text: &str,
        context: &Context<'_>,
    ) -> Result<Value, Refusal<'_>> {
        let mut undeclared_prefix = None;
        let mut readings: Vec<(&Type, Value)> = Vec::new();
        for member in self.members() {
            match member.read(text, context) {
                Ok(value) if readings.is_empty() && is_settled(member, &value, text) => {
                    return Ok(value);
                }
                Ok(value) => {
                    readings.push((member, value));
                    if !member.requires_instance() {
                        break;
                    }
                }
                Err(refusal @ Refusal::UndeclaredPrefix(_)) => undeclared_prefix = Some(refusal),
                Err(_) => {}
            }
        }
        let verbatim = readings.iter().find(|(_, value)| value.text() == text);
        let mut choices = [readings.first(), verbatim, readings.last()].into_iter().flatten();
        let chosen = choices.find(|(_, value)| keeps_every_reading(value, &readings, context));
        match chosen.or(readings.first()) {
            Some((_, value)) => Ok(value.clone()),
            None => Err(undeclared_prefix.unwrap_or(Refusal::NoMember(self))),
        }
    }

    /// Reads as if every target existed. Nested unions would otherwise multiply the readings.
    fn read_as_first_member(&self, text: &str, context: &Context<'_>) -> Option<Value> {
        match &self.resolved().kind {
            Kind::Union(members) => {
                members.iter().find_map(|it| it.read_as_first_member(text, context))
            }
            _ => self.read(text, context).ok(),
        }
    }
}

/// Whether the first member that admits `text` gives the value, whatever the others make of it.
fn is_settled(member: &Type, value: &Value, text: &str) -> bool {
    !member.requires_instance() || value.has_prefixes() || value.text() == text
}

/// Whether each member would find its own reading again in the canonical text of `value`.
fn keeps_every_reading(value: &Value, readings: &[(&Type, Value)], context: &Context<'_>) -> bool {
    let module = context.module(None).unwrap_or(ModuleId::NONE);
    let (text, context) = (value.text(), Context::text(context.catalog, &module));
    readings.iter().all(|(member, reading)| {
        reading == value || member.read_as_first_member(&text, &context).as_ref() == Some(reading)
    })
}
