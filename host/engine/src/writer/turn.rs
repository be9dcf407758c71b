//! One turn as the writer, and the checks that every write begins with.

use std::ops::ControlFlow;
use std::sync::Arc;

use tokio::sync::OwnedMutexGuard;
use wasil_data::{Diff, Edit, ErrorTag, RequestResult, RpcError, Tree};
use wasil_datastore::Validity;
use wasil_instrumentation::accounts::Turn;
use wasil_instrumentation::{Actor, Datastore, Proposal, Purpose, SessionInfo};

use super::requester::Requester;
use super::state::WriterState;
use crate::shared::Shared;
use crate::snapshot::ServerSnapshot;
use crate::transaction::TransactionRun;

/// The sole right to change datastores, locks and modules, for one requester.
pub struct Writer {
    pub(crate) shared: Arc<Shared>,
    pub(crate) requester: Requester,
    pub(crate) state: OwnedMutexGuard<WriterState>,
    pub(super) turn: Turn,
}

impl Drop for Writer {
    fn drop(&mut self) {
        // A confirmed commit is not saved, and so stays in doubt while it is pending.
        if self.state.pending().is_none() {
            self.shared.doubts.clear_unsaved();
        }
    }
}

/// What a request has made of its target, before `when` and plugins have their say.
pub struct EditedTree {
    pub tree: Tree,
    /// The edit that made it, if there was one.
    pub edit: Option<Edit>,
    /// The comment for the commit, if the target is one that has commits.
    pub comment: Option<String>,
}

impl From<Tree> for EditedTree {
    fn from(tree: Tree) -> Self {
        Self { tree, edit: None, comment: None }
    }
}

impl Writer {
    pub fn snapshot(&self) -> Arc<ServerSnapshot> {
        self.shared.snapshot()
    }

    /// Does work that has no effect but its result, at the requester's cost.
    pub fn compute<T>(&self, work: impl FnOnce() -> T) -> Result<T, RpcError> {
        let (job, snapshot) = (&self.requester.job, self.snapshot());
        let Actor::Plugin(name) = self.actor() else { return job.compute_here(work) };
        let provider = snapshot.routes.providers().iter().find(|it| it.name() == &**name);
        let Some(provider) = provider else { return job.compute_here(work) };
        let (title, limit) = (provider.title(), provider.grants().check_deadline);
        let too_slow = move || {
            RpcError::resource_denied(format!(
                "checking the edit of {title} takes longer than the limit check-deadline, {limit:?}"
            ))
        };
        job.compute_within(limit, too_slow, work)
    }

    pub(crate) fn actor(&self) -> &Actor {
        &self.requester.actor
    }

    /// The requester's session, for what only a session can do.
    pub(super) fn session(&self) -> Result<Arc<SessionInfo>, RpcError> {
        self.actor()
            .session()
            .cloned()
            .ok_or_else(|| RpcError::operation_failed("this takes a session"))
    }

    /// A transaction from what `target` holds now to `proposed`.
    pub(super) fn begin(
        &self,
        target: Datastore,
        purpose: Purpose,
        proposed: Tree,
    ) -> TransactionRun {
        let (actor, current) = (self.actor().clone(), self.snapshot().data(target));
        TransactionRun::new(&self.shared, Proposal { target, purpose, actor, current, proposed })
            .paid_by(self.requester.job.account())
    }

    /// Refuses a write that a lock or a confirmed commit stands in the way of.
    pub fn check_writable(&self, target: Datastore) -> Result<(), RpcError> {
        self.snapshot().locks.check_global(target, self.actor().session_id())?;
        match target {
            Datastore::Running => self.check_no_other_pending(),
            _ => Ok(()),
        }
    }

    /// Refuses an edit that names what the requester may neither see nor write.
    pub fn check_edit(&self, edit: &Edit) -> Result<(), RpcError> {
        let running = self.snapshot().data(Datastore::Running);
        self.requester.rules.as_ref().map_or(Ok(()), |rules| rules.check_edit(&running, edit))
    }

    pub(super) fn check_access(&self, before: &Tree, after: &Tree) -> Result<(), RpcError> {
        let running = self.snapshot().data(Datastore::Running);
        self.requester.rules.as_ref().map_or(Ok(()), |it| it.check_change(&running, before, after))
    }

    pub(super) fn check_partial_locks(&self, tree: &Tree) -> Result<(), RpcError> {
        let snapshot = self.snapshot();
        let change = Diff::new(&snapshot.running, tree);
        snapshot.locks.partial.check(&snapshot.schema, &change, self.actor().session_id())
    }

    /// Checks YANG's constraints, for what differs from running.
    pub(super) fn check_constraints(&self, tree: &Tree) -> RequestResult<Validity> {
        let snapshot = self.snapshot();
        self.compute(|| snapshot.check(&snapshot.validity, tree))?
    }

    /// While memory is short, refuses a change that makes a datastore grow. Many small edits would
    /// otherwise do what one large edit may not.
    pub(super) fn check_room(&self, before: &Tree, after: &Tree) -> Result<(), RpcError> {
        const SMALL_VALUE: usize = 256;
        let grows = || {
            let growth = Diff::new(before, after).walk(|_, change| {
                let Some(new) = &change.new else { return ControlFlow::Continue(false) };
                let is_large = new.as_any().is_some()
                    || new.value().is_some_and(|it| it.text().len() > SMALL_VALUE);
                if change.old.is_none() || is_large {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(true)
                }
            });
            growth.is_break()
        };
        if self.requester.job.account().is_short_of_memory() && grows() {
            let message = "the server is short of memory, so the configuration cannot grow: delete some of it";
            return Err(RpcError::resource_denied(message));
        }
        Ok(())
    }

    /// The session other than the requester's whose confirmed commit is pending.
    pub(super) fn pending_of_another(&self) -> Option<u32> {
        let owner = self.state.pending()?.session.id;
        (self.actor().session_id() != Some(owner)).then_some(owner)
    }

    /// Others' changes to running would be acknowledged, and then lost in the revert.
    pub(super) fn check_no_other_pending(&self) -> Result<(), RpcError> {
        self.pending_of_another().map_or(Ok(()), |owner| Err(outstanding_commit(owner)))
    }

    pub(crate) fn check_nothing_pending(&self) -> Result<(), RpcError> {
        self.state.pending().map_or(Ok(()), |pending| Err(outstanding_commit(pending.session.id)))
    }
}

fn outstanding_commit(session: u32) -> RpcError {
    RpcError::protocol(
        ErrorTag::InUse,
        format!("a confirmed commit by session {session} is pending"),
    )
    .with_app_tag("outstanding-confirmed-commit")
}
