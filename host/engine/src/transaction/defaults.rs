//! The dynamic default hook.

use wasil_data::{Cursor, Node as DataNode, Path, RequestResult, Step, Tree};
use wasil_instrumentation::{
    BatchFault, Change, ChangeOperation, DefaultCall, NodeEdit, NodeHandlers, Scope,
};
use wasil_yang::value::Value;
use wasil_yang::{Node, NodeId, NodeKind, Schema};

use super::member::Member;
use super::route::{Router, Routing};
use super::run::{SettleWhens, TransactionRun};

impl TransactionRun {
    /// Asks for the leaves that are missing from what was created since `before`, or that were
    /// deleted. A load is passed over: what was saved has them already.
    pub(super) async fn add_dynamic_defaults(
        &mut self,
        before: &Tree,
        settle: &SettleWhens<'_>,
    ) -> RequestResult {
        if self.transaction.is_load() {
            return Ok(());
        }
        for index in 0..self.members.len() {
            let (member, lacking) = (&self.members[index], self.transaction.proposed_tree());
            let calls = self.default_calls(member, before, &lacking);
            if calls.is_empty() {
                continue;
            }
            let transaction = self.transaction.clone();
            let asked =
                async { member.calls()?.dynamic_defaults(transaction, calls.clone()).await };
            let values = match asked.await {
                Ok(values) => values,
                Err(BatchFault { index, fault }) => {
                    let about = calls.get(index).map(|call| call.parent.path());
                    self.judge(member, fault, "a dynamic default hook", about)?;
                    continue;
                }
            };
            let mut filled = lacking.clone();
            for (call, value) in
                calls.iter().zip(values).filter_map(|(it, value)| Some((it, value?)))
            {
                let schema = self.transaction.schema();
                let change = Change {
                    content: Some(DataNode::leaf(value.clone())),
                    ..Change::new(ChangeOperation::Merge, path_of(schema, call, value))
                };
                filled = change.apply(schema, &member.provider.authority, &filled)?;
            }
            if !filled.ptr_eq(&lacking) {
                self.transaction.propose(filled);
                self.take_in(index, &lacking, settle).await?;
            }
        }
        Ok(())
    }

    fn default_calls(&self, member: &Member, before: &Tree, after: &Tree) -> Vec<DefaultCall> {
        let Some(instance) = member.instance() else { return Vec::new() };
        let schema = self.transaction.schema();
        let mut leaves: Vec<_> = instance.registration.dynamic_defaults.iter().collect();
        leaves.sort_by_key(|(leaf, _)| schema.node(*leaf).order());

        let mut calls = Vec::new();
        for (leaf, &(handler, _)) in leaves {
            let (owner, way) = owner_of(schema.node(leaf));
            for edit in self.edits_of(member, owner, before, after) {
                let had_it =
                    |old: &Cursor| parent_in(schema, old, &way).is_some_and(|it| has(&it, leaf));
                let is_due = owner.id() == NodeId::ROOT || edit.current().is_none_or(had_it);
                let parent = edit.proposed().and_then(|new| parent_in(schema, new, &way));
                let parent =
                    parent.filter(|it| is_due && !has(it, leaf) && is_chosen(schema, it, leaf));
                calls.extend(parent.map(|parent| DefaultCall { handler, parent, leaf }));
            }
        }
        calls
    }

    /// The instances of `node` that change.
    fn edits_of(
        &self,
        member: &Member,
        node: Node<'_>,
        before: &Tree,
        after: &Tree,
    ) -> Vec<NodeEdit> {
        if node.id() == NodeId::ROOT {
            return vec![NodeEdit::root(before, after)];
        }
        let mut handlers = NodeHandlers::default();
        handlers.insert(node, (0, Scope::Subtree));
        let schema = self.transaction.schema();
        let router = Router {
            schema,
            handlers: &handlers,
            routing: Routing::Hooks,
            visibility: &member.provider.authority.access_in(schema).visibility,
            adjustments: &self.adjustments,
        };
        router.calls(before, after).into_iter().map(|call| call.edit).collect()
    }
}

/// The nearest ancestor with an existence of its own, and the non-presence containers below it.
fn owner_of(leaf: Node<'_>) -> (Node<'_>, Vec<NodeId>) {
    let mut way = Vec::new();
    let mut above = leaf.data_parent();
    while let Some(node) = above.filter(|it| it.kind() == NodeKind::Container && !it.is_presence())
    {
        way.insert(0, node.id());
        above = node.data_parent();
    }
    (above.unwrap_or(leaf.schema().root()), way)
}

/// Goes down through non-presence containers, which are there even when the tree lacks them.
fn parent_in(schema: &Schema, owner: &Cursor, way: &[NodeId]) -> Option<Cursor> {
    way.iter().try_fold(owner.clone(), |parent, &id| {
        let implied =
            || is_chosen(schema, &parent, id).then(|| parent.adopt(Step::new(id), Tree::new()));
        parent.child(id).or_else(implied)
    })
}

fn has(parent: &Cursor, child: NodeId) -> bool {
    parent.node().child(child).is_some()
}

/// Whether `child` is in no case, or in one that `parent` has data of.
fn is_chosen(schema: &Schema, parent: &Cursor, child: NodeId) -> bool {
    let innermost = schema.node(child).cases().next();
    innermost.is_none_or(|(_, case)| case.data_children().any(|it| has(parent, it.id())))
}

fn path_of(schema: &Schema, call: &DefaultCall, value: Value) -> Path {
    call.parent.path().join(match schema.node(call.leaf).kind() {
        NodeKind::LeafList => Step::entry(call.leaf, value),
        _ => Step::new(call.leaf),
    })
}
