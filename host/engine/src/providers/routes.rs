//! Who answers for which schema node.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use wasil_instrumentation::Handler;
use wasil_yang::{Node, NodeId, Schema};

use super::provider::Provider;

#[derive(Clone)]
pub struct Route {
    pub provider: Arc<Provider>,
    pub handler: Handler,
}

/// The providers, and their registrations for reads and operations. One that is down keeps its
/// routes, so that a request for its nodes fails and is not answered in silence.
#[derive(Default)]
pub struct Routes {
    providers: Vec<Arc<Provider>>,
    state: FxHashMap<NodeId, Vec<Route>>,
    operations: FxHashMap<NodeId, Vec<Route>>,
    /// The nodes in `state` with a handler that does not report all that is in use.
    partly_reported: FxHashSet<NodeId>,
}

impl Routes {
    pub(crate) fn new(schema: &Schema, providers: Vec<Arc<Provider>>) -> Self {
        let mut routes = Self::default();
        for provider in &providers {
            let add = |table: &mut FxHashMap<_, Vec<_>>, node, handler| {
                let route = Route { provider: Arc::clone(provider), handler };
                table.entry(node).or_default().push(route);
            };
            if let Some(registration) = provider.last_registration() {
                for (node, (handler, _)) in registration.state.iter() {
                    add(&mut routes.state, node, *handler);
                    if !registration.reports_in_use.contains(node) {
                        routes.partly_reported.insert(node);
                    }
                }
                for (node, (handler, _)) in registration.operations.iter() {
                    add(&mut routes.operations, node, *handler);
                }
                continue;
            }
            // It has never registered, so anything in its modules may be its to answer.
            let owns = |node: &Node<'_>| provider.authority.owns(&node.module().name);
            for node in schema.nodes().filter(owns) {
                if node.kind().is_operation() {
                    add(&mut routes.operations, node.id(), 0);
                } else if is_topmost_state(node, owns) {
                    add(&mut routes.state, node.id(), 0);
                    routes.partly_reported.insert(node.id());
                }
            }
        }
        Self { providers, ..routes }
    }

    /// In the order in which they were loaded or attached.
    pub fn providers(&self) -> &[Arc<Provider>] {
        &self.providers
    }

    /// Those who registered for the state of exactly this node.
    pub fn state(&self, node: NodeId) -> &[Route] {
        self.state.get(&node).map_or(&[], Vec::as_slice)
    }

    /// Whether this node has state handlers, and they all report what is in use of it.
    pub fn reports_in_use(&self, node: NodeId) -> bool {
        self.state.contains_key(&node) && !self.partly_reported.contains(&node)
    }

    /// Every node that is registered for state.
    pub fn state_nodes(&self) -> impl Iterator<Item = NodeId> {
        self.state.keys().copied()
    }

    /// Those who registered for this rpc or action.
    pub fn operation(&self, node: NodeId) -> &[Route] {
        self.operations.get(&node).map_or(&[], Vec::as_slice)
    }
}

fn is_topmost_state(node: Node<'_>, owns: impl Fn(&Node<'_>) -> bool) -> bool {
    let in_datastore = |it: Node<'_>| {
        it.kind().is_data() || it.kind().is_choice_or_case() || it.id() == NodeId::ROOT
    };
    node.kind().is_data()
        && !node.is_config()
        && node.data_parent().is_some_and(|parent| parent.is_config() || !owns(&parent))
        && node.ancestors().all(in_datastore)
}
