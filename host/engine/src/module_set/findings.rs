//! What one module of a plugin does to the modules of others.

use std::collections::BTreeSet;

use itertools::Itertools;
use wasil_data::validate::{Constraint, Validator};
use wasil_instrumentation::{Authority, nodes_named_by};
use wasil_yang::value::{Kind, Type};
use wasil_yang::{Module, Node, NodeId, Schema};

/// A grant's key, with a module's name.
pub(super) type Grant = (&'static str, String);

/// What a plugin's YANG does to other modules.
#[derive(Clone, Default)]
pub(super) struct Findings {
    /// The modules that it reads or constrains.
    pub references: BTreeSet<String>,
    pub missing: BTreeSet<Grant>,
}

impl Findings {
    /// Judges one implemented module as the YANG of `authority`.
    pub fn of(
        validator: &Validator,
        module: &Module,
        authority: &Authority,
        references_need_grants: bool,
    ) -> Self {
        let (schema, grants) = (validator.schema(), &authority.grants);
        let (mut references, mut missing) = (BTreeSet::new(), BTreeSet::new());
        for (grant, targets, granted) in [
            ("augment", &module.augments, &grants.augment),
            ("deviate", &module.deviates, &grants.deviate),
        ] {
            let names = targets.iter().map(|target| schema.module(*target).name.as_str());
            for name in names.filter(|name| !authority.owns(name)) {
                references.insert(name);
                missing.extend((!granted.contains(name)).then_some((grant, name)));
            }
        }
        // A constraint gives away what it reads, bit by bit.
        let read = validator.constraints_of(module.id).flat_map(|it| nodes_read(schema, it));
        for node in read.unique().filter(|id| *id != NodeId::ROOT).map(|id| schema.node(id)) {
            let name = node.module().name.as_str();
            if authority.is_kept_from(node) {
                missing.insert(("secrets", name));
            }
            if node.module_id() != module.id && !authority.owns(name) {
                references.insert(name);
                if references_need_grants && !authority.may_read(node) {
                    missing.insert(("read", name));
                }
            }
        }
        Self {
            references: references.into_iter().map(str::to_owned).collect(),
            missing: missing.into_iter().map(|(grant, name)| (grant, name.to_owned())).collect(),
        }
    }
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
