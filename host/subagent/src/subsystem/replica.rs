//! What a plugin has here in place of the engine: a mirror of the trees, and the way to the server.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::RwLock;
use tokio::sync::oneshot;
use wasil_data::xml::{Limits, Reader};
use wasil_data::{ErrorTag, Node, Operation, Parser, Path, Result, RpcError, Tree};
use wasil_instrumentation::{Backend, Change, Data, Datastore, Fault, Transaction};
use wasil_yang::Schema;

use crate::link::Link;
use crate::wire::schema::{SLOTS, Slot};
use crate::wire::{self, Field, Xml};

pub(super) struct Replica {
    link: Link,
    runtime: tokio::runtime::Handle,
    mirror: RwLock<(Arc<Schema>, BTreeMap<Slot, Tree>)>,
}

impl Replica {
    pub fn new(link: Link, schema: Arc<Schema>) -> Self {
        let mirror = RwLock::new((schema, BTreeMap::from([(Slot::Running, Tree::new())])));
        Self { link, runtime: tokio::runtime::Handle::current(), mirror }
    }

    pub fn schema(&self) -> Arc<Schema> {
        Arc::clone(&self.mirror.read().0)
    }

    /// The trees stay until the server sends them anew, as it does next.
    pub fn set_schema(&self, schema: Arc<Schema>) {
        self.mirror.write().0 = schema;
    }

    pub fn tree(&self, slot: Slot) -> Tree {
        self.mirror.read().1.get(&slot).cloned().unwrap_or_default()
    }

    /// Takes in a `<mirror>`.
    pub fn update(&self, message: &Field) -> Result<()> {
        let schema = self.schema();
        for entry in message.all("tree") {
            let base = entry.get("base").map(|base| base.one_of(SLOTS)).transpose()?;
            let mut tree = base.map(|base| self.tree(base)).unwrap_or_default();
            if let Some(change) = entry.get("change") {
                let limits = Limits { free_elements: usize::MAX, ..Limits::default() };
                let mut reader = Reader::with_limits(&change.text, limits)?;
                // The `<config>` is inside the anydata's own element.
                reader.root().and_then(|_| reader.next_child())?;
                let edit = Parser::new(&schema).edit_content(&mut reader)?.or_first_error()?;
                tree = edit.apply(&schema, &tree, Operation::Merge)?;
            }
            self.mirror.write().1.insert(entry.need("name")?.one_of(SLOTS)?, tree);
        }
        Ok(())
    }

    pub fn transaction(&self, message: &Field) -> Result<Transaction> {
        let current = Data { schema: self.schema(), tree: self.tree(Slot::Current) };
        wire::context::read_transaction(message, current, self.tree(Slot::Proposed))
    }

    pub fn end_transaction(&self) {
        self.mirror.write().1.retain(|slot, _| slot.is_datastore());
    }
}

impl Backend for Replica {
    fn open(&self, datastore: Datastore) -> Result<Data> {
        let (schema, trees) = &*self.mirror.read();
        let missing = || {
            RpcError::new(
                ErrorTag::OperationNotSupported,
                format!("this server has no {datastore} datastore"),
            )
        };
        Ok(Data {
            schema: Arc::clone(schema),
            tree: trees.get(&datastore.into()).cloned().ok_or_else(missing)?,
        })
    }

    fn notify(
        &self,
        running: &Data,
        path: Path,
        content: Node,
        within: Option<&Transaction>,
    ) -> Result<()> {
        self.link.event(wire::notification::write(
            &running.schema,
            &path,
            &content,
            within.map(Transaction::id),
        ));
        Ok(())
    }

    fn submit(
        &self,
        schema: Arc<Schema>,
        changes: Vec<Change>,
        outcome: oneshot::Sender<Result<()>>,
    ) -> Result<()> {
        let request = Xml::of("w:submit-request", |xml| {
            changes.iter().for_each(|it| wire::change::write(xml, &schema, it))
        });
        let (mut pending, schema) = (self.link.request(request), self.schema());
        self.runtime.spawn(async move {
            let response = pending.response().await.map_err(Fault::Failed);
            let verdict = response.and_then(|body| body.accept(&schema).map_err(|it| it.fault));
            // The plugin need not wait for the outcome.
            let _ = outcome.send(verdict.map(drop).map_err(|fault| match fault {
                Fault::Refused(error) => error,
                Fault::Failed(cause) => RpcError::operation_failed(cause),
            }));
        });
        Ok(())
    }
}
