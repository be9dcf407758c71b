//! Checking what a plugin reports, and joining it to the configuration.

use rustc_hash::{FxHashMap, FxHashSet};
use wasil_data::{List, Node as DataNode, Path, Step, Tree, defaults};
use wasil_datastore::Snapshot;
use wasil_engine::Provider;
use wasil_yang::value::Value;
use wasil_yang::{Node, NodeId, NodeKind, Schema};

use super::in_use::InUse;
use super::reported::{join_state, with_system_origin};

/// Whose value stands where a plugin reports a leaf that is configured too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precedence {
    Configured,
    /// The plugin's, which is the one in use. What is not configured gets its origin.
    Reported,
}

/// What one plugin has reported for one registered node under one parent.
pub(super) struct ReportedState {
    parent: Path,
    node: NodeId,
    /// The instance, or the whole list.
    found: Option<DataNode>,
    /// The keys that the present request fixes. Other entries are passed over.
    keys: Vec<(NodeId, Value)>,
    /// The nodes at and below `node` that are in modules which the plugin does not implement.
    foreign: Option<FxHashSet<NodeId>>,
}

impl ReportedState {
    pub fn new(parent: Path, node: Node<'_>) -> Self {
        Self { parent, node: node.id(), found: None, keys: Vec::new(), foreign: None }
    }

    /// Starts on the pages of another request.
    pub fn begin(&mut self, keys: &[(NodeId, Value)]) {
        self.keys = keys.to_vec();
    }

    /// Adds a page. The error says what is wrong with it, and quotes no value.
    pub fn add(
        &mut self,
        node: Node<'_>,
        instances: Vec<DataNode>,
        provider: &Provider,
    ) -> Result<(), String> {
        let schema = node.schema();
        let foreign = self.foreign.get_or_insert_with(|| foreign_nodes(node, provider));
        if !foreign.is_empty()
            && let Some(id) = instances.iter().find_map(|it| find_any(it, foreign))
        {
            return Err(format!(
                "{} is in a module that it does not implement",
                schema.node(id).path()
            ));
        }
        if !matches!(node.kind(), NodeKind::List | NodeKind::LeafList) {
            if instances.len() > 1 {
                return Err(format!("there can be only one {}", node.name()));
            }
            self.found = instances.into_iter().next();
            return Ok(());
        }
        let found = self.found.get_or_insert_with(|| DataNode::list(List::new(schema, node.id())));
        let Some(list) = found.as_list_mut() else { return Ok(()) };
        for entry in instances {
            if node.kind() == NodeKind::LeafList {
                list.push_value(entry);
                continue;
            }
            let key = match node.key_ids() {
                [] => list.next_position(),
                _ => entry.key(schema, node.id()).ok_or("an entry lacks a key")?,
            };
            let is_wanted =
                self.keys.iter().all(|(id, value)| entry.child_value(*id) == Some(value));
            if is_wanted && list.insert(key, entry).is_some() {
                return Err("two entries have the same keys".to_owned());
            }
        }
        match node.max_elements() {
            Some(most) if list.len() > most as usize => {
                Err(format!("it has more entries than its max-elements, {most}"))
            }
            _ => Ok(()),
        }
    }

    /// `in_use` has the registered nodes whose configuration has been withdrawn from `tree`.
    pub fn merge_into(
        self,
        snapshot: &Snapshot,
        tree: &mut Tree,
        precedence: Precedence,
        in_use: &FxHashMap<NodeId, InUse<'_>>,
    ) {
        let Snapshot { schema, running, .. } = snapshot;
        let node = schema.node(self.node);
        let is_void = |found: &DataNode| found.is_empty() && !node.is_presence();
        let Some(found) = self.found.filter(|found| !is_void(found)) else { return };
        let parent = self.parent.iter().try_fold(tree, |branch, step| {
            if branch.step(step).is_none() {
                branch.put(schema, step, DataNode::stub(schema, step));
            }
            branch.step_mut(step)
        });
        let Some(parent) = parent else { return };
        if let Some(in_use) = in_use.get(&self.node) {
            return in_use.join(parent, &self.parent, &found);
        }
        let is_configured = running.get(&self.parent).is_some() && !self.parent.is_empty();
        Joining { schema, precedence, is_configured }.child(parent, node, found);
    }
}

fn foreign_nodes(node: Node<'_>, provider: &Provider) -> FxHashSet<NodeId> {
    let owns = |it: &Node<'_>| {
        it.module_id() == node.module_id()
            || provider.modules().iter().any(|name| name == it.module().name)
    };
    node.descendants().filter(|it| !owns(it)).map(Node::id).collect()
}

fn find_any(node: &DataNode, ids: &FxHashSet<NodeId>) -> Option<NodeId> {
    match node.as_list() {
        Some(list) => list.iter().find_map(|(_, entry)| find_any(entry, ids)),
        None => node
            .children()
            .iter()
            .find_map(|(id, child)| ids.get(id).copied().or_else(|| find_any(child, ids))),
    }
}

#[derive(Clone, Copy)]
struct Joining<'a> {
    schema: &'a Schema,
    precedence: Precedence,
    /// Whether the branch that is being added to is in running.
    is_configured: bool,
}

impl Joining<'_> {
    /// Joins `reported`, which is an instance of `node` or a whole list, to the branch `parent`.
    fn child(&self, parent: &mut DataNode, node: Node<'_>, reported: DataNode) {
        if !node.is_config() {
            return join_state(self.schema, parent, node.id(), reported);
        }
        for (step, instance) in reported.instances(node.id()) {
            self.instance(parent, node, &step, instance);
        }
    }

    fn instance(&self, parent: &mut DataNode, node: Node<'_>, step: &Step, reported: &DataNode) {
        let known = parent.step(step);
        if !reported.is_branch() {
            let is_default = || defaults::equals_default(self.schema, node.id(), reported);
            let stands = match (self.precedence, known) {
                // It would pass for something that the client had set.
                (Precedence::Configured, None) if self.is_configured => false,
                (Precedence::Configured, Some(_)) => false,
                (Precedence::Reported, Some(known)) => known != reported,
                (_, None) => !is_default(),
            };
            if stands {
                parent.put(self.schema, step, self.of_the_system(reported.clone()));
            }
            return;
        }
        let inside = Self { is_configured: known.is_some(), ..*self };
        if known.is_none() {
            let stub = DataNode::stub(self.schema, step);
            let is_structural = node.kind() == NodeKind::Container && !node.is_presence();
            parent.put(
                self.schema,
                step,
                if is_structural { stub } else { self.of_the_system(stub) },
            );
        }
        let Some(branch) = parent.step_mut(step) else { return };
        for (id, child) in reported.children() {
            inside.child(branch, self.schema.node(*id), child.clone());
        }
    }

    fn of_the_system(&self, node: DataNode) -> DataNode {
        match self.precedence {
            Precedence::Configured => node,
            Precedence::Reported => with_system_origin(self.schema, node),
        }
    }
}
