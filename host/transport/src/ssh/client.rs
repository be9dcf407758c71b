//! The client's end of SSH: connect, check the host, log in, and open the `netconf` subsystem.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use russh::client::{AuthResult, Config, Handle, KeyboardInteractiveAuthResponse as Challenge};
use russh::keys::agent::client::AgentClient;
use russh::keys::{HashAlg, PrivateKey, PrivateKeyWithHashAlg};
use russh::{ChannelMsg, Disconnect, MethodKind, SshId};
use tokio::net::TcpStream;

use super::known_hosts::HostCheck;
use super::{IDENTIFICATION, SUBSYSTEM, algorithms, channel};
use crate::Connection;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
const PASSWORD_ATTEMPTS: usize = 3;
const DEFAULT_KEYS: [&str; 3] = ["id_ed25519", "id_ecdsa", "id_rsa"];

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
    #[error("the host key of {host} is revoked in {}", file.display())]
    RevokedHostKey { host: String, file: PathBuf },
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
        stream.set_nodelay(true)?;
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

struct Client<'a> {
    ssh: Handle<HostCheck>,
    target: &'a Target,
    prompt: Arc<dyn Prompt>,
}

impl Client<'_> {
    async fn log_in(&mut self) -> Result<bool, ConnectError> {
        let AuthResult::Failure { remaining_methods: methods, .. } =
            self.ssh.authenticate_none(&self.target.user).await?
        else {
            return Ok(true);
        };
        if methods.contains(&MethodKind::PublicKey) && self.by_any_key().await? {
            return Ok(true);
        }
        for _ in 0..PASSWORD_ATTEMPTS {
            let verdict = if methods.contains(&MethodKind::Password) {
                self.by_password().await?
            } else if methods.contains(&MethodKind::KeyboardInteractive) {
                self.by_challenge().await?
            } else {
                None
            };
            if verdict != Some(false) {
                return Ok(verdict.is_some());
            }
        }
        Ok(false)
    }

    async fn by_any_key(&mut self) -> Result<bool, ConnectError> {
        if let Some(file) = &self.target.private_key {
            let key = self.read_key(file).await;
            return self
                .by_key(
                    key.map_err(|cause| ConnectError::PrivateKey { file: file.clone(), cause })?,
                )
                .await;
        }
        if self.by_agent().await? {
            return Ok(true);
        }
        for name in DEFAULT_KEYS {
            if let Ok(key) = self.read_key(&ssh_folder().join(name)).await
                && self.by_key(key).await?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    async fn read_key(&mut self, file: &Path) -> Result<PrivateKey, russh::keys::Error> {
        match russh::keys::load_secret_key(file, None) {
            Err(locked @ russh::keys::Error::KeyIsEncrypted) => {
                let passphrase = self
                    .secret(&format!("Passphrase for {}: ", file.display()))
                    .await
                    .ok_or(locked)?;
                russh::keys::load_secret_key(file, Some(&passphrase))
            }
            outcome => outcome,
        }
    }

    async fn by_key(&mut self, key: PrivateKey) -> Result<bool, ConnectError> {
        let hash = self.hash_for(key.algorithm().is_rsa()).await?;
        let key = PrivateKeyWithHashAlg::new(Arc::new(key), hash);
        Ok(self.ssh.authenticate_publickey(&self.target.user, key).await?.success())
    }

    async fn by_agent(&mut self) -> Result<bool, ConnectError> {
        let Some(socket) = &self.target.agent else { return Ok(false) };
        let Ok(mut agent) = AgentClient::connect_uds(socket).await else { return Ok(false) };
        for identity in agent.request_identities().await.unwrap_or_default() {
            let key = identity.public_key().into_owned();
            let hash = self.hash_for(key.algorithm().is_rsa()).await?;
            let verdict = self
                .ssh
                .authenticate_publickey_with(&self.target.user, key, hash, &mut agent)
                .await;
            if verdict.is_ok_and(|verdict| verdict.success()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    async fn hash_for(&mut self, rsa: bool) -> Result<Option<HashAlg>, ConnectError> {
        Ok(if rsa {
            self.ssh.best_supported_rsa_hash().await?.unwrap_or(Some(HashAlg::Sha256))
        } else {
            None
        })
    }

    /// `None` if the user gave up.
    async fn by_password(&mut self) -> Result<Option<bool>, ConnectError> {
        let question = format!("Password for {}@{}: ", self.target.user, self.target.host);
        let Some(password) = self.secret(&question).await else { return Ok(None) };
        Ok(Some(self.ssh.authenticate_password(&self.target.user, password).await?.success()))
    }

    /// `None` if the user gave up.
    async fn by_challenge(&mut self) -> Result<Option<bool>, ConnectError> {
        let mut challenge =
            self.ssh.authenticate_keyboard_interactive_start(&self.target.user, None).await?;
        while let Challenge::InfoRequest { prompts, .. } = challenge {
            let mut answers = Vec::new();
            for prompt in prompts {
                let Some(answer) = self.secret(&prompt.prompt).await else { return Ok(None) };
                answers.push(answer);
            }
            challenge = self.ssh.authenticate_keyboard_interactive_respond(answers).await?;
        }
        Ok(Some(matches!(challenge, Challenge::Success)))
    }

    async fn secret(&mut self, question: &str) -> Option<String> {
        let printable = question.replace(char::is_control, " ");
        ask(&self.prompt, move |prompt| prompt.secret(&printable)).await
    }
}

pub(super) async fn ask<T: Default + Send + 'static>(
    prompt: &Arc<dyn Prompt>,
    question: impl FnOnce(&dyn Prompt) -> T + Send + 'static,
) -> T {
    let prompt = prompt.clone();
    tokio::task::spawn_blocking(move || question(&*prompt)).await.unwrap_or_default()
}

fn ssh_folder() -> PathBuf {
    std::env::home_dir().unwrap_or_default().join(".ssh")
}
