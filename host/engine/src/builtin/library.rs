//! The YANG library, in the forms of RFC 8525 and RFC 7895.

use wasil_yang::Module;

use super::{Draft, Scene};
use crate::Datastore;

/// The name of the one module set and the one schema, which all datastores share.
const COMPLETE: &str = "complete";

pub(super) fn yang_library(draft: &mut Draft<'_>, Scene { engine, snapshot, .. }: Scene<'_>) {
    let schema = &snapshot.schema;
    draft.entry("module-set", |set| {
        set.leaf("name", COMPLETE);
        for module in schema.modules() {
            set.entry(if module.implemented { "module" } else { "import-only-module" }, |entry| {
                identify(entry, module);
                for submodule in module.submodules() {
                    entry.entry("submodule", |it| {
                        it.leaf("name", submodule.name())
                            .optional("revision", submodule.revision());
                    });
                }
                let deviations = module.deviated_by.iter().map(|&id| &schema.module(id).name);
                entry.leaves("feature", module.enabled_features()).leaves("deviation", deviations);
            });
        }
    });
    draft.entry("schema", |it| _ = it.leaf("name", COMPLETE).leaf("module-set", COMPLETE));
    let conventional =
        Datastore::ALL.into_iter().filter(|&it| engine.has(it)).map(Datastore::as_str);
    for name in conventional.chain(["intended", "operational"]) {
        draft.entry("datastore", |it| {
            it.leaf("name", format_args!("ietf-datastores:{name}")).leaf("schema", COMPLETE);
        });
    }
    draft.leaf("content-id", snapshot.modules.id());
}

pub(super) fn modules_state(draft: &mut Draft<'_>, Scene { snapshot, .. }: Scene<'_>) {
    let schema = &snapshot.schema;
    draft.leaf("module-set-id", snapshot.modules.id());
    for module in schema.modules() {
        draft.entry("module", |entry| {
            identify(entry, module);
            entry.leaves("feature", module.enabled_features());
            entry.leaf("conformance-type", if module.implemented { "implement" } else { "import" });
            for deviation in module.deviated_by.iter().map(|&id| schema.module(id)) {
                entry.entry("deviation", |it| identify(it, deviation));
            }
            for submodule in module.submodules() {
                let revision = submodule.revision().unwrap_or_default();
                entry.entry("submodule", |it| {
                    it.leaf("name", submodule.name()).leaf("revision", revision);
                });
            }
        });
    }
}

/// Where the revision is a key, a module that has none has an empty one. Elsewhere it is left out.
fn identify(draft: &mut Draft<'_>, module: &Module) {
    let revision = module.revision.as_deref().unwrap_or_default();
    draft
        .leaf("name", &module.name)
        .leaf("revision", revision)
        .leaf("namespace", &module.namespace);
}
