//! What a plugin's YANG may not do to the other modules.

use wasil_data::validate::Validator;
use wasil_data::{ErrorTag, RpcError};
use wasil_yang::{Module, Schema};

use super::{Modules, Unit};
use crate::providers::Authority;
use crate::sil::is_secret;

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
                _ if unit.provider.is_some() && crate::builtin::is_built_in(module) => {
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
        let mut missing = Vec::new();
        for module in schema.modules().filter(is_carried) {
            check_namespace(schema, module, authority)?;
            if !module.implemented {
                continue;
            }
            let grants = &authority.grants;
            for (grant, targets, granted) in [
                ("augment", &module.augments, &grants.augment),
                ("deviate", &module.deviates, &grants.deviate),
            ] {
                let names = targets.iter().map(|target| schema.module(*target).name.as_str());
                let names = names.filter(|name| !authority.owns(name) && !granted.contains(*name));
                missing.extend(names.map(|name| (grant, name)));
            }
            missing
                .extend(secrets_read(validator, module, authority).map(|name| ("secrets", name)));
        }
        if missing.is_empty() { Ok(()) } else { Err(lacking(authority, missing)) }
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

/// The modules with secrets that a constraint of `module` could be made to give away, bit by bit.
fn secrets_read<'a>(
    validator: &'a Validator,
    module: &Module,
    authority: &'a Authority,
) -> impl Iterator<Item = &'a str> {
    let schema = validator.schema();
    let read = validator.constraints_of(module.id).flat_map(|constraint| match constraint.reads {
        Some(nodes) => nodes,
        None => schema.nodes().filter(|node| node.is_config()).map(|node| node.id()).collect(),
    });
    let secrets =
        read.map(|id| schema.node(id)).filter(|it| is_secret(*it) && !authority.may_read(*it));
    secrets.map(|node| node.module().name.as_str())
}

fn lacking(authority: &Authority, mut missing: Vec<(&str, &str)>) -> RpcError {
    missing.sort_unstable();
    missing.dedup();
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
