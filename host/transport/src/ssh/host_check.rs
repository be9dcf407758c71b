//! The client's decision whether to trust a server's key.

use std::path::PathBuf;
use std::sync::Arc;

use russh::keys::known_hosts::learn_known_hosts_path;
use russh::keys::{Algorithm, HashAlg, PublicKeyOrCertificate};

use super::client::{ConnectError, Prompt, Target, ask};
use super::known_hosts::{KnownHost, Verdict};

pub(super) struct HostCheck {
    host: String,
    port: u16,
    file: PathBuf,
    known: KnownHost,
    prompt: Arc<dyn Prompt>,
}

impl HostCheck {
    pub fn new(target: &Target, prompt: Arc<dyn Prompt>) -> Result<Self, ConnectError> {
        // OpenSSH looks a name up, and records it, in lower case.
        let (host, port) = (target.host.to_ascii_lowercase(), target.port);
        let file = target.known_hosts.clone();
        match KnownHost::read(&file, &host, port) {
            Ok(known) => Ok(Self { host, port, file, known, prompt }),
            Err(cause) => Err(ConnectError::KnownHosts { file, cause: cause.into() }),
        }
    }

    /// Whether the file has a key of this kind for the host, which is then the kind to ask for.
    pub fn knows(&self, algorithm: &Algorithm) -> bool {
        self.known.has_key_for(algorithm)
    }
}

impl russh::client::Handler for HostCheck {
    type Error = ConnectError;

    async fn check_server_key(
        &mut self,
        offered: &PublicKeyOrCertificate,
    ) -> Result<bool, ConnectError> {
        let PublicKeyOrCertificate::PublicKey { key, .. } = offered else { return Ok(false) };
        let (host, file) = (format!("{} port {}", self.host, self.port), self.file.clone());
        let fingerprint = format!("{} {}", key.algorithm(), key.fingerprint(HashAlg::Sha256));
        match self.known.judge(key) {
            Verdict::Trusted => return Ok(true),
            Verdict::Revoked { line } => {
                return Err(ConnectError::RevokedHostKey { host, file, line });
            }
            Verdict::Changed { line } => {
                return Err(ConnectError::ChangedHostKey { host, fingerprint, file, line });
            }
            Verdict::Unknown => {}
        }
        let question = (host.clone(), fingerprint.clone());
        if !ask(&self.prompt, move |prompt| prompt.trust_host(&question.0, &question.1)).await {
            return Err(ConnectError::UnknownHost { host, fingerprint, file });
        }
        learn_known_hosts_path(&self.host, self.port, key, &file)
            .map_err(|cause| ConnectError::KnownHosts { file, cause })?;
        Ok(true)
    }
}
