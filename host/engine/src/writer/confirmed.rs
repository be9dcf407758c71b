//! `commit`, and the confirmed commit (RFC 6241 section 8.4).
//!
//! Nothing is saved until the confirmation, so a crash boots into the configuration before it.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;
use wasil_data::{ErrorTag, RequestResult, RpcError};
use wasil_datastore::{ConfirmEvent, Event};
use wasil_instrumentation::{Actor, Datastore, Proposal, Purpose};

use super::publish::CommitDraft;
use super::state::PendingCommit;
use super::turn::Writer;
use crate::transaction::TransactionRun;

/// The parameters of `commit`.
#[derive(Clone, Debug, Default)]
pub struct CommitOptions {
    pub confirmed: Option<Confirmed>,
    /// The `persist` of the confirmed commit that this one confirms or extends.
    pub persist_id: Option<String>,
    pub comment: Option<String>,
}

/// The terms of a commit that is reverted unless another confirms it.
#[derive(Clone, Debug)]
pub struct Confirmed {
    pub timeout: Duration,
    /// With this, it outlives its session, and any session that knows it may confirm.
    pub persist: Option<String>,
}

const NOT_PENDING: &str = "no confirmed commit is pending";

impl Writer {
    pub async fn commit(&mut self, options: CommitOptions) -> RequestResult {
        let outcome = self.commit_or_confirm(options).await;
        self.log_failure(&outcome);
        outcome
    }

    async fn commit_or_confirm(&mut self, options: CommitOptions) -> RequestResult {
        let CommitOptions { confirmed, persist_id, comment } = options;
        let (session, old) = (self.session()?, self.snapshot());
        for datastore in [Datastore::Running, Datastore::Candidate] {
            old.locks.check_global(datastore, Some(session.id))?;
        }
        self.check_entitled(persist_id.as_deref())?;
        self.commit_candidate(confirmed.is_none(), comment).await?;

        let earlier = self.state.set_pending(None);
        let event = match (&earlier, &confirmed) {
            (None, None) => return Ok(()),
            (Some(_), None) => ConfirmEvent::Complete,
            (None, Some(confirmed)) => ConfirmEvent::Start(confirmed.timeout),
            (Some(_), Some(confirmed)) => ConfirmEvent::Extend(confirmed.timeout),
        };
        self.shared.emit(Event::ConfirmedCommit { by: self.actor().clone(), event });
        if let Some(Confirmed { timeout, persist }) = confirmed {
            let first = || (old.running.clone(), old.validity.clone());
            let (before, validity) = earlier.map_or_else(first, |it| (it.before, it.validity));
            // A follow-up that names a persistent commit keeps it so.
            let (persist, deadline) = (persist.or(persist_id), Instant::now() + timeout);
            self.state.set_pending(Some(PendingCommit {
                before,
                validity,
                session,
                persist,
                deadline,
            }));
            self.revert_if_expired().await;
        }
        Ok(())
    }

    pub async fn cancel_commit(&mut self, persist_id: Option<&str>) -> Result<(), RpcError> {
        self.check_entitled(persist_id)?;
        if self.state.pending().is_none() {
            return Err(RpcError::protocol(ErrorTag::OperationFailed, NOT_PENDING));
        }
        self.revert(self.actor().clone(), ConfirmEvent::Cancel).await;
        Ok(())
    }

    /// Refuses a requester who may not confirm, extend or cancel what is pending.
    fn check_entitled(&self, persist_id: Option<&str>) -> Result<(), RpcError> {
        let mismatch = |message: &str| {
            Err(RpcError::protocol(ErrorTag::InvalidValue, message)
                .with_info("bad-element", "persist-id"))
        };
        match (self.state.pending().map(|it| it.persist.as_deref()), persist_id) {
            (None, Some(_)) => mismatch(NOT_PENDING),
            (Some(persist), Some(given)) if persist != Some(given) => {
                mismatch("the persist-id is not that of the pending confirmed commit")
            }
            (Some(Some(_)), None) => {
                let message = "a persistent confirmed commit is pending: give its persist-id";
                Err(RpcError::protocol(ErrorTag::InUse, message))
            }
            (Some(None), None) => self.check_no_other_pending(),
            _ => Ok(()),
        }
    }

    /// Reverts the pending commit if its time is up, or its session has ended.
    pub(super) async fn revert_if_expired(&mut self) {
        let Some(pending) = self.state.pending() else { return };
        if pending.persist.is_none() && pending.session.has_ended() {
            self.revert(Actor::Session(Arc::clone(&pending.session)), ConfirmEvent::Cancel).await;
        } else if pending.deadline <= Instant::now() {
            self.revert(Actor::Server, ConfirmEvent::Timeout).await;
        }
    }

    /// Puts back the configuration before the pending confirmed commit, whatever plugins say.
    pub(crate) async fn revert(&mut self, by: Actor, event: ConfirmEvent) {
        let Some(PendingCommit { before, validity, .. }) = self.state.set_pending(None) else {
            return;
        };
        tracing::warn!("reverting a confirmed commit that was not confirmed");
        let proposal = Proposal {
            target: Datastore::Running,
            purpose: Purpose::Forced,
            actor: by.clone(),
            current: self.snapshot().data(Datastore::Running),
            proposed: before,
        };
        let mut run = TransactionRun::new(&self.shared, proposal);
        let result = run.run_through().await;
        self.publish_running(validity, CommitDraft::of(&run));
        self.shared.emit(Event::ConfirmedCommit { by, event });
        let _ = run.finish(result).await;
    }
}
