//! What instrumentation is asked for state, and what it answers.

use std::sync::Arc;

use itertools::Itertools;
use wasil_data::{Cursor, Key, Node, RpcError};
use wasil_yang::value::Value;
use wasil_yang::{NodeId, NodeKind, Schema};

use crate::actor::SessionInfo;
use crate::registration::Handler;

/// A request for the instances of a registered node under one parent.
///
/// All but the paging is a hint: the engine filters what comes back.
#[derive(Clone, Debug)]
pub struct StateRequest {
    /// The same for all calls that serve one read, which share a deadline.
    pub id: u64,
    pub handler: Handler,
    pub schema: Arc<Schema>,
    pub session: Option<Arc<SessionInfo>>,
    /// The registered node.
    pub node: NodeId,
    /// Its parent instance, which gives the ancestors' keys.
    pub parent: Cursor,
    /// The list's own keys that the filter fixes: none, some or all.
    pub keys: Vec<(NodeId, Value)>,
    /// Whether nothing but the entries' keys is wanted.
    pub keys_only: bool,
    /// Get-next: the keys of the last entry of the page before.
    pub after: Option<Key>,
    /// How many entries earlier pages held.
    pub offset: u64,
    pub max_entries: u32,
    /// Child leaves that are no keys, and the values that wanted entries have.
    pub matches: Vec<(NodeId, Value)>,
    /// The wanted children, or none if all are wanted.
    pub selected: Option<Vec<NodeId>>,
}

impl StateRequest {
    /// A request by no session for all instances of `node`, to be narrowed by its fields.
    pub fn new(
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

    /// The case that the configuration has made active, of a choice in the registered container
    /// or fully keyed entry, or else of one in its parent.
    pub fn active_case(&self, choice: &str) -> Option<&str> {
        self.active_cases().find(|(name, _)| *name == choice).map(|(_, case)| case)
    }

    /// Each choice and case that [`active_case`](Self::active_case) can give.
    pub fn active_cases(&self) -> impl Iterator<Item = (&str, &str)> {
        let own = match self.schema.node(self.node).kind() {
            NodeKind::List => {
                let key: Key = self.keys.iter().map(|(_, value)| value.clone()).collect();
                self.parent.node().child_list(self.node).and_then(|list| list.get(&key))
            }
            _ => self.parent.node().child(self.node),
        };
        let children = own.into_iter().chain([self.parent.node()]).flat_map(Node::children);
        children
            .flat_map(|(id, _)| self.schema.node(*id).cases())
            .map(|(choice, case)| (choice.name(), case.name()))
            .unique()
    }
}

/// One page of state. What is needed to ask for the next page is known at once, so that the
/// instrumentation can make that while this one's instances are being read.
pub struct StateReply {
    /// How many instances it has.
    pub count: usize,
    /// The keys of the last of them.
    pub last_key: Option<Key>,
    /// Whether the list has further entries, to be asked for by another call.
    pub more: bool,
    /// Gives instances of the registered node, in their order: a container or leaf, or entries of a
    /// list or leaf-list. Their names and values fit the schema; the engine checks the rest.
    pub read: Box<dyn FnOnce() -> Result<Vec<Node>, RpcError> + Send>,
}

impl StateReply {
    /// A page whose instances have been read already.
    pub fn new(request: &StateRequest, instances: Vec<Node>, more: bool) -> Self {
        let last_key = instances.last().and_then(|last| last.key(&request.schema, request.node));
        Self { count: instances.len(), last_key, more, read: Box::new(|| Ok(instances)) }
    }
}
