//! The server's SSH ports and its local socket.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use tokio::task::JoinSet;
use wasil_transport::ssh::{Endpoint, HostKeys, LoginLimits, UserFiles, Users};
use wasil_transport::{Service, local, ssh};

use super::settings::{Flags, Paths};

pub struct Listeners {
    local: Option<local::Listener>,
    ssh: Vec<ssh::Listener>,
    users: Users,
    accepting: JoinSet<()>,
}

impl Listeners {
    /// Takes the addresses. Clients wait until [`start`](Self::start).
    pub fn bind(flags: &Flags, paths: &Paths) -> anyhow::Result<Self> {
        let users = Users::load(&user_files(flags))?;
        let ssh = if flags.no_listen { Vec::new() } else { bind_ssh(flags, paths, &users)? };
        let local = local::Listener::bind(&paths.socket)?;
        tracing::info!("listening on {}", paths.socket.display());
        Ok(Self { local: Some(local), ssh, users, accepting: JoinSet::new() })
    }

    pub fn start(&mut self, service: Arc<dyn Service>) {
        for listener in self.ssh.drain(..) {
            self.accepting.spawn(listener.run(Arc::clone(&service)));
        }
        if let Some(listener) = self.local.take() {
            self.accepting.spawn(listener.run(service));
        }
    }

    pub fn reread_users(&self, flags: &Flags) -> anyhow::Result<()> {
        Ok(self.users.reload(&user_files(flags))?)
    }

    pub async fn stop(mut self) {
        self.accepting.shutdown().await;
    }
}

fn bind_ssh(flags: &Flags, paths: &Paths, users: &Users) -> anyhow::Result<Vec<ssh::Listener>> {
    let keys = HostKeys::load_or_create(&paths.state_dir.join("host-keys"))?;
    keys.fingerprints().iter().for_each(|key| tracing::info!("host key {key}"));
    if users.is_empty() {
        tracing::warn!("nobody can log in over SSH; add --user or --password-file");
    }
    let usual = LoginLimits::default();
    let limits = LoginLimits {
        max_failures: flags.max_login_attempts,
        max_pending: flags.max_pending_logins,
        timeout: Duration::from_secs(flags.login_timeout.into()),
        max_connections: usual.max_connections.max(flags.max_sessions),
        ..usual
    };
    let mut listeners = Vec::new();
    for endpoint in Endpoint::covering(&flags.address, &flags.port) {
        let advice =
            || format!("cannot listen on {} (see --port and --no-listen)", endpoint.address);
        let listener = ssh::Listener::bind(endpoint, keys.clone(), users.clone(), limits)
            .with_context(advice)?;
        tracing::info!("listening on {}", listener.local_addr()?);
        listeners.push(listener);
    }
    Ok(listeners)
}

fn user_files(flags: &Flags) -> UserFiles {
    UserFiles { authorized_keys: flags.user.clone(), passwords: flags.password_file.clone() }
}
