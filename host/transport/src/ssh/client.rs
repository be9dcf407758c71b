//! The client's end of SSH: connect, check the host, log in, and open the `netconf` subsystem.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use russh::client::{Config, Handle};
use russh::{ChannelMsg, Disconnect, SshId};
use tokio::net::TcpStream;

use super::credentials::Client;
use super::host_check::HostCheck;
use super::{IDENTIFICATION, SUBSYSTEM, algorithms, channel, tcp};
use crate::Connection;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);

/// Whom to connect to, and as whom.
#[derive(Debug, Clone)]
pub struct Target {
    /// A host name or an address.
    pub host: String,
    /// The SSH port.
    pub port: u16,
    /// The user to log in as.
    pub user: String,
    /// The one key to try. Without it, the agent's keys and then `~/.ssh/id_*` are tried.
    pub private_key: Option<PathBuf>,
    /// The socket of an SSH agent.
    pub agent: Option<PathBuf>,
    /// The file that the host's key is checked against.
    pub known_hosts: PathBuf,
}

impl Target {
    /// A target with OpenSSH's defaults: `$SSH_AUTH_SOCK` and `~/.ssh/known_hosts`.
    pub fn new(host: impl Into<String>, port: u16, user: impl Into<String>) -> Self {
        Self {
            host: host.into(),
            port,
            user: user.into(),
            private_key: None,
            agent: std::env::var_os("SSH_AUTH_SOCK").map(PathBuf::from),
            known_hosts: ssh_folder().join("known_hosts"),
        }
    }
}

/// The questions that logging in may have for a person. They are asked where blocking is allowed.
pub trait Prompt: Send + Sync + 'static {
    /// Whether to trust a host that is not in `known_hosts`, and add it there.
    fn trust_host(&self, host: &str, fingerprint: &str) -> bool;
    /// A password or passphrase, or `None` to give up. `question` is safe to print.
    fn secret(&self, question: &str) -> Option<String>;
}

/// The [`Prompt`] of a program with nobody to ask: it trusts no new host and has no password.
pub struct Unattended;

impl Prompt for Unattended {
    fn trust_host(&self, _: &str, _: &str) -> bool {
        false
    }

    fn secret(&self, _: &str) -> Option<String> {
        None
    }
}

/// Why no session could be opened.
#[derive(Debug, thiserror::Error)]
pub enum ConnectError {
    /// Nothing answers there.
    #[error("cannot connect to {host} port {port}: {cause}")]
    Unreachable { host: String, port: u16, cause: io::Error },
    /// The host is not in the file, and the user did not accept it.
    #[error("{host} is not in {}; its key is {fingerprint}. If that is right, add it with ssh-keyscan", file.display())]
    UnknownHost { host: String, fingerprint: String, file: PathBuf },
    /// The file has another key for the host.
    #[error("the host key of {host} has changed: it is now {fingerprint}, unlike {}:{line}", file.display())]
    ChangedHostKey { host: String, fingerprint: String, file: PathBuf, line: usize },
    /// The file marks the host's key as revoked.
    #[error("the host key of {host} is revoked in {}:{line}", file.display())]
    RevokedHostKey { host: String, file: PathBuf, line: usize },
    /// The file cannot be read or extended.
    #[error("cannot use the known hosts file {}: {cause}", file.display())]
    KnownHosts { file: PathBuf, cause: russh::keys::Error },
    /// The private key cannot be read or decrypted.
    #[error("cannot use the private key {}: {cause}", file.display())]
    PrivateKey { file: PathBuf, cause: russh::keys::Error },
    /// No key or password was accepted.
    #[error("the server refused the login of user {0}")]
    Denied(String),
    /// The server speaks SSH, but not NETCONF.
    #[error("the server has no `netconf` subsystem")]
    NoSubsystem,
    /// The SSH conversation failed.
    #[error("SSH failed: {0}")]
    Ssh(#[from] russh::Error),
}

/// Opens a connection. It logs in by key, then by agent, then by password.
pub async fn connect(target: &Target, prompt: Arc<dyn Prompt>) -> Result<Connection, ConnectError> {
    let check = HostCheck::new(target, prompt.clone())?;
    let mut preferred = algorithms();
    preferred.key.to_mut().sort_by_key(|algorithm| !check.knows(algorithm));
    let config = Config {
        client_id: SshId::Standard(IDENTIFICATION.into()),
        preferred,
        keepalive_interval: Some(Duration::from_secs(15)),
        ..Config::default()
    };
    let unreachable =
        |cause| ConnectError::Unreachable { host: target.host.clone(), port: target.port, cause };
    let stream = dial(target).await.map_err(unreachable)?;
    let ssh = russh::client::connect_stream(Arc::new(config), stream, check).await?;
    let mut client = Client { ssh, target, prompt };
    if !client.log_in().await? {
        return Err(ConnectError::Denied(target.user.clone()));
    }
    open_subsystem(client.ssh).await
}

/// Connects, and waits for the server's first word: the handshake after it may wait for a person.
async fn dial(target: &Target) -> io::Result<TcpStream> {
    let attempt = async {
        let stream = TcpStream::connect((target.host.as_str(), target.port)).await?;
        tcp::configure(&stream)?;
        stream.readable().await.map(|()| stream)
    };
    tokio::time::timeout(CONNECT_TIMEOUT, attempt).await?
}

async fn open_subsystem(ssh: Handle<HostCheck>) -> Result<Connection, ConnectError> {
    let mut channel = ssh.channel_open_session().await?;
    channel.request_subsystem(true, SUBSYSTEM).await?;
    loop {
        match channel.wait().await {
            Some(ChannelMsg::Success) => break,
            Some(ChannelMsg::Failure | ChannelMsg::Close) | None => {
                return Err(ConnectError::NoSubsystem);
            }
            Some(_) => {}
        }
    }
    Ok(channel::connection(channel, move |sink| async move {
        let _ = sink.close().await;
        let _ = ssh.disconnect(Disconnect::ByApplication, "", "").await;
    }))
}

pub(super) async fn ask<T: Default + Send + 'static>(
    prompt: &Arc<dyn Prompt>,
    question: impl FnOnce(&dyn Prompt) -> T + Send + 'static,
) -> T {
    let prompt = prompt.clone();
    tokio::task::spawn_blocking(move || question(&*prompt)).await.unwrap_or_default()
}

pub(super) fn ssh_folder() -> PathBuf {
    std::env::home_dir().unwrap_or_default().join(".ssh")
}
