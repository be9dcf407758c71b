//! The constraints of an input, an output or a notification.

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
        let parent = parent.iter().fold(Cursor::new(datastore.clone()), |at, step| {
            at.enter(step)
                .unwrap_or_else(|| at.adopt(step.clone(), Node::stub(self.schema(), step)))
        });
        let message = parent.adopt(Step::new(id), content.clone());
        let mut evaluator = self.evaluator(VisibleData::Everything);
        evaluator.message = Some(message.clone());
        let mut checker = RuleChecker::new(&self.0, &evaluator, None);
        checker.everything(&message);
        checker.finish()
    }

    /// The state nodes that the constraints of the input, output or notification `id` may read.
    /// The root stands for all of them.
    pub fn state_read_by(&self, id: NodeId) -> Vec<NodeId> {
        let schema = self.schema();
        let is_state = |id: &NodeId| {
            let node = schema.node(*id);
            let mut line = std::iter::successors(Some(node), |it| it.data_parent());
            !node.is_config() && line.all(|it| it.kind().is_data() || it.id() == NodeId::ROOT)
        };
        let message = schema.node(id);
        let (mut state, mut effort) = (Vec::new(), Effort::default());
        for rule in message.descendants().chain([message]).flat_map(Rule::all_of) {
            let Some(nodes) = rule.reads(schema, &mut effort).nodes() else {
                return vec![NodeId::ROOT];
            };
            state.extend(nodes.into_iter().filter(is_state));
        }
        state.sort_unstable();
        state.dedup();
        state
    }
}
