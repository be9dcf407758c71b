//! Noting a transaction's edits before they are applied, and for those who did not see it through.

use std::collections::BTreeMap;

use itertools::Itertools;
use wasil_data::{Diff, Tree};
use wasil_instrumentation::accounts::blocking;
use wasil_instrumentation::{NodeEdit, NodeSet};
use wasil_store::EditInDoubt;
use wasil_yang::NodeId;

use super::delivery::Stage;
use super::member::Member;
use super::run::TransactionRun;

/// Beyond this many edits for one plugin, its places are their schema nodes.
const MAX_NAMED_INSTANCES: usize = 16;

impl TransactionRun {
    /// From here until the save, a crash leaves the edits for the next boot to undo.
    pub(super) fn put_in_doubt(&mut self, plan: &[Stage]) {
        let mut places = BTreeMap::new();
        // A load only ever brings a device nearer to running.
        for (index, member) in self.members.iter().enumerate().filter(|(_, it)| !it.is_new) {
            let deliveries = plan.iter().flatten().filter(|it| it.member == index);
            let edits = deliveries.flat_map(|it| it.batch.calls.iter()).map(|call| &call.edit);
            let its_places = match member.instance() {
                Some(_) => self.places_of(edits),
                None => self.places_missed_by(member),
            };
            if !its_places.is_empty() {
                places.insert(member.provider.name().to_owned(), its_places);
            }
        }
        if !places.is_empty() {
            let edit =
                self.edit(self.transaction.current_tree(), &self.transaction.proposed_tree());
            let doubt = EditInDoubt { edit, places };
            self.shared.doubts.add_unsaved(&doubt);
            self.doubt = Some(doubt);
        }
    }

    /// Leaves work for the next instance of each member that is down or has failed. If the
    /// transaction went ahead without it, what it has to undo is the configuration before.
    pub(super) fn hand_over_doubt(&mut self, succeeded: bool) {
        let Some(mut doubt) = self.doubt.take() else { return };
        let lost = self.members.iter().filter(|member| member.is_lost());
        doubt.places.retain(|name, _| lost.clone().any(|it| it.provider.name() == name));
        if doubt.places.is_empty() {
            return;
        }
        if succeeded {
            doubt.edit =
                self.edit(&self.transaction.proposed_tree(), self.transaction.current_tree());
        }
        blocking(|| self.shared.doubts.add_to_undo(vec![doubt]));
    }

    fn edit(&self, from: &Tree, to: &Tree) -> String {
        Diff::new(from, to).to_xml(self.transaction.schema())
    }

    fn places_of<'a>(&self, edits: impl Iterator<Item = &'a NodeEdit> + Clone) -> Vec<String> {
        let schema = self.transaction.schema();
        match edits.clone().nth(MAX_NAMED_INSTANCES) {
            None => edits.map(|edit| edit.path().to_text(schema)).collect(),
            Some(_) => edits.map(NodeEdit::id).unique().map(|id| schema.node(id).path()).collect(),
        }
    }

    /// The schema nodes that a member would have been called for, had it not been down.
    fn places_missed_by(&self, member: &Member) -> Vec<String> {
        let (schema, provider) = (self.transaction.schema(), &member.provider);
        let nodes: Vec<NodeId> = match provider.last_registration() {
            Some(registration) => registration.edits.iter().map(|(id, _)| id).collect(),
            None => provider.authority.access_in(schema).own.iter().map(|(id, ())| id).collect(),
        };
        let changed = nodes.into_iter().filter_map(|id| schema.get(id)).filter(|node| {
            let mut alone = NodeSet::default();
            alone.insert(*node, ());
            alone.differs(self.transaction.current_tree(), &self.transaction.proposed_tree())
        });
        changed.map(|node| node.path()).sorted().collect()
    }
}
