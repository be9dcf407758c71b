//! A principal that has a lifetime, and so can hold locks.

use std::ops::Deref;
use std::sync::Arc;

use wasil_data::{ErrorTag, Path, RequestResult, RpcError};
use wasil_datastore::{Event, SessionEnd};
use wasil_instrumentation::Datastore;
use wasil_instrumentation::accounts::{Job, MemoryUse, Reservation};
use wasil_yang::Schema;

use crate::principal::{Login, Principal};
use crate::select::Select;
use crate::service::Service;

/// What an idle session and its connection's buffers may come to.
const SESSION_MEMORY: usize = 64 << 10;

/// A session of any protocol. Dropping it frees its locks, as for a lost connection.
pub struct Session {
    principal: Principal,
    _memory: Reservation,
}

/// A partial lock that was granted.
pub struct LockedNodes {
    pub id: u32,
    pub schema: Arc<Schema>,
    pub nodes: Vec<Path>,
    /// The job that `nodes` are charged to.
    pub job: Job,
}

impl Service {
    pub async fn open_session(&self, login: Login) -> Result<Session, RpcError> {
        let (account, is_superuser) =
            (self.account_of(&login.user), self.access.is_superuser(&login.user));
        let _memory = account.reserve(MemoryUse::Promised, SESSION_MEMORY)?;
        if !is_superuser {
            // Every login is logged, so one who logs in without pause has to wait.
            account.wait_to_log().await;
        }
        let identity = self.identify(login).await;
        let session = {
            let mut sessions = self.sessions.lock();
            sessions.check_room(&identity.user, is_superuser, self.config.max_sessions)?;
            sessions.open(identity)
        };
        self.engine.emit(Event::SessionStart(Arc::clone(&session)));
        Ok(Session { principal: Principal::new(self, session), _memory })
    }
}

impl Principal {
    /// When this returns, the other session's unconfirmed commit has been reverted.
    pub async fn kill_session(&self, id: u32) -> RequestResult {
        self.authorize_rpc("ietf-netconf", "kill-session")?;
        if id == self.info().id {
            let message = "a session cannot kill itself: use close-session";
            return Err(RpcError::protocol(ErrorTag::InvalidValue, message).into());
        }
        if let Some(undoing) =
            self.service.end_session(id, SessionEnd::Killed { by: self.info().id })?
        {
            let _ = undoing.await;
        }
        Ok(())
    }
}

impl Session {
    /// Completes when the session has ended: by `kill-session`, say, or at shutdown.
    pub async fn killed(&self) {
        self.info().ended.cancelled().await;
    }

    /// Ends the session. When this returns, its unconfirmed commit has been reverted.
    pub async fn close(&self, reason: SessionEnd) {
        if let Ok(Some(undoing)) = self.service.end_session(self.info().id, reason) {
            let _ = undoing.await;
        }
    }

    pub async fn lock(&self, target: Datastore) -> RequestResult {
        self.authorize_rpc("ietf-netconf", "lock")?;
        self.service.config.engine.require(target)?;
        self.write(move |writer| async move { Ok(writer.lock(target)?) }).await
    }

    pub async fn unlock(&self, target: Datastore) -> RequestResult {
        self.authorize_rpc("ietf-netconf", "unlock")?;
        self.service.config.engine.require(target)?;
        self.write(move |writer| async move { Ok(writer.unlock(target)?) }).await
    }

    /// Locks the subtrees of running that some XPaths select, as far as this user may read them.
    pub async fn partial_lock(&self, selects: &[Select]) -> RequestResult<LockedNodes> {
        self.authorize_rpc("ietf-netconf-partial-lock", "partial-lock")?;
        let (snapshot, job) = (self.service.snapshot(), self.new_job());
        let nodes = job.compute(|| self.nodes_selected_by(&snapshot, selects)).await??;
        let texts = selects.iter().filter_map(|it| match it {
            Select::XPath { select, .. } => Some(select.trim().to_owned()),
            _ => None,
        });
        let texts = texts.collect();
        let locked =
            self.write(|writer| async move { Ok((writer.lock_partially(texts, &nodes)?, nodes)) });
        let (id, nodes) = locked.await?;
        Ok(LockedNodes { id, schema: Arc::clone(&snapshot.schema), nodes, job })
    }

    pub async fn partial_unlock(&self, id: u32) -> RequestResult {
        self.authorize_rpc("ietf-netconf-partial-lock", "partial-unlock")?;
        self.write(move |writer| async move { Ok(writer.unlock_partially(id)?) }).await
    }
}

impl Deref for Session {
    type Target = Principal;

    fn deref(&self) -> &Principal {
        &self.principal
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // It has usually been closed already.
        let _ = self.service.end_session(self.info().id, SessionEnd::Dropped);
    }
}
