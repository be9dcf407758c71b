//! What the listeners hand their connections to.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use wasil_data::xml;
use wasil_engine::{Engine, Login, Session, SessionEnd, Transport};
use wasil_transport::{Connection, Framing, Origin, Peer, Service};

use crate::hello::{self, ClientHello, Versions};
use crate::reply::{self, Echo, Reply};
use crate::session::Conversation;
use crate::url::Folder;

const MAX_HELLO: usize = 1 << 20;
/// How long a shutdown waits for the sessions to end.
const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(5);
/// SSH sends from a task of its own, which gets this long for the last replies.
const SHUTDOWN_LINGER: Duration = Duration::from_millis(50);

/// The protocol's settings and limits.
#[derive(Clone, Debug)]
pub struct Config {
    /// The versions of NETCONF to offer.
    pub versions: Versions,
    /// The size in bytes above which a message, or a file named by a URL, is refused.
    pub max_message_size: usize,
    /// The limits on a message's XML.
    pub xml: xml::Limits,
    /// How long a client has to send its hello.
    pub hello_timeout: Option<Duration>,
    /// How long a session without a subscription may go without a request.
    pub idle_timeout: Option<Duration>,
    /// The folder that `file:` URLs name files in. The engine must advertise `:url` if there is one.
    pub url_dir: Option<PathBuf>,
}

/// The folder for URLs cannot be opened.
#[derive(Debug, thiserror::Error)]
#[error("cannot open {}, the folder for file: URLs: {cause}", folder.display())]
pub struct StartError {
    folder: PathBuf,
    cause: io::Error,
}

/// A NETCONF server, for any number of listeners.
pub struct Server {
    engine: Engine,
    pub(crate) config: Config,
    pub(crate) urls: Option<Arc<Folder>>,
    pub(crate) stopping: CancellationToken,
    sessions: TaskTracker,
    diversions: Vec<(String, Arc<dyn Service>)>,
}

impl Server {
    pub fn new(engine: Engine, config: Config) -> Result<Self, StartError> {
        let open = |folder: &PathBuf| {
            Folder::open(folder, config.max_message_size)
                .map_err(|cause| StartError { folder: folder.clone(), cause })
        };
        let urls = config.url_dir.as_ref().map(open).transpose()?.map(Arc::new);
        let (stopping, sessions) = (CancellationToken::new(), TaskTracker::new());
        Ok(Self { engine, config, urls, stopping, sessions, diversions: Vec::new() })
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
        let capabilities = self.engine.capabilities(&self.engine.snapshot());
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
            Ok(Ok(Some(message))) => ClientHello::parse(&message, self.config.versions)
                .map_err(|why| (SessionEnd::BadHello, why))?,
            Ok(Err(wasil_transport::Error::Framing(error))) => {
                return Err((SessionEnd::BadHello, error.to_string()));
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
        let session = match self
            .engine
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
                    self.config.hello_timeout,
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
        let end = Conversation::new(self, &session, connection, hello.framing == Framing::Chunked)
            .run()
            .await;
        tracing::info!("session {id} ended: {end}");
    }
}
