//! The operational datastore, where plugins report what is in use (RFC 8342 section 5.3).
//!
//! What is configured there is first taken out of the tree, and comes back as it is reported. So
//! several plugins may each report a part, and one that fails vouches for nothing.

use rustc_hash::FxHashSet;
use wasil_data::{Meta, Node as DataNode, Path, Step, Tree, defaults, meter};
use wasil_engine::{Routes, ServerSnapshot};
use wasil_yang::{Node, NodeId, NodeKind, Schema};

use super::demand::Demand;
use super::reported::{join_state, with_system_origin};

/// Whether `node` is configuration that is in use only if a state handler reports it.
pub(super) fn needs_reporting(routes: &Routes, node: Node<'_>) -> bool {
    let mut line = std::iter::successors(Some(node), |it| it.data_parent());
    let Some(registered) = line.find(|it| !routes.state(it.id()).is_empty()) else { return false };
    let mut modules = routes.state(registered.id()).iter().flat_map(|it| it.provider.modules());
    node.is_config()
        && routes.reports_in_use(registered.id())
        && modules.any(|name| name == node.module().name)
}

/// A registered node whose handlers report all that is in use of it, in one read.
pub(super) struct InUse<'a> {
    schema: &'a Schema,
    running: &'a Tree,
    node: Node<'a>,
    /// The nodes that they speak for, and that the read asks them about.
    covered: FxHashSet<NodeId>,
}

impl<'a> InUse<'a> {
    pub fn new(snapshot: &'a ServerSnapshot, node: Node<'a>, demand: &Demand<'_>) -> Self {
        let routes = &snapshot.routes;
        let (mut covered, mut pending) = (FxHashSet::default(), vec![node]);
        while let Some(next) = pending.pop() {
            covered.insert(next.id());
            // A handler may leave out what is not selected, and a `when` may still rest on that.
            pending.extend(next.data_children().filter(|&child| {
                routes.state(child.id()).is_empty()
                    && needs_reporting(routes, child)
                    && (next != node || demand.reaches(&Path::of(child)))
            }));
        }
        Self { schema: &snapshot.schema, running: &snapshot.running, node, covered }
    }

    /// Takes the node out from under `parent`, until it is reported.
    pub fn withdraw(&self, tree: &mut Tree, parent: &Path) {
        let path = parent.join(Step::new(self.node.id()));
        match tree.get(&path).and_then(|found| self.remainder(self.node.id(), found)) {
            Some(rest) => tree.set(self.schema, &path, rest),
            None => drop(tree.remove(self.schema, &path)),
        }
    }

    /// Joins what one plugin has reported to `branch`, which is at `parent`.
    pub fn join(&self, branch: &mut DataNode, parent: &Path, reported: &DataNode) {
        self.join_child(branch, self.running.get(parent), self.node, reported);
    }

    /// What stays of a configured child that is not reported.
    fn remainder(&self, id: NodeId, configured: &DataNode) -> Option<DataNode> {
        if !self.covered.contains(&id) {
            return Some(configured.clone());
        }
        let is_structural = is_structural(self.schema.node(id));
        is_structural.then(|| self.uncovered_part(configured)).filter(|rest| !rest.is_empty())
    }

    /// A configured branch, with only its keys and what the handlers do not speak for.
    fn uncovered_part(&self, configured: &DataNode) -> DataNode {
        let kept = configured.children().iter().filter_map(|(id, child)| {
            let is_key = self.schema.node(*id).is_key();
            Some((*id, if is_key { child.clone() } else { self.remainder(*id, child)? }))
        });
        DataNode::branch(kept).with_meta(configured.meta().cloned())
    }

    /// `configured` is what running has in the place of `parent`.
    fn join_child(
        &self,
        parent: &mut DataNode,
        configured: Option<&DataNode>,
        node: Node<'_>,
        reported: &DataNode,
    ) {
        if !node.is_config() {
            return join_state(self.schema, parent, node.id(), reported.clone());
        }
        let instances = reported.instances(node.id()).take_while(|_| meter::spend(1).is_ok());
        for (step, instance) in instances {
            let known = configured.and_then(|it| it.step(&step));
            if !instance.is_branch() {
                let is_default = defaults::equals_default(self.schema, node.id(), reported);
                parent.put(self.schema, &step, self.with_origin(instance, known, is_default));
                continue;
            }
            if parent.step(&step).is_none() {
                let stub = || DataNode::stub(self.schema, &step);
                let branch = match known {
                    Some(known) => self.uncovered_part(known),
                    None if is_structural(node) => stub(),
                    None => with_system_origin(self.schema, stub()),
                };
                parent.put(self.schema, &step, branch);
            }
            let Some(branch) = parent.step_mut(&step) else { continue };
            for (id, child) in instance.children() {
                let definition = self.schema.node(*id);
                if !definition.is_key() {
                    self.join_child(branch, known, definition, child);
                }
            }
        }
    }

    fn with_origin(&self, leaf: &DataNode, known: Option<&DataNode>, is_default: bool) -> DataNode {
        match known {
            Some(known) if (known.value(), known.as_any()) == (leaf.value(), leaf.as_any()) => {
                known.clone()
            }
            None if is_default => {
                leaf.clone().with_meta(Some(Meta { is_default, ..Meta::default() }))
            }
            _ => with_system_origin(self.schema, leaf.clone()),
        }
    }
}

fn is_structural(node: Node<'_>) -> bool {
    node.kind() == NodeKind::Container && !node.is_presence()
}
