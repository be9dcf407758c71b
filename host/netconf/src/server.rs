//! What the listeners hand their connections to.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use wasil_instrumentation::Transport;
use wasil_instrumentation::accounts::{Account, MemoryUse};
use wasil_service::{Login, Session, SessionEnd};
use wasil_transport::{Charge, Connection, Framing, MemoryPayer, Origin, Peer, Service};

use crate::config::Config;
use crate::execute::Executor;
use crate::hello::{self, ClientHello};
use crate::reply::{self, Echo, Patience, Reply};
use crate::session::Conversation;
use crate::url::Folder;

const MAX_HELLO: usize = 1 << 20;
/// How long a shutdown waits for the sessions to end.
const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(5);
/// SSH sends from a task of its own, which gets this long for the last replies.
const SHUTDOWN_LINGER: Duration = Duration::from_millis(50);

/// The folder for URLs cannot be opened.
#[derive(Debug, thiserror::Error)]
#[error("cannot open {}, the folder for file: URLs: {cause}", folder.display())]
pub struct StartError {
    folder: PathBuf,
    cause: io::Error,
}

/// A NETCONF server, for any number of listeners.
pub struct Server {
    service: wasil_service::Service,
    config: Config,
    urls: Option<Folder>,
    stopping: CancellationToken,
    sessions: TaskTracker,
    diversions: Vec<(String, Arc<dyn Service>)>,
}

impl Server {
    pub fn new(service: wasil_service::Service, config: Config) -> Result<Self, StartError> {
        let open = |folder: &PathBuf| {
            Folder::open(folder, config.max_message_size)
                .map_err(|cause| StartError { folder: folder.clone(), cause })
        };
        let urls = config.url_dir.as_ref().map(open).transpose()?;
        let (stopping, sessions) = (CancellationToken::new(), TaskTracker::new());
        Ok(Self { service, config, urls, stopping, sessions, diversions: Vec::new() })
    }

    /// Hands to `service`, after the hellos, every connection whose hello has `capability`. So
    /// sub-agents come in by any door that NETCONF does, the system's sshd included.
    #[must_use]
    pub fn divert(mut self, capability: &str, service: Arc<dyn Service>) -> Self {
        self.diversions.push((capability.to_owned(), service));
        self
    }

    /// Ends every session, and waits briefly for them to go.
    pub async fn shutdown(&self) {
        let had_sessions = !self.sessions.is_empty();
        self.stopping.cancel();
        self.sessions.close();
        let _ = tokio::time::timeout(SHUTDOWN_PATIENCE, self.sessions.wait()).await;
        if had_sessions {
            tokio::time::sleep(SHUTDOWN_LINGER).await;
        }
    }

    /// Exchanges hellos. The error says how the session ends, and why.
    async fn greet(
        &self,
        session: &Session,
        connection: &mut Connection,
    ) -> Result<ClientHello, (SessionEnd, String)> {
        let capabilities = session.capabilities();
        let ours = hello::of_server(&capabilities, self.config.versions, session.info().id);
        connection.reader.set_limit(MAX_HELLO);
        let exchange = async {
            connection.writer.send(ours.as_bytes()).await?;
            connection.reader.receive().await
        };
        let patience = self.config.hello_timeout.unwrap_or(Duration::MAX);
        let outcome = tokio::select! {
            outcome = tokio::time::timeout(patience, exchange) => outcome,
            () = session.killed() => return Err((SessionEnd::Other, "it was killed".into())),
            () = self.stopping.cancelled() => return Err((SessionEnd::Other, "the server stops".into())),
        };
        let theirs = match outcome {
            Ok(Ok(Some(message))) => session
                .new_job()
                .compute(|| ClientHello::parse(&message, self.config.versions))
                .await
                .unwrap_or_else(|refusal| Err(refusal.message.clone()))
                .map_err(|why| (SessionEnd::BadHello, why))?,
            Ok(Err(wasil_transport::Error::Framing(error))) => {
                return Err((SessionEnd::BadHello, error.to_string()));
            }
            Ok(Err(wasil_transport::Error::Unaffordable { why, .. })) => {
                return Err((SessionEnd::Other, why));
            }
            Ok(_) => return Err((SessionEnd::Dropped, "the client left".into())),
            Err(_) => {
                return Err((SessionEnd::Timeout, format!("no hello came within {patience:?}")));
            }
        };
        connection.reader.set_limit(self.config.max_message_size);
        connection.set_framing(theirs.framing);
        Ok(theirs)
    }
}

#[async_trait::async_trait]
impl Service for Server {
    async fn serve(&self, peer: Peer, mut connection: Connection) {
        let counted = self.sessions.token();
        let (source_host, transport) = match peer.origin {
            Origin::Ssh(address) => (Some(address.ip()), Transport::Ssh),
            Origin::Local { .. } => (None, Transport::Local),
        };
        connection.reader.set_payer(Box::new(InputPayer(self.service.account_of(&peer.user))));
        let session = match self
            .service
            .open_session(Login { user: peer.user.clone(), source_host, transport })
            .await
        {
            Ok(session) => session,
            Err(error) => {
                tracing::warn!(
                    "refusing a session of {} from {}: {}",
                    peer.user,
                    peer.origin,
                    error.message
                );
                // The protocol has no way to say this. An error in place of the hello at least shows.
                let _ = reply::send(
                    &mut connection.writer,
                    &Echo::default(),
                    Reply::Errors(error.into()),
                    Patience::fixed(self.config.hello_timeout),
                )
                .await;
                return;
            }
        };
        let id = session.info().id;
        let hello = match self.greet(&session, &mut connection).await {
            Ok(hello) => hello,
            Err((end, why)) => {
                tracing::info!(
                    "session {id} of {} from {} did not start: {why}",
                    peer.user,
                    peer.origin
                );
                return session.close(end).await;
            }
        };
        if let Some((_, service)) =
            self.diversions.iter().find(|(capability, _)| hello.offers(capability))
        {
            session.close(SessionEnd::Closed).await;
            drop((session, counted));
            return service.serve(peer, connection).await;
        }
        tracing::info!("session {id} started for {} from {}", peer.user, peer.origin);
        session.stop_work_when(connection.writer.dropped());
        let executor = Executor { session: &session, urls: self.urls.as_ref() };
        let conversation = Conversation::new(
            &self.config,
            executor,
            connection,
            hello.framing == Framing::Chunked,
        );
        let end = conversation.run(&self.stopping).await;
        tracing::info!("session {id} ended: {end}");
    }
}

/// Charges a connection's input to its user.
struct InputPayer(Account);

impl MemoryPayer for InputPayer {
    fn charge(&self, bytes: usize) -> Result<Charge, String> {
        let reservation = self.0.reserve(MemoryUse::Request, bytes);
        reservation.map(|it| Box::new(it) as Charge).map_err(|refusal| refusal.message.clone())
    }
}
