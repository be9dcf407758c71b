//! What an instance wants to be called for.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use wasil_data::{ErrorTag, RpcError, excerpt};
use wasil_yang::{Node, NodeId, NodeKind, Schema};

use crate::authority::Authority;
use crate::node_set::NodeMap;
use crate::transaction::Phase;

/// A number that the instance chooses when it registers, and gets back with each call.
pub type Handler = u32;

/// Which changes call a hook. Either way it is given the registered node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// The node's own creation, deletion, move or new value.
    Node,
    /// Those, and any change below it.
    Subtree,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeRole {
    Edits,
    /// Edit callbacks for a node that is not set, as its defaults come into use and go out of use.
    DefaultsInUse,
    State,
    /// The node's state handler reports all that is in use of it. This has no handler of its own.
    ReportsInUse,
    Operation,
    SetHook(Scope),
    PostSetHook(Scope),
    TransactionHook(Scope),
    OrderHook,
    DynamicDefault,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GlobalRole {
    TransactionStart,
    TransactionComplete,
    PhaseComplete(Phase),
    EditPhaseComplete,
    StartupHook,
    SystemBoot,
    SystemGroups,
    SystemStorage,
}

/// The handlers of one role.
pub type NodeHandlers = NodeMap<(Handler, Scope)>;

/// An instance's handlers, each checked against the schema and its grants as it is added.
#[derive(Clone)]
pub struct Registration {
    schema: Arc<Schema>,
    authority: Arc<Authority>,
    pub edits: NodeHandlers,
    pub defaults_in_use: NodeHandlers,
    pub state: NodeHandlers,
    pub reports_in_use: NodeHandlers,
    pub operations: NodeHandlers,
    pub set_hooks: NodeHandlers,
    pub post_set_hooks: NodeHandlers,
    pub transaction_hooks: NodeHandlers,
    pub order_hooks: NodeHandlers,
    pub dynamic_defaults: NodeHandlers,
    global: FxHashSet<GlobalRole>,
}

impl Registration {
    pub fn new(schema: Arc<Schema>, authority: Arc<Authority>) -> Self {
        Self {
            schema,
            authority,
            edits: NodeHandlers::default(),
            defaults_in_use: NodeHandlers::default(),
            state: NodeHandlers::default(),
            reports_in_use: NodeHandlers::default(),
            operations: NodeHandlers::default(),
            set_hooks: NodeHandlers::default(),
            post_set_hooks: NodeHandlers::default(),
            transaction_hooks: NodeHandlers::default(),
            order_hooks: NodeHandlers::default(),
            dynamic_defaults: NodeHandlers::default(),
            global: FxHashSet::default(),
        }
    }

    /// Registers for the node at a schema path, and returns its id.
    pub fn add_node(
        &mut self,
        role: NodeRole,
        path: &str,
        handler: Handler,
    ) -> Result<NodeId, RpcError> {
        let schema = Arc::clone(&self.schema);
        let node = schema.find(path).filter(|node| node.id() != NodeId::ROOT).ok_or_else(|| {
            RpcError::invalid_value(format!("the schema has no node {}", excerpt(path)))
        })?;
        if let Some(needed) = unmet_need(role, node) {
            return Err(RpcError::invalid_value(format!("{path} is not {needed}")));
        }
        self.authorize(role, node)?;
        let (handlers, scope) = match role {
            NodeRole::Edits => (&mut self.edits, Scope::Subtree),
            NodeRole::DefaultsInUse => (&mut self.defaults_in_use, Scope::Node),
            NodeRole::State => (&mut self.state, Scope::Subtree),
            NodeRole::ReportsInUse if !self.state.contains(node.id()) => {
                return Err(RpcError::invalid_value(format!("{path} has no state handler")));
            }
            NodeRole::ReportsInUse => (&mut self.reports_in_use, Scope::Subtree),
            NodeRole::Operation => (&mut self.operations, Scope::Node),
            NodeRole::SetHook(scope) => (&mut self.set_hooks, scope),
            NodeRole::PostSetHook(scope) => (&mut self.post_set_hooks, scope),
            NodeRole::TransactionHook(scope) => (&mut self.transaction_hooks, scope),
            NodeRole::OrderHook => (&mut self.order_hooks, Scope::Subtree),
            NodeRole::DynamicDefault => (&mut self.dynamic_defaults, Scope::Node),
        };
        if handlers.contains(node.id()) {
            return Err(RpcError::new(ErrorTag::InUse, format!("{path} is already registered")));
        }
        handlers.insert(node, (handler, scope));
        Ok(node.id())
    }

    pub fn add(&mut self, role: GlobalRole) -> Result<(), RpcError> {
        use GlobalRole::{SystemBoot, SystemGroups, SystemStorage};
        if matches!(role, SystemBoot | SystemGroups | SystemStorage)
            && !self.authority.grants.system
        {
            let message = format!("{} lacks the grant system = true", self.authority.title());
            return Err(RpcError::new(ErrorTag::AccessDenied, message));
        }
        self.global.insert(role);
        Ok(())
    }

    pub fn has(&self, role: GlobalRole) -> bool {
        self.global.contains(&role)
    }

    /// Whether it only gives state and answers operations, so that no transaction calls it.
    pub fn ignores_edits(&self) -> bool {
        self.global.is_empty()
            && self.nodes().all(|(role, ..)| {
                matches!(role, NodeRole::State | NodeRole::ReportsInUse | NodeRole::Operation)
            })
    }

    /// Each node's role and handler, in no order.
    pub fn nodes(&self) -> impl Iterator<Item = (NodeRole, NodeId, Handler)> {
        type Role = fn(Scope) -> NodeRole;
        let tables: [(_, Role); 10] = [
            (&self.defaults_in_use, |_| NodeRole::DefaultsInUse),
            (&self.edits, |_| NodeRole::Edits),
            (&self.state, |_| NodeRole::State),
            (&self.reports_in_use, |_| NodeRole::ReportsInUse),
            (&self.operations, |_| NodeRole::Operation),
            (&self.set_hooks, NodeRole::SetHook),
            (&self.post_set_hooks, NodeRole::PostSetHook),
            (&self.transaction_hooks, NodeRole::TransactionHook),
            (&self.order_hooks, |_| NodeRole::OrderHook),
            (&self.dynamic_defaults, |_| NodeRole::DynamicDefault),
        ];
        tables.into_iter().flat_map(|(handlers, role)| {
            handlers.iter().map(move |(node, &(handler, scope))| (role(scope), node, handler))
        })
    }

    fn authorize(&self, role: NodeRole, node: Node<'_>) -> Result<(), RpcError> {
        let (authority, module) = (&self.authority, node.module().name.as_str());
        if authority.owns(module) {
            return Ok(());
        }
        match role {
            NodeRole::State | NodeRole::ReportsInUse | NodeRole::Operation => {
                Err(authority.does_not_implement(module))
            }
            _ if !authority.grants.hook.contains(module) => Err(authority.lacks("hook", module)),
            NodeRole::DynamicDefault if !authority.may_edit(module) => {
                Err(authority.lacks("edit", module))
            }
            _ if !authority.may_read(node) => Err(authority.lacks("secrets", module)),
            _ => Ok(()),
        }
    }
}

/// What `node` would have to be for `role`, if it is not.
fn unmet_need(role: NodeRole, node: Node<'_>) -> Option<&'static str> {
    let is_data = |node: Node<'_>| node.kind().is_data();
    let is_config = is_data(node) && node.is_config();
    let (fits, needed) = match role {
        NodeRole::Operation => (node.kind().is_operation(), "an rpc or action"),
        NodeRole::State => {
            let in_message =
                |it: Node<'_>| it.kind().is_operation() || it.kind() == NodeKind::Notification;
            (is_data(node) && !node.ancestors().any(in_message), "a data node")
        }
        NodeRole::OrderHook => (is_config && node.kind() == NodeKind::List, "a configuration list"),
        NodeRole::DynamicDefault => (
            is_config && node.ty().is_some() && !node.is_key() && node.defaults().is_empty(),
            "a configuration leaf or leaf-list that is no key and has no default",
        ),
        _ => (is_config, "a configuration node"),
    };
    (!fits).then_some(needed)
}
