//! The SSH port: accepts connections, within the limits on those not yet logged in.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use russh::{SshId, server};
use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;

use super::login::{Login, Shared};
use super::{HostKeys, IDENTIFICATION, Users, algorithms};
use crate::{ACCEPT_PAUSE, Service};

/// Finds a peer that vanished without a word, and so frees its locks, in about two minutes.
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new()
    .with_time(Duration::from_secs(60))
    .with_interval(Duration::from_secs(15))
    .with_retries(4);

/// The limits on logging in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LoginLimits {
    /// Wrong passwords after which a connection is closed.
    pub max_failures: usize,
    /// How long the answer to a wrong password takes.
    pub failure_delay: Duration,
    /// Connections that have not logged in yet. Further ones are closed at once.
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
    /// Listens on `address`.
    pub async fn bind(
        address: SocketAddr,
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
            ..server::Config::default()
        };
        Ok(Self {
            socket: TcpListener::bind(address).await?,
            config: Arc::new(config),
            users,
            limits,
        })
    }

    /// The address listened on, which tells the port when 0 was asked for.
    pub fn local_addr(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    /// Hands every `netconf` channel to `service`, until this future is dropped.
    pub async fn run(self, service: Arc<dyn Service>) {
        let slots = |count: usize| Arc::new(Semaphore::new(count.min(Semaphore::MAX_PERMITS)));
        let (pending, connections) =
            (slots(self.limits.max_pending), slots(self.limits.max_connections));
        let shared = Arc::new(Shared::new(self.users, self.limits, service));
        let mut refusing = false;
        loop {
            let (stream, address) = match self.socket.accept().await {
                Ok(accepted) => accepted,
                Err(error) => {
                    tracing::warn!("cannot accept an SSH connection: {error}");
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                    continue;
                }
            };
            let refusal = match (
                pending.clone().try_acquire_owned(),
                connections.clone().try_acquire_owned(),
            ) {
                (Ok(pending), Ok(slot)) => {
                    refusing = false;
                    tokio::spawn(converse(
                        stream,
                        address,
                        self.config.clone(),
                        shared.clone(),
                        pending,
                        slot,
                    ));
                    continue;
                }
                (Err(_), _) => {
                    format!("{} connections are already logging in", self.limits.max_pending)
                }
                (_, Err(_)) => {
                    format!("the limit of {} connections is reached", self.limits.max_connections)
                }
            };
            // RFC 4253 4.2 allows lines of text before the version, and `ssh -v` shows them.
            let _ = SockRef::from(&stream).send(format!("wasil: {refusal}\r\n").as_bytes());
            if !std::mem::replace(&mut refusing, true) {
                tracing::warn!("refusing SSH connections, first from {address}: {refusal}");
            }
        }
    }
}

async fn converse(
    stream: TcpStream,
    address: SocketAddr,
    config: Arc<server::Config>,
    shared: Arc<Shared>,
    pending: OwnedSemaphorePermit,
    _slot: OwnedSemaphorePermit,
) {
    let (timeout, logged_in) = (shared.limits.timeout, CancellationToken::new());
    let login = Login::new(shared, address, logged_in.clone());
    let conversation = async {
        stream.set_nodelay(true)?;
        SockRef::from(&stream).set_tcp_keepalive(&KEEPALIVE)?;
        server::start_stream(config, stream, login).await?.1.await
    };
    let too_slow = async {
        if tokio::time::timeout(timeout, logged_in.cancelled()).await.is_ok() {
            drop(pending);
            std::future::pending::<()>().await;
        }
    };
    tokio::select! {
        outcome = conversation => {
            if let Err(error) = outcome {
                tracing::debug!("the SSH connection from {address} ended: {error}");
            }
        }
        () = too_slow => tracing::info!("closing the connection from {address}: no login within {timeout:?}"),
    }
}
