//! The contract's arguments in a process that has no engine: a subsystem, which runs plugins for a
//! server elsewhere and rebuilds here what that server tells it.

use std::sync::Arc;

use arc_swap::ArcSwapOption;
use tokio::sync::oneshot;
use wasil_data::{Cursor, Node, Path, RpcError, Tree};
use wasil_yang::{NodeId, Schema};

use super::{Backend, Change, Grants, Handler, Host, HostParts, Opening, Purpose, Transaction};
use crate::operations::Call;
use crate::providers::Authority;
use crate::read::StateRequest;
use crate::{Actor, Data, Datastore, PluginKind};

/// What stands in for the engine. The [`Host`] has checked the plugin's grants, and no call may wait.
pub trait Relay: Send + Sync {
    fn open(&self, datastore: Datastore) -> Result<Data, RpcError>;

    fn notify(&self, schema: &Schema, path: Path, content: Node, within: Option<&Transaction>);

    fn submit(
        &self,
        schema: &Schema,
        changes: Vec<Change>,
        outcome: oneshot::Sender<Result<(), RpcError>>,
    );
}

impl Host {
    /// A host for the plugin `name`, which implements `modules`.
    pub fn relayed(
        name: &str,
        modules: Vec<String>,
        grants: Grants,
        relay: Arc<dyn Relay>,
    ) -> Self {
        Self::new(HostParts {
            backend: Backend::Relay(relay),
            authority: Arc::new(Authority::new(name, PluginKind::Plugin, modules, grants)),
            life: Arc::default(),
            unpublished: ArcSwapOption::empty(),
        })
    }
}

impl Transaction {
    /// The likeness of a transaction that runs elsewhere.
    pub fn relayed(
        id: u64,
        target: Datastore,
        purpose: Purpose,
        actor: Actor,
        current: Data,
        proposed: Tree,
    ) -> Self {
        let Data { schema, tree: current } = current;
        Self::new(Opening { id, target, purpose, actor, schema, current }, proposed)
    }
}

impl StateRequest {
    /// A request by no session for all instances of `node`, to be narrowed by its fields.
    pub fn relayed(
        id: u64,
        handler: Handler,
        schema: Arc<Schema>,
        node: NodeId,
        parent: Cursor,
    ) -> Self {
        Self {
            id,
            handler,
            schema,
            session: None,
            node,
            parent,
            keys: Vec::new(),
            keys_only: false,
            after: None,
            offset: 0,
            max_entries: u32::MAX,
            matches: Vec::new(),
            selected: None,
        }
    }
}

impl Call {
    /// A call by no session of the operation at `path`.
    pub fn relayed(
        id: u64,
        handler: Handler,
        schema: Arc<Schema>,
        path: &Path,
        input: Node,
    ) -> Self {
        let (operation, parent) = (path.id(), path.parent().unwrap_or_default());
        Self { id, handler, schema, session: None, operation, parent, input }
    }
}
