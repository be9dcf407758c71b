//! The constraints of an input, an output or a notification.

use rustc_hash::FxHashSet;
use wasil_yang::NodeId;

use super::checker::RuleChecker;
use super::rule::{Effort, Rule};
use super::{ValidationResult, Validator};
use crate::path::Step;
use crate::tree::{Cursor, Node, Tree};
use crate::xpath::VisibleData;

impl Validator {
    /// Checks `content`, an instance of the input, output or notification `id`.
    ///
    /// `datastore` is the running configuration, with the state that [`Self::state_read_by`] names.
    /// `parent` leads to the node of an action or a nested notification, which it need not hold.
    pub fn check_message(
        &self,
        datastore: &Tree,
        parent: &[Step],
        id: NodeId,
        content: &Node,
    ) -> ValidationResult {
        self.check_message_but_for(FxHashSet::default(), datastore, parent, id, content)
    }

    /// The same for a caller that has no state: the constraints that may read some are passed over.
    pub fn check_message_without_state(
        &self,
        running: &Tree,
        parent: &[Step],
        id: NodeId,
        content: &Node,
    ) -> ValidationResult {
        let skipped = self.state_reads(id).map(|(rule, _)| rule).collect();
        self.check_message_but_for(skipped, running, parent, id, content)
    }

    fn check_message_but_for(
        &self,
        skipped: FxHashSet<Rule>,
        datastore: &Tree,
        parent: &[Step],
        id: NodeId,
        content: &Node,
    ) -> ValidationResult {
        let parent = parent.iter().fold(Cursor::new(datastore.clone()), |at, step| {
            at.enter(step)
                .unwrap_or_else(|| at.adopt(step.clone(), Node::stub(self.schema(), step)))
        });
        let message = parent.adopt(Step::new(id), content.clone());
        let mut evaluator = self.evaluator(VisibleData::Everything);
        evaluator.message = Some(message.clone());
        let mut checker = RuleChecker::new(&self.0, &evaluator, None);
        checker.skipped = skipped;
        checker.everything(&message);
        checker.finish()
    }

    /// The state nodes that the constraints of the input, output or notification `id` may read.
    /// The root stands for all of them.
    pub fn state_read_by(&self, id: NodeId) -> Vec<NodeId> {
        let mut state: Vec<_> = self.state_reads(id).flat_map(|(_, nodes)| nodes).collect();
        if state.contains(&NodeId::ROOT) {
            return vec![NodeId::ROOT];
        }
        state.sort_unstable();
        state.dedup();
        state
    }

    /// Each rule of the message `id` that may read state, with the nodes that it may read.
    fn state_reads(&self, id: NodeId) -> impl Iterator<Item = (Rule, Vec<NodeId>)> {
        let schema = self.schema();
        let is_state = move |id: &NodeId| {
            let node = schema.node(*id);
            let mut line = std::iter::successors(Some(node), |it| it.data_parent());
            !node.is_config() && line.all(|it| it.kind().is_data() || it.id() == NodeId::ROOT)
        };
        let (message, mut effort) = (schema.node(id), Effort::default());
        message.descendants().chain([message]).flat_map(Rule::all_of).filter_map(move |rule| {
            let state: Vec<_> = match rule.reads(schema, &mut effort).nodes() {
                Some(nodes) => nodes.into_iter().filter(is_state).collect(),
                None => vec![NodeId::ROOT],
            };
            (!state.is_empty()).then_some((rule, state))
        })
    }
}
