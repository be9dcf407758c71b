//! How the client logs in: by key, by agent, by password or by challenge.

use std::path::Path;
use std::sync::Arc;

use russh::MethodKind;
use russh::client::{AuthResult, Handle, KeyboardInteractiveAuthResponse as Challenge};
use russh::keys::agent::client::AgentClient;
use russh::keys::{HashAlg, PrivateKey, PrivateKeyWithHashAlg};

use super::client::{ask, ssh_folder};
use super::host_check::HostCheck;
use super::{ConnectError, Prompt, Target};

const PASSWORD_ATTEMPTS: usize = 3;
const DEFAULT_KEYS: [&str; 3] = ["id_ed25519", "id_ecdsa", "id_rsa"];

pub(super) struct Client<'a> {
    pub ssh: Handle<HostCheck>,
    pub target: &'a Target,
    pub prompt: Arc<dyn Prompt>,
}

impl Client<'_> {
    pub async fn log_in(&mut self) -> Result<bool, ConnectError> {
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
