//! What a plugin's YANG may not do to the other modules.

use std::collections::BTreeSet;

use wasil_data::validate::{Constraint, Validator};
use wasil_data::{ErrorTag, RpcError};
use wasil_instrumentation::{Authority, nodes_named_by};
use wasil_yang::value::{Kind, Type};
use wasil_yang::{Module, Node, NodeId, Schema};

use super::set::Modules;
use super::unit::Unit;

use crate::built_in;

impl Modules {
    /// Refuses a unit that would take the place of a built-in module, or of another unit's.
    pub(crate) fn check_vacant(&self, schema: &Schema, unit: &Unit) -> Result<(), RpcError> {
        let earlier = self.unit(unit.name()).filter(|old| old.name() == unit.name());
        for module in unit.modules().filter(|it| earlier.is_none_or(|old| !old.implements(it))) {
            let is_same =
                |it: &Module| it.revision.as_deref() == unit.revision_of(module).as_deref();
            let taken = match (self.unit_of(module), schema.module_by_name(module)) {
                _ if self.is_built_in(module) => "is built in".to_owned(),
                (Some(owner), _) if owner.name() == module => "is already loaded".to_owned(),
                (Some(owner), _) => format!("is already loaded with {}", owner.name()),
                // The operator who names a module means it, but a manifest can name any.
                (None, Some(it)) if it.implemented && !(module == unit.name() && is_same(it)) => {
                    "is in use by other modules".to_owned()
                }
                _ if unit.provider.is_some() && built_in::is_built_in(module) => {
                    "is built in".to_owned()
                }
                _ => continue,
            };
            let message = format!("{} cannot bring module {module}, which {taken}", unit.name());
            return Err(RpcError::new(ErrorTag::InUse, message));
        }
        Ok(())
    }

    /// Refuses a plugin whose YANG, as compiled in `validator`'s schema, goes beyond its grants.
    pub(crate) fn vet(&self, unit: &Unit, validator: &Validator) -> Result<(), RpcError> {
        let Some(provider) = &unit.provider else { return Ok(()) };
        let (authority, schema) = (&provider.authority, validator.schema());
        // A carried module is implemented too once a leafref points into it.
        let is_carried = |module: &&Module| {
            unit.implements(&module.name)
                || module.source().is_some_and(|it| unit.carried.contains(it))
        };
        let carried: Vec<_> = schema.modules().filter(is_carried).collect();
        carried.iter().try_for_each(|module| check_namespace(schema, module, authority))?;
        let missing = missing_grants(validator, carried, authority);
        if missing.is_empty() { Ok(()) } else { Err(lacking(authority, &missing)) }
    }
}

/// What a plugin that implements `own`, and carries the rest of the validator's schema, has to be
/// granted for its YANG: each `augment`, `deviate` or `secrets`, with a module's name.
pub fn grants_needed(validator: &Validator, own: &[&str]) -> Vec<(&'static str, String)> {
    let carried = validator.schema().modules().filter(|it| !built_in::is_built_in(&it.name));
    missing_grants(validator, carried, &Authority::of_modules(own))
}

fn missing_grants<'a>(
    validator: &Validator,
    modules: impl IntoIterator<Item = &'a Module>,
    authority: &Authority,
) -> Vec<(&'static str, String)> {
    let (schema, grants) = (validator.schema(), &authority.grants);
    let mut missing = BTreeSet::new();
    for module in modules.into_iter().filter(|module| module.implemented) {
        for (grant, targets, granted) in [
            ("augment", &module.augments, &grants.augment),
            ("deviate", &module.deviates, &grants.deviate),
        ] {
            let names = targets.iter().map(|target| schema.module(*target).name.as_str());
            let names = names.filter(|name| !authority.owns(name) && !granted.contains(*name));
            missing.extend(names.map(|name| (grant, name)));
        }
        // A constraint gives away what it reads, bit by bit.
        let read = validator.constraints_of(module.id).flat_map(|it| nodes_read(schema, it));
        let secrets = read.map(|id| schema.node(id)).filter(|it| authority.is_kept_from(*it));
        missing.extend(secrets.map(|node| ("secrets", node.module().name.as_str())));
    }
    missing.into_iter().map(|(grant, module)| (grant, module.to_owned())).collect()
}

fn nodes_read(schema: &Schema, constraint: Constraint) -> Vec<NodeId> {
    let node = schema.node(constraint.node);
    match constraint.reads {
        Some(nodes) => nodes,
        // An instance-identifier reads what its value names, and YANG chooses only the default.
        None if constraint.is_reference && !node.ty().is_some_and(has_leafref) => {
            node.defaults().iter().flat_map(nodes_named_by).collect()
        }
        None => schema.nodes().filter(|node| node.is_config()).map(Node::id).collect(),
    }
}

fn has_leafref(ty: &Type) -> bool {
    match &ty.kind {
        Kind::Leafref(_) => true,
        Kind::Union(members) => members.iter().any(|member| has_leafref(member)),
        _ => false,
    }
}

fn check_namespace(
    schema: &Schema,
    module: &Module,
    authority: &Authority,
) -> Result<(), RpcError> {
    let is_rival = |other: &&Module| other.namespace == module.namespace && other.id != module.id;
    match schema.modules().find(is_rival) {
        Some(owner) => {
            let message =
                format!("{} takes the namespace of module {}", authority.title(), owner.name);
            Err(RpcError::new(ErrorTag::InUse, message))
        }
        None => Ok(()),
    }
}

fn lacking(authority: &Authority, missing: &[(&str, String)]) -> RpcError {
    let mut message = format!(
        "the YANG of {} needs grants that it lacks; its manifest must ask for these, and the \
         server's configuration must have them:\n[plugin.{}.grants]",
        authority.title(),
        authority.name
    );
    for group in missing.chunk_by(|one, next| one.0 == next.0) {
        let modules: Vec<_> = group.iter().map(|(_, module)| module).collect();
        message += &format!("\n{} = {modules:?}", group[0].0);
    }
    RpcError::new(ErrorTag::AccessDenied, message)
}
