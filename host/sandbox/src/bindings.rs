//! The Rust side of `wit/`.

wasmtime::component::bindgen!({
    path: "../../wit",
    world: "wasil:sil/plugin",
    imports: {
        "wasil:sil/data.[method]snapshot.select": async | trappable,
        "wasil:sil/programs.run": async | trappable,
        default: trappable,
    },
    exports: { default: async },
    with: {
        "wasi:io": wasmtime_wasi::p2::bindings::io,
        "wasil:sil/changes.change": crate::host::changes::Draft,
        "wasil:sil/changes.editor": crate::host::changes::Editor,
        "wasil:sil/data.entries": crate::host::data::Entries,
        "wasil:sil/data.node": crate::host::data::NodeHandle,
        "wasil:sil/data.snapshot": crate::host::data::NodeHandle,
        "wasil:sil/programs.process": crate::process::Process,
        "wasil:sil/registration.registrar": wasil_instrumentation::Registration,
        "wasil:sil/requests.get-request": crate::host::requests::GetRequest,
        "wasil:sil/requests.invocation": crate::host::requests::Invocation,
        "wasil:sil/requests.reply": crate::host::requests::OwedReply,
        "wasil:sil/schema.schema-node": crate::host::schema::SchemaNode,
        "wasil:sil/timers.timer": crate::host::timers::Timer,
        "wasil:sil/transactions.child-edits": crate::host::transactions::ChildEdits,
        "wasil:sil/transactions.edit": crate::host::transactions::Edit,
        "wasil:sil/transactions.session": crate::host::transactions::Session,
        "wasil:sil/transactions.transaction": wasil_instrumentation::Transaction,
        "wasil:sil/watches.watch": crate::host::watches::Watch,
    },
});

pub(crate) use self::exports::wasil::sil as roles;
pub(crate) use self::wasil::sil as imports;
pub(crate) use self::wasil::sil::types as wit;
