//! The grants that a plugin's YANG needs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use itertools::Itertools;
use wasil_data::validate::Validator;
use wasil_data::{ErrorTag, RpcError};
use wasil_instrumentation::Authority;

use super::findings::{Findings, Grant};
use super::set::Modules;
use super::unit::Unit;
use crate::built_in;

impl Modules {
    /// Notes what every plugin's YANG does in the validator's schema, which is that of this set.
    pub(crate) fn vet_all(&mut self, validator: &Validator) {
        let mut all = BTreeMap::<_, Findings>::new();
        // A carried module is implemented too once a leafref points into it.
        for module in validator.schema().implemented_modules() {
            let plugins = self.plugins_answering_for(module);
            let judge = |unit: &Arc<Unit>| {
                let authority = &unit.provider.as_ref()?.authority;
                let findings =
                    Findings::of(validator, module, authority, self.references_need_grants);
                Some((unit.name().to_owned(), findings))
            };
            let judged: Vec<_> = plugins.into_iter().filter_map(judge).collect();
            // A copy that several carry is allowed if one of them has the grants for it.
            let is_allowed = judged.iter().any(|(_, findings)| findings.missing.is_empty());
            for (plugin, Findings { references, missing }) in judged {
                let total = all.entry(plugin).or_default();
                total.references.extend(references);
                total.missing.extend(missing.into_iter().filter(|_| !is_allowed));
            }
        }
        self.findings = Arc::new(all);
    }

    /// The other modules that a plugin's YANG reads or constrains.
    pub(crate) fn references(&self, plugin: &str) -> Vec<String> {
        self.findings.get(plugin).iter().flat_map(|it| &it.references).cloned().collect()
    }

    fn missing_grants(&self, unit: &Unit) -> BTreeSet<Grant> {
        self.findings.get(unit.name()).map(|it| it.missing.clone()).unwrap_or_default()
    }

    /// Refuses a plugin whose YANG goes beyond its grants.
    pub(crate) fn check_grants(&self, unit: &Unit) -> Result<(), RpcError> {
        let missing = self.missing_grants(unit);
        if missing.is_empty() { Ok(()) } else { Err(lacking(unit, &missing)) }
    }

    /// Refuses a change of modules that takes any plugin's YANG beyond its grants.
    pub(crate) fn check_no_new_needs(&self, earlier: &Self) -> Result<(), RpcError> {
        for unit in self.plugins() {
            let missing = &self.missing_grants(unit) - &earlier.missing_grants(unit);
            if !missing.is_empty() {
                let (cause, name) = (lacking(unit, &missing), unit.name());
                let message = format!("unload {name} first, since after this {}", cause.message);
                return Err(cause.with_message(message));
            }
        }
        Ok(())
    }
}

/// What a plugin that implements `own`, and carries the rest of the validator's schema, has to be
/// granted for its YANG: each `augment`, `deviate` or `secrets`, with a module's name.
pub fn grants_needed(validator: &Validator, own: &[&str]) -> Vec<(&'static str, String)> {
    let authority = Authority::of_modules(own);
    let modules = validator.schema().implemented_modules();
    let carried = modules.filter(|it| !built_in::is_built_in(&it.name));
    let missing = carried.flat_map(|it| Findings::of(validator, it, &authority, false).missing);
    missing.sorted().dedup().collect()
}

fn lacking(unit: &Unit, missing: &BTreeSet<Grant>) -> RpcError {
    let mut message = format!(
        "the YANG of {} needs grants that it lacks; its manifest must ask for these, and the \
         server's configuration must have them:\n[plugin.{}.grants]",
        unit.title(),
        unit.name()
    );
    for (grant, group) in &missing.iter().chunk_by(|(grant, _)| *grant) {
        let modules: Vec<_> = group.map(|(_, module)| module).collect();
        message += &format!("\n{grant} = {modules:?}");
    }
    RpcError::new(ErrorTag::AccessDenied, message)
}
