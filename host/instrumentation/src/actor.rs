//! On whose behalf something is done.

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::time::SystemTime;

use tokio_util::sync::CancellationToken;

/// Who caused something.
#[derive(Clone, Debug)]
pub enum Actor {
    Server,
    Session(Arc<SessionInfo>),
    /// A plugin or sub-agent, by an edit that it submitted.
    Plugin(Arc<str>),
}

impl Actor {
    pub fn session(&self) -> Option<&Arc<SessionInfo>> {
        match self {
            Self::Session(session) => Some(session),
            _ => None,
        }
    }

    pub fn session_id(&self) -> Option<u32> {
        self.session().map(|session| session.id)
    }
}

/// How a user reached the server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Ssh,
    /// The local socket.
    Local,
}

/// A user who has logged in.
#[derive(Debug)]
pub struct SessionInfo {
    /// The session's id. It is 0 for a request that is part of no session, as in RFC 6470.
    pub id: u32,
    pub user: String,
    pub source_host: Option<IpAddr>,
    pub transport: Transport,
    pub login_time: SystemTime,
    /// The NACM groups that a system plugin supplied.
    pub groups: Vec<String>,
    pub counters: Counters,
    /// This is cancelled when the session ends, however it does.
    pub ended: CancellationToken,
}

/// RFC 6022's `common-counters`.
#[derive(Debug, Default)]
pub struct Counters {
    pub in_rpcs: AtomicU32,
    pub in_bad_rpcs: AtomicU32,
    pub out_rpc_errors: AtomicU32,
    pub out_notifications: AtomicU32,
}

impl SessionInfo {
    /// A session that begins now, and has no supplied groups.
    pub fn new(id: u32, user: String, source_host: Option<IpAddr>) -> Self {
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
