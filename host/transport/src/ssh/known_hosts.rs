//! The client's check of a server's key against an OpenSSH `known_hosts` file.

use std::path::PathBuf;
use std::sync::Arc;

use russh::keys::known_hosts::{known_host_keys_path, learn_known_hosts_path};
use russh::keys::{Algorithm, HashAlg, PublicKey, PublicKeyOrCertificate};

use super::client::{ConnectError, Prompt, Target, ask};

/// What the file says of one host.
pub(super) struct HostCheck {
    host: String,
    port: u16,
    file: PathBuf,
    /// The host's keys, with their lines.
    known: Vec<(usize, PublicKey)>,
    revoked: Vec<PublicKey>,
    prompt: Arc<dyn Prompt>,
}

impl HostCheck {
    pub fn new(target: &Target, prompt: Arc<dyn Prompt>) -> Result<Self, ConnectError> {
        let file = target.known_hosts.clone();
        let known = known_host_keys_path(&target.host, target.port, &file)
            .map_err(|cause| ConnectError::KnownHosts { file: file.clone(), cause })?;
        let revoked = (std::fs::read_to_string(&file).unwrap_or_default().lines())
            .filter_map(|line| {
                line.trim().strip_prefix("@revoked")?.split_ascii_whitespace().nth(2)
            })
            .filter_map(|key| russh::keys::parse_public_key_base64(key).ok())
            .collect();
        Ok(Self { host: target.host.clone(), port: target.port, file, known, revoked, prompt })
    }

    /// Whether the file has a key of this kind for the host, which is then the kind to ask for.
    pub fn knows(&self, algorithm: &Algorithm) -> bool {
        let same_kind = |known: Algorithm| {
            known == *algorithm || (known.is_rsa() && algorithm.clone().is_rsa())
        };
        self.known.iter().any(|(_, key)| same_kind(key.algorithm()))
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
        if self.revoked.iter().any(|revoked| revoked.key_data() == key.key_data()) {
            return Err(ConnectError::RevokedHostKey { host, file });
        }
        if self.known.iter().any(|(_, known)| known.key_data() == key.key_data()) {
            return Ok(true);
        }
        if let Some(&(line, _)) = self.known.first() {
            return Err(ConnectError::ChangedHostKey { host, fingerprint, file, line });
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
