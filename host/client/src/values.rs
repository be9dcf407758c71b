//! Values as people type them.

use std::collections::BTreeSet;

use wasil_yang::value::{Context, Encoding, Kind, Type, Value};
use wasil_yang::{Identity, Module, Node, Schema};

use crate::error::{Error, Result};

/// A module by its name or, as Yuma's users write it, by its prefix.
pub(crate) fn module<'s>(schema: &'s Schema, name: &str) -> Option<&'s Module> {
    schema.module_by_name(name).or_else(|| schema.modules().find(|module| module.prefix == name))
}

/// Checks a value of a leaf or a leaf-list. An identity needs no prefix.
pub(crate) fn parse(leaf: Node<'_>, text: &str) -> Result<Value> {
    let schema = leaf.schema();
    let ty = leaf.ty().ok_or_else(|| Error::usage(format!("`{}` takes no value", leaf.name())))?;
    let prefixes = |prefix: Option<&str>| match prefix {
        Some(prefix) => module(schema, prefix).map(|module| module.id),
        None => Some(leaf.module_id()),
    };
    ty.parse(text, &Context::new(schema, &prefixes, Encoding::Text)).or_else(|error| {
        let named = identities(schema, ty).into_iter().filter(|identity| identity.name == text);
        if let [only] = named.collect::<Vec<_>>()[..] {
            return Ok(only.to_value());
        }
        let error = if is_secret(leaf) { error.concealed() } else { error };
        Err(Error::usage(format!("{}: {error}", leaf.name())))
    })
}

/// The values that a type names, each with its description.
pub(crate) fn choices<'s>(schema: &'s Schema, ty: &'s Type) -> Vec<(String, Option<&'s str>)> {
    let mut choices = Vec::new();
    for kind in kinds(ty) {
        match kind {
            Kind::Boolean => choices.extend(["true", "false"].map(|it| (it.to_owned(), None))),
            Kind::Enumeration(members) => {
                choices.extend(members.iter().map(|it| (it.name.to_string(), it.description())));
            }
            Kind::Bits(bits) => {
                choices.extend(bits.iter().map(|it| (it.name.to_string(), it.description())));
            }
            _ => {}
        }
    }
    let identities = identities(schema, ty);
    choices.extend(identities.iter().map(|identity| {
        let is_unique = identities.iter().filter(|it| it.name == identity.name).count() == 1;
        let name =
            if is_unique { identity.name.to_string() } else { identity.to_value().to_string() };
        (name, identity.description())
    }));
    choices
}

/// Whether a leaf's module marks it as something to keep from sight.
pub(crate) fn is_secret(node: Node<'_>) -> bool {
    let Some(ty) = node.ty() else { return false };
    wasil_data::is_password(node)
        || node.extension("ietf-netconf-acm", "default-deny-all").is_some()
        || ty.derives_from("iana-crypt-hash", "crypt-hash")
}

/// The names by which a command may set a secret.
pub(crate) fn secret_names(schema: &Schema) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for secret in schema.nodes().filter(|&node| is_secret(node)) {
        // A value needs no name if it is an operation's, or its parent's only one.
        let is_only_child =
            |parent: &Node<'_>| parent.data_children().filter(|it| !it.is_key()).count() == 1;
        let parent = secret.data_parent().filter(|it| secret.is_mandatory() || is_only_child(it));
        let operation = secret.ancestors().filter(|it| it.kind().is_operation());
        names.extend(operation.chain(parent).chain([secret]).map(|it| it.name().to_owned()));
    }
    // The root has no name.
    names.remove("");
    names
}

fn identities<'s>(schema: &'s Schema, ty: &Type) -> Vec<&'s Identity> {
    let kinds = kinds(ty);
    let admits = |identity: &Identity| {
        kinds.iter().any(|kind| match kind {
            Kind::Identityref { bases } => bases.iter().all(|&base| identity.is_derived_from(base)),
            _ => false,
        })
    };
    schema.identities().filter(|identity| identity.enabled && admits(identity)).collect()
}

/// What a type comes to, through unions and leafrefs.
fn kinds(ty: &Type) -> Vec<&Kind> {
    match &ty.resolved().kind {
        Kind::Union(members) => members.iter().flat_map(|member| kinds(member)).collect(),
        kind => vec![kind],
    }
}
