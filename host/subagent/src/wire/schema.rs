//! A server's schema and trees, for a sub-agent that keeps a mirror of them.

use std::sync::Arc;

use wasil_data::{Result, RpcError};
use wasil_yang::{Features, ModulePath, ModuleSet, Schema, Source};

use super::{Field, Names, Xml, name_of};

pub fn write(schema: &Schema) -> Xml {
    Xml::of("w:schema-response", |xml| {
        for module in schema.modules() {
            for source in module.sources() {
                xml.nest("source", |xml| {
                    xml.leaf("name", source.name());
                    xml.flag("implemented", module.implemented && !source.is_submodule());
                    xml.leaves(
                        "feature",
                        module.enabled_features().filter(|_| !source.is_submodule()),
                    );
                    xml.leaf("text", source.text());
                });
            }
        }
    })
}

/// Compiles the schema so that the nodes of `previous` keep their ids.
pub fn read(message: &Field, previous: &Schema) -> Result<Arc<Schema>> {
    let unfit = |faults| {
        RpcError::operation_failed(format!("the server's modules do not compile here: {faults}"))
    };
    let mut modules = ModuleSet::new(ModulePath::default());
    for entry in message.all("source") {
        let source = Source::parse(entry.need("name")?.token(), entry.need("text")?.text.as_str())
            .map_err(unfit)?;
        if entry.has("implemented") {
            modules.set_features(
                source.name(),
                Features::Only(entry.texts("feature").map(str::to_owned).collect()),
            );
            modules.implement(source);
        } else {
            modules.provide(source);
        }
    }
    Ok(modules.recompile(previous).map_err(unfit)?.schema)
}

/// A tree that both ends of a mirror hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    Running,
    Candidate,
    Startup,
    /// The transaction's target before it.
    Current,
    /// The target with all edits so far.
    Proposed,
    /// What the edits of one request lead from. For a hook on an added edit, that is not `Current`.
    Before,
    After,
}

pub const SLOTS: &Names<Slot> = &[
    (Slot::Running, "running"),
    (Slot::Candidate, "candidate"),
    (Slot::Startup, "startup"),
    (Slot::Current, "current"),
    (Slot::Proposed, "proposed"),
    (Slot::Before, "before"),
    (Slot::After, "after"),
];

impl Slot {
    pub fn name(self) -> &'static str {
        name_of(SLOTS, &self)
    }

    /// Whether it outlives a transaction.
    pub fn is_datastore(self) -> bool {
        self < Self::Current
    }
}

impl From<wasil_instrumentation::Datastore> for Slot {
    fn from(datastore: wasil_instrumentation::Datastore) -> Self {
        match datastore {
            wasil_instrumentation::Datastore::Running => Self::Running,
            wasil_instrumentation::Datastore::Candidate => Self::Candidate,
            wasil_instrumentation::Datastore::Startup => Self::Startup,
        }
    }
}
