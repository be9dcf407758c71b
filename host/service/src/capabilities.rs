//! The capabilities of a hello (RFC 6241 section 8, RFC 6020 section 5.6.4).

use itertools::Itertools;
use wasil_data::WithDefaults;
use wasil_engine::ServerSnapshot;
use wasil_yang::{Module, Schema};

const PREFIX: &str = "urn:ietf:params:netconf:capability:";
const LIBRARY_REVISION: &str = "2019-01-04";

/// Capabilities, each with the feature of `ietf-netconf` that it goes with.
const BY_FEATURE: &[(&str, &str)] = &[
    ("writable-running", "writable-running:1.0"),
    ("candidate", "candidate:1.0"),
    ("confirmed-commit", "confirmed-commit:1.0"),
    ("confirmed-commit", "confirmed-commit:1.1"),
    ("rollback-on-error", "rollback-on-error:1.0"),
    ("validate", "validate:1.0"),
    ("validate", "validate:1.1"),
    ("startup", "startup:1.0"),
    ("url", "url:1.0?scheme=file"),
    ("xpath", "xpath:1.0"),
];

const ALWAYS: &[&str] =
    &["notification:1.0", "interleave:1.0", "partial-lock:1.0", "with-operational-defaults:1.0"];

/// Everything that the server advertises. A YANG 1.1 module is only in the library.
pub(crate) fn capabilities(snapshot: &ServerSnapshot, basic_mode: WithDefaults) -> Vec<String> {
    let schema = &snapshot.schema;
    let netconf = schema.module_by_name("ietf-netconf");
    let has = |name: &str| netconf.is_some_and(|it| it.enabled_features().any(|it| it == name));
    let protocol = BY_FEATURE.iter().filter(|(feature, _)| has(feature)).map(|(_, name)| name);
    let modules = schema.modules().filter(|it| !it.is_yang_1_1()).unique_by(|it| it.id);

    let mut all = ["1.0", "1.1"].map(|it| format!("urn:ietf:params:netconf:base:{it}")).to_vec();
    all.extend(protocol.chain(ALWAYS).map(|name| format!("{PREFIX}{name}")));
    all.push(with_defaults(basic_mode));
    all.extend(library_capabilities(snapshot.modules.id()));
    all.extend(modules.map(|module| module_capability(schema, module)));
    all
}

fn with_defaults(basic: WithDefaults) -> String {
    use WithDefaults::{Explicit, ReportAll, ReportAllTagged, Trim};
    let others = [Explicit, ReportAll, ReportAllTagged, Trim].into_iter().filter(|&it| it != basic);
    format!("{PREFIX}with-defaults:1.0?basic-mode={basic}&also-supported={}", others.format(","))
}

/// RFC 7950 section 5.6.4 and RFC 8526 section 2.
pub(crate) fn library_capabilities(id: &str) -> [String; 2] {
    [
        format!("{PREFIX}yang-library:1.0?revision={LIBRARY_REVISION}&module-set-id={id}"),
        format!("{PREFIX}yang-library:1.1?revision={LIBRARY_REVISION}&content-id={id}"),
    ]
}

pub(crate) fn module_capability(schema: &Schema, module: &Module) -> String {
    let parameters = [
        ("module", module.name.to_string()),
        ("revision", module.revision.iter().join("")),
        ("features", module.enabled_features().join(",")),
        ("deviations", module.deviated_by.iter().map(|&id| &schema.module(id).name).join(",")),
    ];
    let given = parameters.iter().filter(|(_, value)| !value.is_empty());
    format!(
        "{}?{}",
        module.namespace,
        given.map(|(name, value)| format!("{name}={value}")).join("&")
    )
}
