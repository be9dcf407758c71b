//! One SSH connection on the server: its login, then its channels.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;

use russh::keys::{Certificate, HashAlg, PublicKey};
use russh::server::{
    Auth, ChannelOpenHandle, Handler, Msg, PublicKeyOffer, Response, Session, VerifiedPublicKey,
};
use russh::{Channel, ChannelId, ChannelOpenFailure, Error, MethodKind, Pty};
use tokio::sync::Semaphore;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::{LoginLimits, SUBSYSTEM, Users, channel};
use crate::{Connection, Origin, Peer, Service};

/// Refusals of any kind on one connection; an agent may hold many keys.
const MAX_REFUSALS: usize = 64;
/// Channels that are open but have not asked for the subsystem.
const MAX_IDLE_CHANNELS: usize = 16;
/// Password hashes are costly in time and memory by design, so strangers get only this many at once.
const CONCURRENT_HASHES: usize = 2;

const STDERR: u32 = 1;

/// What all connections of a listener share.
pub(super) struct Shared {
    pub limits: LoginLimits,
    users: Users,
    service: Arc<dyn Service>,
    hashing: Arc<Semaphore>,
}

impl Shared {
    pub fn new(users: Users, limits: LoginLimits, service: Arc<dyn Service>) -> Self {
        Self { limits, users, service, hashing: Arc::new(Semaphore::new(CONCURRENT_HASHES)) }
    }
}

pub(super) struct Login {
    shared: Arc<Shared>,
    address: SocketAddr,
    logged_in: CancellationToken,
    user: Option<String>,
    refusals: usize,
    wrong_passwords: usize,
    idle_channels: HashMap<ChannelId, Connection>,
}

impl Login {
    pub fn new(shared: Arc<Shared>, address: SocketAddr, logged_in: CancellationToken) -> Self {
        Self {
            shared,
            address,
            logged_in,
            user: None,
            refusals: 0,
            wrong_passwords: 0,
            idle_channels: HashMap::new(),
        }
    }

    fn accept(&mut self, user: &str, method: &str) -> Result<Auth, Error> {
        tracing::debug!("{user:?} logged in from {} by {method}", self.address);
        self.user = Some(user.to_owned());
        Ok(Auth::Accept)
    }

    fn refuse(&mut self) -> Result<Auth, Error> {
        self.refusals += 1;
        if self.refusals >= MAX_REFUSALS
            || self.wrong_passwords >= self.shared.limits.max_failures.max(1)
        {
            tracing::warn!("closing the connection from {}: too many failed logins", self.address);
            return Err(Error::Disconnect);
        }
        let methods: &[MethodKind] = if self.shared.users.has_passwords() {
            &[MethodKind::PublicKey, MethodKind::Password, MethodKind::KeyboardInteractive]
        } else {
            &[MethodKind::PublicKey]
        };
        Ok(Auth::Reject { proceed_with_methods: Some(methods.into()), partial_success: false })
    }

    fn knows_key(&self, user: &str, key: &PublicKey) -> bool {
        let is_known = self.shared.users.accepts_key(user, key);
        if !is_known {
            let fingerprint = key.fingerprint(HashAlg::Sha256);
            tracing::info!("{:?} from {} has no key {fingerprint}", shortened(user), self.address);
        }
        is_known
    }

    async fn check_password(&mut self, user: &str, password: &str) -> Result<Auth, Error> {
        let turn = self.shared.hashing.clone().acquire_owned().await;
        // The same wait for every failure hides whether the user exists.
        let answer_at = Instant::now() + self.shared.limits.failure_delay;
        let (users, name, password) =
            (self.shared.users.clone(), user.to_owned(), password.to_owned());
        let verdict = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            users.accepts_password(&name, &password)
        });
        if verdict.await.unwrap_or(false) {
            return self.accept(user, "password");
        }
        tracing::warn!("wrong password for {:?} from {}", shortened(user), self.address);
        self.wrong_passwords += 1;
        tokio::time::sleep_until(answer_at).await;
        self.refuse()
    }

    /// A plain failure would leave the user of a bare `ssh` with no hint.
    fn refuse_program(&mut self, id: ChannelId, session: &mut Session) -> Result<(), Error> {
        const HINT: &str = "This is a NETCONF server: connect with `ssh -s HOST netconf`.\r\n";
        if self.idle_channels.remove(&id).is_none() {
            return session.channel_failure(id);
        }
        session.channel_success(id)?;
        session.extended_data(id, STDERR, HINT)?;
        session.exit_status_request(id, 1)?;
        session.close(id)
    }
}

/// A stranger's name, short enough for the log.
fn shortened(user: &str) -> &str {
    &user[..user.floor_char_boundary(64)]
}

impl Handler for Login {
    type Error = Error;

    async fn auth_none(&mut self, _: &str) -> Result<Auth, Error> {
        self.refuse()
    }

    async fn auth_publickey_offered(
        &mut self,
        user: &str,
        offer: PublicKeyOffer<'_>,
    ) -> Result<Auth, Error> {
        if self.knows_key(user, offer.public_key) { Ok(Auth::Accept) } else { self.refuse() }
    }

    async fn auth_publickey(
        &mut self,
        user: &str,
        key: VerifiedPublicKey<'_>,
    ) -> Result<Auth, Error> {
        if self.knows_key(user, key.public_key) { self.accept(user, "key") } else { self.refuse() }
    }

    async fn auth_openssh_certificate(&mut self, _: &str, _: &Certificate) -> Result<Auth, Error> {
        self.refuse()
    }

    async fn auth_password(&mut self, user: &str, password: &str) -> Result<Auth, Error> {
        self.check_password(user, password).await
    }

    async fn auth_keyboard_interactive<'a>(
        &'a mut self,
        user: &str,
        _: &str,
        response: Option<Response<'a>>,
    ) -> Result<Auth, Error> {
        match response.map(|mut answers| answers.next().unwrap_or_default()) {
            Some(answer) => self.check_password(user, &String::from_utf8_lossy(&answer)).await,
            None if self.shared.users.has_passwords() => Ok(Auth::Partial {
                name: "".into(),
                instructions: "".into(),
                prompts: vec![("Password: ".into(), false)].into(),
            }),
            None => self.refuse(),
        }
    }

    async fn auth_succeeded(&mut self, _: &mut Session) -> Result<(), Error> {
        self.logged_in.cancel();
        Ok(())
    }

    async fn channel_open_session(
        &mut self,
        channel: Channel<Msg>,
        reply: ChannelOpenHandle,
        _: &mut Session,
    ) -> Result<(), Error> {
        if self.idle_channels.len() >= MAX_IDLE_CHANNELS {
            reply.reject(ChannelOpenFailure::ResourceShortage).await;
            return Ok(());
        }
        let id = channel.id();
        let connection = channel::connection(channel, async |sink| {
            // Without a status, `ssh` exits with 255 after a session that went well.
            let _ = sink.exit_status(0).await;
            let _ = sink.eof().await;
            let _ = sink.close().await;
        });
        self.idle_channels.insert(id, connection);
        reply.accept().await;
        Ok(())
    }

    async fn channel_close(&mut self, id: ChannelId, _: &mut Session) -> Result<(), Error> {
        self.idle_channels.remove(&id);
        Ok(())
    }

    async fn subsystem_request(
        &mut self,
        id: ChannelId,
        name: &str,
        session: &mut Session,
    ) -> Result<(), Error> {
        let connection = if name == SUBSYSTEM { self.idle_channels.remove(&id) } else { None };
        let (Some(connection), Some(user)) = (connection, self.user.clone()) else {
            return session.channel_failure(id);
        };
        session.channel_success(id)?;
        let (service, peer) =
            (self.shared.service.clone(), Peer { user, origin: Origin::Ssh(self.address) });
        tokio::spawn(async move { service.serve(peer, connection).await });
        Ok(())
    }

    /// Clients that drive `ssh -tt` ask for a terminal only to make their own end raw.
    async fn pty_request(
        &mut self,
        id: ChannelId,
        _: &str,
        _: u32,
        _: u32,
        _: u32,
        _: u32,
        _: &[(Pty, u32)],
        session: &mut Session,
    ) -> Result<(), Error> {
        session.channel_success(id)
    }

    async fn env_request(
        &mut self,
        id: ChannelId,
        _: &str,
        _: &str,
        session: &mut Session,
    ) -> Result<(), Error> {
        session.channel_failure(id)
    }

    async fn shell_request(&mut self, id: ChannelId, session: &mut Session) -> Result<(), Error> {
        self.refuse_program(id, session)
    }

    async fn exec_request(
        &mut self,
        id: ChannelId,
        _: &[u8],
        session: &mut Session,
    ) -> Result<(), Error> {
        self.refuse_program(id, session)
    }
}
