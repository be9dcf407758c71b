//! `commit`, and the confirmed commit (RFC 6241 section 8.4).
//!
//! Nothing is saved until the confirmation, so a crash boots into the configuration before it.

use std::sync::Arc;
use std::time::Duration;

use tokio_util::sync::{CancellationToken, DropGuard};
use wasil_data::{ErrorTag, RpcError, Tree};

use super::{Validity, Writer};
use crate::locks::protocol;
use crate::sil::Purpose;
use crate::{Actor, ConfirmEvent, Datastore, Outcome, ServerEvent, Session, SessionInfo};

#[derive(Clone, Debug, Default)]
pub struct Commit {
    pub confirmed: Option<Confirmed>,
    /// The `persist` of the confirmed commit that this one confirms or extends.
    pub persist_id: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Confirmed {
    pub timeout: Duration,
    /// With this, it outlives its session, and any session that knows it may confirm.
    pub persist: Option<String>,
}

pub(crate) struct Pending {
    /// Running before the first of the confirmed commits in a row, and what is known of it.
    pub before: Tree,
    pub validity: Validity,
    session: Arc<SessionInfo>,
    persist: Option<String>,
    _timer: DropGuard,
}

impl Session {
    pub async fn commit(&self, request: Commit) -> Outcome {
        self.engine().require(Datastore::Candidate)?;
        let session = Arc::clone(self.info());
        self.write(|mut writer, _| async move { writer.commit(session, request).await }).await
    }

    pub async fn cancel_commit(&self, persist_id: Option<String>) -> Outcome {
        self.write(|mut writer, actor| async move {
            writer.check_entitled(&actor, persist_id.as_deref())?;
            if writer.ledger.pending.is_none() {
                return Err(protocol(ErrorTag::OperationFailed, NOT_PENDING).into());
            }
            writer.revert(actor, ConfirmEvent::Cancel).await;
            Ok(())
        })
        .await
    }
}

const NOT_PENDING: &str = "no confirmed commit is pending";

impl Writer {
    async fn commit(&mut self, session: Arc<SessionInfo>, request: Commit) -> Outcome {
        let actor = Actor::Session(Arc::clone(&session));
        for datastore in [Datastore::Running, Datastore::Candidate] {
            self.engine.locks.lock().check_global(datastore, Some(session.id))?;
        }
        self.check_entitled(&actor, request.persist_id.as_deref())?;
        let before = (self.snapshot().running.clone(), self.ledger.validity.clone());
        self.commit_candidate(actor.clone(), request.confirmed.is_none()).await?;

        let earlier = self.set_pending(None);
        let event = match (&earlier, &request.confirmed) {
            (None, None) => return Ok(()),
            (Some(_), None) => ConfirmEvent::Complete,
            (None, Some(confirmed)) => ConfirmEvent::Start(confirmed.timeout),
            (Some(_), Some(confirmed)) => ConfirmEvent::Extend(confirmed.timeout),
        };
        self.engine.emit(ServerEvent::ConfirmedCommit { by: actor, event });
        if let Some(Confirmed { timeout, persist }) = request.confirmed {
            let (before, validity) = earlier.map_or(before, |it| (it.before, it.validity));
            // A follow-up that names a persistent commit keeps it so.
            let (persist, _timer) = (persist.or(request.persist_id), self.start_timer(timeout));
            self.set_pending(Some(Pending { before, validity, session, persist, _timer }));
            self.revert_if_abandoned().await;
        }
        Ok(())
    }

    fn set_pending(&mut self, pending: Option<Pending>) -> Option<Pending> {
        let bound = pending.as_ref().filter(|pending| pending.persist.is_none());
        self.engine.locks.lock().confirming = bound.map(|pending| pending.session.id);
        std::mem::replace(&mut self.ledger.pending, pending)
    }

    fn start_timer(&self, timeout: Duration) -> DropGuard {
        let (engine, stopped) = (self.engine.downgrade(), CancellationToken::new());
        let guard = stopped.clone().drop_guard();
        tokio::spawn(async move {
            stopped.run_until_cancelled(tokio::time::sleep(timeout)).await?;
            let mut writer = engine.upgrade()?.writer().await.ok()?;
            if !stopped.is_cancelled() {
                writer.revert(Actor::Server, ConfirmEvent::Timeout).await;
            }
            Some(())
        });
        guard
    }

    /// Whether `actor` may confirm, extend or cancel what is pending.
    fn check_entitled(&self, actor: &Actor, persist_id: Option<&str>) -> Result<(), RpcError> {
        let mismatch = |message: &str| {
            Err(protocol(ErrorTag::InvalidValue, message).with_info("bad-element", "persist-id"))
        };
        match (self.ledger.pending.as_ref().map(|it| it.persist.as_deref()), persist_id) {
            (None, Some(_)) => mismatch(NOT_PENDING),
            (Some(persist), Some(given)) if persist != Some(given) => {
                mismatch("the persist-id is not that of the pending confirmed commit")
            }
            (Some(Some(_)), None) => {
                let message = "a persistent confirmed commit is pending: give its persist-id";
                Err(protocol(ErrorTag::InUse, message))
            }
            (Some(None), None) => self.check_not_pending_for(actor),
            _ => Ok(()),
        }
    }

    /// The session other than `actor` whose confirmed commit is pending.
    pub(super) fn pending_of_another(&self, actor: &Actor) -> Option<u32> {
        let owner = self.ledger.pending.as_ref()?.session.id;
        (actor.session_id() != Some(owner)).then_some(owner)
    }

    /// Others' changes to running would be acknowledged, and then lost in the revert.
    pub(super) fn check_not_pending_for(&self, actor: &Actor) -> Result<(), RpcError> {
        self.pending_of_another(actor).map_or(Ok(()), |owner| Err(outstanding(owner)))
    }

    pub(crate) fn check_not_pending(&self) -> Result<(), RpcError> {
        self.check_not_pending_for(&Actor::Server)
    }

    pub(super) async fn revert_if_abandoned(&mut self) {
        let pending = self.ledger.pending.as_ref();
        if let Some(pending) = pending.filter(|it| it.persist.is_none() && it.session.has_ended()) {
            self.revert(Actor::Session(Arc::clone(&pending.session)), ConfirmEvent::Cancel).await;
        }
    }

    /// Puts back the configuration before the pending confirmed commit, whatever plugins say.
    pub(super) async fn revert(&mut self, by: Actor, event: ConfirmEvent) {
        let Some(Pending { before, validity, .. }) = self.set_pending(None) else { return };
        tracing::warn!("reverting a confirmed commit that was not confirmed");
        let mut run = self.begin(Datastore::Running, Purpose::Forced, by.clone(), before.clone());
        let outcome = run.run_through().await;
        self.publish_running(by.clone(), Vec::new(), before, validity);
        self.engine.emit(ServerEvent::ConfirmedCommit { by, event });
        let _ = run.finish(outcome).await;
    }
}

fn outstanding(session: u32) -> RpcError {
    protocol(ErrorTag::InUse, format!("a confirmed commit by session {session} is pending"))
        .with_app_tag("outstanding-confirmed-commit")
}
