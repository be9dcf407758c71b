//! What instrumentation is told of an rpc or action, and what it answers.

use std::sync::Arc;

use wasil_data::{Node, Path};
use wasil_yang::{NodeId, Schema};

use crate::actor::SessionInfo;
use crate::registration::Handler;

/// A call of an rpc or action. If the client goes away first, the future that serves it is dropped.
#[derive(Clone, Debug)]
pub struct Call {
    /// The same for the call and its post-reply, and for no other request.
    pub id: u64,
    pub handler: Handler,
    pub schema: Arc<Schema>,
    pub session: Option<Arc<SessionInfo>>,
    /// The rpc or action.
    pub operation: NodeId,
    /// The node that an action is called on. Empty for an rpc.
    pub parent: Path,
    /// A branch with the input's children, checked and with their defaults.
    pub input: Node,
}

impl Call {
    /// A call by no session of the operation at `path`.
    pub fn new(id: u64, handler: Handler, schema: Arc<Schema>, path: &Path, input: Node) -> Self {
        let (operation, parent) = (path.id(), path.parent().unwrap_or_default());
        Self { id, handler, schema, session: None, operation, parent, input }
    }
}

/// The answer to a [`Call`] that succeeded.
#[derive(Clone, Debug, Default)]
pub struct Reply {
    /// A branch with the output's children, whose names and values fit the schema. The engine
    /// checks the rest. An empty one is `<ok/>`.
    pub output: Node,
}
