//! What a plugin's YANG does, going by its file alone.

use std::collections::BTreeSet;

use wasil_data::validate::Validator;
use wasil_instrumentation::{Authority, Grants};
use wasil_yang::{Diagnostic, Diagnostics, ModuleSet, Source};

use super::admission::{allowance, check_patterns};
use super::findings::Findings;
use crate::built_in;

/// The other modules that are read or constrained by a plugin which implements `own`.
pub fn references_of(own: &[String], carried: Vec<Source>) -> Result<Vec<String>, Diagnostics> {
    let (mut set, grants) = (ModuleSet::default(), Grants::default());
    check_patterns(&carried, &grants).map_err(Diagnostic::error)?;
    for module in built_in::sources()? {
        match module.implemented {
            true => set.implement(module.source),
            false => set.provide(module.source),
        };
    }
    for name in own {
        let copies = carried.iter().filter(|it| it.name() == name && !it.is_submodule());
        let newest = copies.max_by_key(|source| source.revision()).cloned();
        let source = newest.map_or_else(|| set.find(name, None), Ok)?;
        set.implement_carrying(source, carried.clone());
    }
    let alone = set.limit(allowance(&carried, &grants)).compile()?.schema;
    // A `must` or a `when` reads a module only once that is implemented, as it may be on a server.
    for copy in carried.iter().filter(|it| !own.iter().any(|name| name == it.name())) {
        if alone.module_by_name(copy.name()).is_some_and(|module| !module.implemented) {
            set.confine(copy.clone(), BTreeSet::new());
        }
    }
    let schema = set.implement_imports().recompile(&alone)?.schema;

    let own: Vec<_> = own.iter().map(String::as_str).collect();
    let (authority, validator) = (Authority::of_modules(&own), Validator::new(schema));
    let modules = validator.schema().implemented_modules();
    let modules = modules.filter(|it| alone.module(it.id).implemented);
    let modules = modules.filter(|it| it.source().is_some_and(|source| carried.contains(source)));
    let references =
        modules.flat_map(|it| Findings::of(&validator, it, &authority, false).references);
    Ok(references.collect::<BTreeSet<_>>().into_iter().collect())
}
