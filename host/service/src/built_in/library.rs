//! The YANG library, in the forms of RFC 8525 and RFC 7895.

use wasil_instrumentation::Datastore;
use wasil_yang::Module;

use super::registry::{Registry, StateContext};
use crate::branch_writer::BranchWriter;

/// The name of the one module set and the one schema, which all datastores share.
const COMPLETE: &str = "complete";

pub(super) fn register(registry: &mut Registry) {
    registry.on_state("/ietf-yang-library:yang-library", yang_library);
    registry.on_state("/ietf-yang-library:modules-state", modules_state);
}

fn yang_library(
    branch: &mut BranchWriter<'_>,
    StateContext { service, snapshot, .. }: StateContext<'_>,
) {
    let schema = &snapshot.schema;
    branch.entry("module-set", |set| {
        set.leaf("name", COMPLETE);
        for module in schema.modules() {
            set.entry(if module.implemented { "module" } else { "import-only-module" }, |entry| {
                entry.leaf("name", &module.name).leaf("namespace", &module.namespace);
                // The revision of an import-only module is a key, which is empty if it has none.
                entry.optional(
                    "revision",
                    module.revision.as_deref().or((!module.implemented).then_some("")),
                );
                for submodule in module.submodules() {
                    entry.entry("submodule", |it| {
                        it.leaf("name", submodule.name())
                            .optional("revision", submodule.revision());
                    });
                }
                let deviations = module.deviated_by.iter().map(|&id| &schema.module(id).name);
                if module.implemented {
                    entry
                        .leaves("feature", module.enabled_features())
                        .leaves("deviation", deviations);
                }
            });
        }
    });
    branch.entry("schema", |it| _ = it.leaf("name", COMPLETE).leaf("module-set", COMPLETE));
    let conventional = Datastore::ALL
        .into_iter()
        .filter(|&it| service.config.engine.has(it))
        .map(Datastore::as_str);
    for name in conventional.chain(["intended", "operational"]) {
        branch.entry("datastore", |it| {
            it.leaf("name", format_args!("ietf-datastores:{name}")).leaf("schema", COMPLETE);
        });
    }
    branch.leaf("content-id", snapshot.modules.id());
}

fn modules_state(branch: &mut BranchWriter<'_>, StateContext { snapshot, .. }: StateContext<'_>) {
    let schema = &snapshot.schema;
    branch.leaf("module-set-id", snapshot.modules.id());
    for module in schema.modules() {
        branch.entry("module", |entry| {
            identify(entry, module).leaf("namespace", &module.namespace);
            entry.leaves("feature", module.enabled_features());
            entry.leaf("conformance-type", if module.implemented { "implement" } else { "import" });
            for deviation in module.deviated_by.iter().map(|&id| schema.module(id)) {
                entry.entry("deviation", |it| _ = identify(it, deviation));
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

/// Sets the keys of RFC 7895's lists. A module that has no revision has an empty one.
fn identify<'b, 's>(branch: &'b mut BranchWriter<'s>, module: &Module) -> &'b mut BranchWriter<'s> {
    branch
        .leaf("name", &module.name)
        .leaf("revision", module.revision.as_deref().unwrap_or_default())
}
