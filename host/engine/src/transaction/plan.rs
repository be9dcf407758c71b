//! The order of callbacks: deletions first and backwards, then the rest by `sil-priority`.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use wasil_data::{Cursor, Tree};
use wasil_instrumentation::{Batch, EditCall, EditOperation, NodeEdit, NodeHandlers, Registration};
use wasil_yang::{Node, NodeId, Schema};

use super::delivery::{Delivery, Stage};
use super::member::Member;
use super::route::{Router, Routing};
use super::run::TransactionRun;

/// Which of an instance's handlers.
pub(super) type HandlersOf = fn(&Registration) -> &NodeHandlers;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum CallOrder {
    Delete(Reverse<u8>),
    Write(u8),
}

type CallsByMember = Vec<(usize, Vec<EditCall>)>;

impl TransactionRun {
    /// The edit callbacks for the tree that is proposed now.
    pub(super) fn planned(&mut self) -> Vec<Stage> {
        let plan = self.plan.take().unwrap_or_else(|| self.plan_where(|_, _| true));
        self.plan.insert(plan).clone()
    }

    /// Those edit callbacks that `is_wanted`, which is given each with its member.
    pub(super) fn plan_where(&self, is_wanted: impl FnMut(usize, &EditCall) -> bool) -> Vec<Stage> {
        self.arrange(|registration| &registration.edits, Routing::Edits, is_wanted)
    }

    pub(super) fn arrange(
        &self,
        role: HandlersOf,
        routing: Routing,
        mut is_wanted: impl FnMut(usize, &EditCall) -> bool,
    ) -> Vec<Stage> {
        let proposed = self.transaction.proposed_tree();
        let calls = self.members.iter().enumerate().map(|(index, member)| {
            let mut calls = self.route(member, role, routing, &self.known_to(member), &proposed);
            calls.retain(|call| is_wanted(index, call));
            (index, calls)
        });
        let stages = order(self.transaction.schema(), calls.collect());
        let deliver = |(member, calls)| Delivery { member, batch: self.batch(calls) };
        let mut stages = join_neighbours(stages);
        // A sub-agent that is not in service yet has its transactions to itself.
        if matches!(self.members.as_slice(), [only] if only.catches_up_singly()) {
            let singly = |(member, calls): (usize, Vec<EditCall>)| {
                calls.into_iter().map(move |call| vec![(member, vec![call])])
            };
            stages = stages.into_iter().flatten().flat_map(singly).collect();
        }
        let stages = stages.into_iter();
        stages.map(|stage| stage.into_iter().map(deliver).collect()).collect()
    }

    /// What one role of a member is told of the step from `before` to `after`.
    pub(super) fn route(
        &self,
        member: &Member,
        role: HandlersOf,
        routing: Routing,
        before: &Tree,
        after: &Tree,
    ) -> Vec<EditCall> {
        let Some(registration) = member.instance().map(|it| &it.registration) else {
            return Vec::new();
        };
        let handlers = role(registration);
        if handlers.is_empty() && routing == Routing::Hooks {
            return Vec::new();
        }
        let schema = self.transaction.schema();
        let visibility = &member.provider.authority.access_in(schema).visibility;
        let router =
            Router { schema, handlers, routing, visibility, adjustments: &self.adjustments };
        let mut calls = router.calls(before, after);
        if routing == Routing::Edits {
            let before = (!member.is_new).then_some(before);
            calls.extend(router.calls_for_defaults(&registration.defaults_in_use, before, after));
        }
        match member.is_new {
            true => calls.into_iter().map(|it| EditCall { edit: it.edit.loaded(), ..it }).collect(),
            false => calls,
        }
    }

    /// The calls of one kind of hook for the step from `before` to `after`. Each is shown its node
    /// as it was before the whole transaction, and as it is now.
    pub(super) fn hook_calls(
        &self,
        member: &Member,
        role: HandlersOf,
        before: &Tree,
        after: &Tree,
    ) -> Vec<EditCall> {
        let (base, latest) = (self.transaction.current_tree(), self.transaction.proposed_tree());
        if before.ptr_eq(base) && after.ptr_eq(&latest) || member.is_new {
            return self.route(member, role, Routing::Hooks, &self.known_to(member), &latest);
        }
        let [base, latest] = [base.clone(), latest].map(Cursor::new);
        let calls = self.route(member, role, Routing::Hooks, before, after).into_iter();
        let restate = |EditCall { handler, edit }| {
            let path = edit.path();
            let edit =
                NodeEdit::between(base.descend(&path), latest.descend(&path), edit.is_moved())?;
            Some(EditCall { handler, edit })
        };
        calls.filter_map(restate).collect()
    }

    pub(super) fn batch(&self, calls: Vec<EditCall>) -> Batch {
        let transaction = self.transaction.clone();
        Batch { id: transaction.next_batch_id(), transaction, calls: calls.into() }
    }
}

/// Saves hops where that changes no order: between stages that have the same single member.
fn join_neighbours(stages: Vec<CallsByMember>) -> Vec<CallsByMember> {
    let mut joined: Vec<CallsByMember> = Vec::new();
    for mut stage in stages {
        match (joined.last_mut().map(Vec::as_mut_slice), stage.as_mut_slice()) {
            (Some([(earlier, calls)]), [(member, more)]) if earlier == member => calls.append(more),
            _ => joined.push(stage),
        }
    }
    joined
}

/// Within a priority, each member gets its calls together, and members go by their first node.
fn order(schema: &Schema, calls: CallsByMember) -> Vec<CallsByMember> {
    let mut priorities = FxHashMap::<NodeId, u8>::default();
    let mut turns = BTreeMap::<CallOrder, CallsByMember>::new();
    for (member, calls) in calls {
        for call in calls {
            let id = call.edit.id();
            let priority = *priorities.entry(id).or_insert_with(|| priority(schema.node(id)));
            let turn = match call.edit.operation() {
                EditOperation::Delete => CallOrder::Delete(Reverse(priority)),
                _ => CallOrder::Write(priority),
            };
            let stage = turns.entry(turn).or_default();
            match stage.last_mut().filter(|(last, _)| *last == member) {
                Some((_, calls)) => calls.push(call),
                None => stage.push((member, vec![call])),
            }
        }
    }
    let arrange = |(turn, mut stage): (CallOrder, CallsByMember)| {
        stage.sort_by_key(|(_, calls)| calls.first().map(|it| schema.node(it.edit.id()).order()));
        if matches!(turn, CallOrder::Delete(_)) {
            stage.reverse();
            stage.iter_mut().for_each(|(_, calls)| calls.reverse());
        }
        stage
    };
    turns.into_iter().map(arrange).collect()
}

/// The node's `sil-priority`, or its nearest ancestor's.
fn priority(node: Node<'_>) -> u8 {
    let extensions = std::iter::once(node).chain(node.ancestors()).flat_map(Node::extensions);
    let mut stated = extensions.filter(|extension| extension.name() == "sil-priority");
    stated.find_map(|extension| extension.argument()?.trim().parse().ok()).unwrap_or(u8::MAX)
}
