//! A plugin's signature: an OpenSSH `SSHSIG` of all the bytes before it, in the file's last section.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use ssh_key::{HashAlg, LineEnding, PrivateKey, PublicKey, SshSig};

use super::{PluginFile, SIGNATURE_SECTION, sections};

/// Keeps a signature that the same key made for another purpose from passing as ours.
const NAMESPACE: &str = "wasil-plugin";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Signature {
    Absent,
    /// The file is not the one that was signed.
    Broken,
    /// Made by this key, which says nothing yet of whether the key is trusted.
    Intact(Signer),
}

/// The public key that made a signature. It displays as `ssh-keygen -l` prints its fingerprint.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signer(Box<PublicKey>);

impl fmt::Display for Signer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fingerprint(HashAlg::Sha256).fmt(f)
    }
}

impl PluginFile {
    pub fn signature(&self) -> Signature {
        let Some((span, text)) = &self.sections.signature else { return Signature::Absent };
        let verify = || {
            let signed = self.bytes.get(..span.start).filter(|_| span.end == self.bytes.len())?;
            let signature = SshSig::from_pem(text).ok()?;
            let key = PublicKey::from(signature.public_key().clone());
            key.verify(NAMESPACE, signed, &signature).ok()?;
            Some(Signer(Box::new(key)))
        };
        verify().map_or(Signature::Broken, Signature::Intact)
    }

    /// The file signed by `key`, in place of any earlier signature.
    pub fn signed_by(&self, key: &PrivateKey) -> Result<Vec<u8>, ssh_key::Error> {
        let mut bytes = self.bytes.to_vec();
        if let Some((span, _)) = &self.sections.signature {
            bytes.drain(span.clone());
        }
        let signature = key.sign(NAMESPACE, HashAlg::Sha512, &bytes)?.to_pem(LineEnding::LF)?;
        sections::append(&mut bytes, SIGNATURE_SECTION, signature.as_bytes());
        Ok(bytes)
    }
}

/// The keys whose plugins the operator accepts.
#[derive(Clone, Debug)]
pub struct TrustedSigners(pub(super) Vec<PublicKey>);

#[derive(Debug, thiserror::Error)]
pub enum SignerError {
    #[error("the trusted signers in {} cannot be read: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("{}:{line}: not an OpenSSH public key: {cause}", path.display())]
    Key { path: PathBuf, line: usize, cause: ssh_key::Error },
}

#[derive(Debug, thiserror::Error)]
pub enum Untrusted {
    #[error("the file is unsigned, and this server loads only plugins of its trusted signers")]
    Unsigned,
    #[error("the file was altered after it was signed")]
    Altered,
    #[error("the file is signed by {0}, which is not a trusted signer")]
    Unknown(Signer),
}

impl TrustedSigners {
    /// Reads files of OpenSSH public keys, one a line. A file with no keys trusts no one.
    pub fn read(paths: &[impl AsRef<Path>]) -> Result<Self, SignerError> {
        let mut keys = Vec::new();
        for path in paths.iter().map(AsRef::as_ref) {
            let text = std::fs::read_to_string(path)
                .map_err(|cause| SignerError::Unreadable { path: path.to_owned(), cause })?;
            let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim));
            for (line, key) in lines.filter(|(_, key)| !key.is_empty() && !key.starts_with('#')) {
                let malformed = |cause| SignerError::Key { path: path.to_owned(), line, cause };
                keys.push(PublicKey::from_openssh(key).map_err(malformed)?);
            }
        }
        Ok(Self(keys))
    }

    pub fn check(&self, signature: &Signature) -> Result<(), Untrusted> {
        match signature {
            Signature::Absent => Err(Untrusted::Unsigned),
            Signature::Broken => Err(Untrusted::Altered),
            Signature::Intact(signer) if self.trusts(signer) => Ok(()),
            Signature::Intact(signer) => Err(Untrusted::Unknown(signer.clone())),
        }
    }

    fn trusts(&self, signer: &Signer) -> bool {
        self.0.iter().any(|key| key.key_data() == signer.0.key_data())
    }
}
