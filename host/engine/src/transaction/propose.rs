//! The first stage: set hooks, validation, post-set hooks, and the same for all that they add.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use wasil_data::{ErrorTag, Node, Path, RequestResult, RpcError, Tree};
use wasil_instrumentation::{Datastore, EditCall, Editor, NodeEdit, NodeHook, Phase};
use wasil_yang::NodeId;

use super::plan::HandlersOf;
use super::run::{SettleWhens, TransactionRun};

/// One step of the proposed tree: the client's edit, or what one batch of hooks added.
#[derive(Clone)]
struct ProposalStep {
    before: Tree,
    after: Tree,
    /// The hooks that led to it, each by its member and node. Empty for the client's edit.
    causes: Vec<(usize, NodeId)>,
}

#[derive(Clone, Copy)]
enum HookMoment {
    Set,
    PostSet,
}

/// What each member has validated of each node.
type Validated = FxHashMap<(usize, Path), Option<Node>>;

impl TransactionRun {
    /// Runs the whole stage. The proposed tree is then final.
    pub async fn propose(&mut self, settle: &SettleWhens<'_>) -> RequestResult {
        self.enlist().await?;
        let base = self.transaction.current_tree().clone();
        self.add_dynamic_defaults(&base, settle).await?;
        if !self.consults_plugins() {
            return Ok(());
        }
        let after = self.transaction.proposed_tree();
        let edit = ProposalStep { before: base, after, causes: Vec::new() };

        // The client's edits are validated before any that were added, as the manual has it.
        let mut added = self.call_set_hooks(&edit, settle).await?;
        let plan = match added.is_empty() {
            true => self.planned(),
            false => self.plan_where(|_, call| edit.reaches(&call.edit)),
        };
        self.run_phase(Phase::Validate, &plan).await?;
        added.extend(self.call_hooks(HookMoment::PostSet, &edit, settle).await?);

        let (mut validated, mut plan) = (Validated::default(), plan);
        while !added.is_empty() {
            for delivery in plan.iter().flatten() {
                let calls = delivery.batch.calls.iter();
                validated.extend(calls.map(|it| ((delivery.member, it.edit.path()), proposed(it))));
            }
            plan = self.plan_where(|member, call| {
                validated.get(&(member, call.edit.path())) != Some(&proposed(call))
            });
            self.run_phase(Phase::Validate, &plan).await?;
            for addition in std::mem::take(&mut added) {
                added.extend(self.call_hooks(HookMoment::PostSet, &addition, settle).await?);
            }
        }
        Ok(())
    }

    async fn call_set_hooks(
        &mut self,
        cause: &ProposalStep,
        settle: &SettleWhens<'_>,
    ) -> RequestResult<Vec<ProposalStep>> {
        self.rank(&cause.before, &cause.after).await?;
        self.call_hooks(HookMoment::Set, cause, settle).await
    }

    /// Returns what the hooks added, with what set hooks added to that in turn.
    async fn call_hooks(
        &mut self,
        moment: HookMoment,
        cause: &ProposalStep,
        settle: &SettleWhens<'_>,
    ) -> RequestResult<Vec<ProposalStep>> {
        let role: HandlersOf = match moment {
            HookMoment::Set => |it| &it.set_hooks,
            HookMoment::PostSet => |it| &it.post_set_hooks,
        };
        let mut additions = Vec::new();
        for index in 0..self.members.len() {
            let calls = self.hook_calls(&self.members[index], role, &cause.before, &cause.after);
            for (node, calls) in self.by_node(calls) {
                // So a hook on a list can add entries to that list.
                if cause.causes.last() == Some(&(index, node)) {
                    continue;
                }
                let before = self.transaction.proposed_tree();
                if !self.call_hook(moment, index, calls).await? {
                    continue;
                }
                let causes = [cause.causes.as_slice(), &[(index, node)]].concat();
                self.check_depth(&causes)?;
                self.take_in(index, &before, settle).await?;
                self.add_dynamic_defaults(&before, settle).await?;
                let addition =
                    ProposalStep { before, after: self.transaction.proposed_tree(), causes };
                let further = Box::pin(self.call_set_hooks(&addition, settle)).await?;
                additions.push(addition);
                additions.extend(further);
            }
        }
        Ok(additions)
    }

    /// Returns whether the hook changed the proposed tree.
    async fn call_hook(
        &mut self,
        moment: HookMoment,
        index: usize,
        calls: Vec<EditCall>,
    ) -> RequestResult<bool> {
        let (member, before) = (&self.members[index], self.transaction.proposed_tree());
        let editor = Editor::new(self.transaction.clone(), Arc::clone(&member.provider.authority));
        let (hook, name) = match moment {
            HookMoment::Set => (NodeHook::Set(editor.clone()), "a set hook"),
            HookMoment::PostSet => (NodeHook::PostSet(editor.clone()), "a post-set hook"),
        };
        let batch = self.batch(calls);
        let result = async { member.calls()?.node_hook(hook, batch.clone()).await }.await;
        let silent = editor.close();
        if let Err(fault) = result {
            self.judge_batch(member, &batch, fault, name)?;
        }
        // A commit could not tell which of the candidate's changes were meant to be silent.
        if self.transaction.target() == Datastore::Running {
            let (schema, base) = (self.transaction.schema(), self.transaction.current_tree());
            silent.iter().for_each(|effect| self.adjustments.silence(schema, base, effect));
        }
        Ok(self.transaction.proposed_tree() != before)
    }

    fn by_node(&self, mut calls: Vec<EditCall>) -> Vec<(NodeId, Vec<EditCall>)> {
        calls.sort_by_key(|call| self.transaction.schema().node(call.edit.id()).order());
        let groups = calls.into_iter().chunk_by(|call| call.edit.id());
        groups.into_iter().map(|(node, calls)| (node, calls.collect())).collect()
    }

    fn check_depth(&self, causes: &[(usize, NodeId)]) -> Result<(), RpcError> {
        let limit = self.shared.config.limits.hook_depth;
        if causes.len() <= limit {
            return Ok(());
        }
        let name = |&(member, node): &(usize, NodeId)| {
            let path = self.transaction.schema().node(node).path();
            format!("{} on {path}", self.members[member].provider.title())
        };
        let hooks = causes.iter().unique().map(name).join(", ");
        let message =
            format!("hooks kept calling each other, past the limit of {limit} deep: {hooks}");
        Err(RpcError::new(ErrorTag::ResourceDenied, message).with_app_tag("hook-depth"))
    }
}

impl ProposalStep {
    /// Whether this step changed the node that `edit` is about.
    fn reaches(&self, edit: &NodeEdit) -> bool {
        let path = edit.path();
        edit.is_moved() || self.before.get(&path) != self.after.get(&path)
    }
}

fn proposed(call: &EditCall) -> Option<Node> {
    call.edit.proposed().map(|cursor| cursor.node().clone())
}
