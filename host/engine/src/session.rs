//! Sessions, whatever protocol they speak.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::time::SystemTime;

use tokio_util::sync::CancellationToken;
use wasil_data::{ErrorTag, ErrorType, RpcError};

use crate::{Engine, Outcome, ServerEvent};

/// A user whom a transport has authenticated.
#[derive(Clone, Debug)]
pub struct Login {
    pub user: String,
    pub source_host: Option<IpAddr>,
    pub transport: Transport,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Ssh,
    /// The local socket.
    Local,
}

#[derive(Debug)]
pub struct SessionInfo {
    pub id: u32,
    pub user: String,
    pub source_host: Option<IpAddr>,
    pub transport: Transport,
    pub login_time: SystemTime,
    /// The NACM groups that a system plugin supplied.
    pub groups: Vec<String>,
    pub counters: Counters,
    ended: CancellationToken,
}

/// RFC 6022's `common-counters`.
#[derive(Debug, Default)]
pub struct Counters {
    pub in_rpcs: AtomicU32,
    pub in_bad_rpcs: AtomicU32,
    pub out_rpc_errors: AtomicU32,
    pub out_notifications: AtomicU32,
}

/// RFC 6470's `termination-reason`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SessionEnd {
    Closed,
    Killed { by: u32 },
    Dropped,
    Timeout,
    BadHello,
    Other,
}

impl SessionInfo {
    /// A session of a server elsewhere, as a subsystem is told of it.
    pub fn relayed(id: u32, user: String, source_host: Option<IpAddr>) -> Self {
        Self {
            id,
            user,
            source_host,
            transport: if source_host.is_some() { Transport::Ssh } else { Transport::Local },
            login_time: SystemTime::now(),
            groups: Vec::new(),
            counters: Counters::default(),
            ended: CancellationToken::new(),
        }
    }

    pub fn has_ended(&self) -> bool {
        self.ended.is_cancelled()
    }
}

/// The open sessions.
#[derive(Default)]
pub(crate) struct Sessions {
    open: BTreeMap<u32, Arc<SessionInfo>>,
    last_id: u32,
}

impl Sessions {
    fn next_id(&mut self) -> u32 {
        loop {
            self.last_id = self.last_id.checked_add(1).unwrap_or(1);
            if !self.open.contains_key(&self.last_id) {
                return self.last_id;
            }
        }
    }
}

/// A user's way into the engine. Dropping it frees its locks, as for a lost connection.
pub struct Session {
    engine: Engine,
    info: Arc<SessionInfo>,
}

impl Engine {
    pub async fn open_session(&self, login: Login) -> Result<Session, RpcError> {
        let Login { user, source_host, transport } = login;
        let groups = self.supplied_groups(&user).await;
        let mut sessions = self.sessions.lock();
        let limit = self.config.limits.sessions;
        if sessions.open.len() >= limit {
            let message = format!("{limit} sessions are open, which is the limit");
            return Err(RpcError::new(ErrorTag::ResourceDenied, message));
        }
        let info = Arc::new(SessionInfo {
            id: sessions.next_id(),
            user,
            source_host,
            transport,
            login_time: SystemTime::now(),
            groups,
            counters: Counters::default(),
            ended: CancellationToken::new(),
        });
        sessions.open.insert(info.id, Arc::clone(&info));
        drop(sessions);
        self.emit(ServerEvent::SessionStart(Arc::clone(&info)));
        Ok(Session { engine: self.clone(), info })
    }

    /// The open sessions, by id.
    pub fn sessions(&self) -> Vec<Arc<SessionInfo>> {
        self.sessions.lock().open.values().cloned().collect()
    }

    /// Ends a session and frees its locks. None if it was not open; otherwise, whether it has left
    /// something for the next writer to undo.
    pub(crate) fn end_session(&self, id: u32, reason: SessionEnd) -> Option<bool> {
        let info = self.sessions.lock().open.remove(&id)?;
        info.ended.cancel();
        let left_work = self.locks.lock().release_all(id);
        self.emit(ServerEvent::SessionEnd(info, reason));
        Some(left_work)
    }
}

impl Session {
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    pub fn info(&self) -> &Arc<SessionInfo> {
        &self.info
    }

    /// Completes when the session has ended: by `kill-session`, say, or at shutdown.
    pub async fn killed(&self) {
        self.info.ended.cancelled().await;
    }

    /// Ends the session. When this returns, its unconfirmed commit has been reverted.
    pub async fn close(&self, reason: SessionEnd) {
        if self.engine.end_session(self.info.id, reason) == Some(true) {
            let _ = self.engine.tidy().await;
        }
    }

    pub async fn kill_session(&self, id: u32) -> Outcome {
        let refuse = |message: String| {
            Err(RpcError::invalid_value(message).with_type(ErrorType::Protocol).into())
        };
        if id == self.info.id {
            return refuse("a session cannot kill itself: use close-session".into());
        }
        match self.engine.end_session(id, SessionEnd::Killed { by: self.info.id }) {
            None => return refuse(format!("there is no session {id}")),
            Some(true) => drop(self.engine.tidy().await),
            Some(false) => {}
        }
        Ok(())
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if self.engine.end_session(self.info.id, SessionEnd::Dropped) == Some(true) {
            drop(self.engine.tidy());
        }
    }
}
