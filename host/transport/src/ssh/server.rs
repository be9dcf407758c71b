//! The SSH port: accepts connections, within the limits on those not yet logged in.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use russh::{SshId, server};
use socket2::SockRef;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use super::ending::{self, Stage};
use super::login::{Login, Shared};
use super::{Endpoint, HostKeys, IDENTIFICATION, Users, algorithms, tcp};
use crate::{ACCEPT_PAUSE, Service};

/// The limits on logging in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LoginLimits {
    /// Wrong passwords after which a connection is closed.
    pub max_failures: usize,
    /// How long the answer to a wrong password takes.
    pub failure_delay: Duration,
    /// Connections that have not logged in yet. A further one closes the oldest, so that idle strangers cannot keep users out.
    pub max_pending: usize,
    /// The time from connecting to having logged in.
    pub timeout: Duration,
    /// Connections in all.
    pub max_connections: usize,
}

impl Default for LoginLimits {
    fn default() -> Self {
        Self {
            max_failures: 6,
            failure_delay: Duration::from_secs(1),
            max_pending: 128,
            timeout: Duration::from_secs(60),
            max_connections: 4096,
        }
    }
}

/// The server's end of SSH.
pub struct Listener {
    socket: TcpListener,
    config: Arc<server::Config>,
    users: Users,
    limits: LoginLimits,
}

impl Listener {
    /// Listens on `endpoint`. It must be called on a runtime.
    pub fn bind(
        endpoint: Endpoint,
        keys: HostKeys,
        users: Users,
        limits: LoginLimits,
    ) -> io::Result<Self> {
        let config = server::Config {
            server_id: SshId::Standard(IDENTIFICATION.into()),
            keys: keys.0,
            preferred: algorithms(),
            // `Login` counts and delays failures itself, so that trying an agent's keys in turn is not slow.
            auth_rejection_time: Duration::ZERO,
            max_auth_attempts: 0,
            // A subscriber may be idle for months.
            inactivity_timeout: None,
            event_buffer_size: 16,
            // This many packets are decrypted before other connections get a turn.
            channel_buffer_size: 4,
            ..server::Config::default()
        };
        Ok(Self { socket: endpoint.listen()?, config: Arc::new(config), users, limits })
    }

    /// The address listened on, which tells the port when 0 was asked for.
    pub fn local_addr(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    /// Hands every `netconf` channel to `service`, until this future is dropped.
    pub async fn run(self, service: Arc<dyn Service>) {
        let slots =
            Arc::new(Semaphore::new(self.limits.max_connections.min(Semaphore::MAX_PERMITS)));
        let shared = Arc::new(Shared::new(self.users, self.limits, service));
        let mut lobby = Lobby { waiting: VecDeque::new(), capacity: self.limits.max_pending };
        loop {
            let (stream, address) = match self.socket.accept().await {
                Ok(accepted) => accepted,
                Err(error) => {
                    tracing::warn!("cannot accept an SSH connection: {error}");
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                    continue;
                }
            };
            let Ok(slot) = slots.clone().try_acquire_owned() else {
                let why =
                    format!("the limit of {} connections is reached", self.limits.max_connections);
                tracing::warn!("refusing the connection from {address}: {why}");
                // RFC 4253 section 4.2 allows lines of text before the version, and `ssh -v` shows them.
                let _ = SockRef::from(&stream).send(format!("wasil: {why}\r\n").as_bytes());
                continue;
            };
            let (config, shared, ticket) = (self.config.clone(), shared.clone(), lobby.admit());
            tokio::spawn(async move {
                converse(stream, address, config, shared, ticket).await;
                drop(slot);
            });
        }
    }
}

/// The connections that have not logged in, oldest first.
struct Lobby {
    waiting: VecDeque<Ticket>,
    capacity: usize,
}

#[derive(Clone, Default)]
struct Ticket {
    /// The connection has logged in, or ended.
    left: CancellationToken,
    evicted: CancellationToken,
}

impl Lobby {
    fn admit(&mut self) -> Ticket {
        self.waiting.retain(|ticket| !ticket.left.is_cancelled());
        if self.waiting.len() >= self.capacity
            && let Some(oldest) = self.waiting.pop_front()
        {
            oldest.evicted.cancel();
        }
        let ticket = Ticket::default();
        self.waiting.push_back(ticket.clone());
        ticket
    }
}

async fn converse(
    stream: TcpStream,
    address: SocketAddr,
    config: Arc<server::Config>,
    shared: Arc<Shared>,
    ticket: Ticket,
) {
    let LoginLimits { timeout, max_pending, .. } = shared.limits;
    let address = SocketAddr::new(address.ip().to_canonical(), address.port());
    let login = Login::new(shared, address, ticket.left.clone());
    let conversation = async {
        let identified = async {
            tcp::configure(&stream)?;
            server::start_stream(config, stream, login).await
        };
        match identified.await {
            Ok((_, session)) => {
                let outcome = session.await;
                (
                    if ticket.left.is_cancelled() { Stage::LoggedIn } else { Stage::Identified },
                    outcome,
                )
            }
            Err(error) => (Stage::Connected, Err(error)),
        }
    };
    let turned_away = async {
        tokio::select! {
            biased;
            () = ticket.left.cancelled() => std::future::pending().await,
            () = ticket.evicted.cancelled() => format!("it is the oldest of {max_pending} that have not logged in"),
            () = tokio::time::sleep(timeout) => format!("it did not log in within {timeout:?}"),
        }
    };
    tokio::select! {
        (stage, outcome) = conversation => ending::log(address, stage, outcome),
        why = turned_away => tracing::info!("closing the connection from {address}: {why}"),
    }
    ticket.left.cancel();
}
