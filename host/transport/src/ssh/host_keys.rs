//! The keys by which clients know this server.

use std::fs::{self, DirBuilder, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use russh::keys::ssh_key::private::RsaKeypair;
use russh::keys::ssh_key::{self, LineEnding};
use russh::keys::{Algorithm, EcdsaCurve, HashAlg, PrivateKey};

const RSA_BITS: usize = 3072;
const OWNER_ONLY: u32 = 0o600;

type Generator = fn() -> ssh_key::Result<PrivateKey>;

/// Named as sshd names them, so that a device can keep its identity by copying its files here.
const KINDS: [(&str, Generator); 3] = [
    ("ssh_host_ed25519_key", || PrivateKey::random(&mut rand::rng(), Algorithm::Ed25519)),
    ("ssh_host_ecdsa_key", || {
        PrivateKey::random(&mut rand::rng(), Algorithm::Ecdsa { curve: EcdsaCurve::NistP256 })
    }),
    ("ssh_host_rsa_key", || RsaKeypair::random(&mut rand::rng(), RSA_BITS).map(PrivateKey::from)),
];

/// Why a host key cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum HostKeyError {
    /// Its file cannot be read or written.
    #[error("cannot read or make the host key {}: {cause}", path.display())]
    Io { path: PathBuf, cause: io::Error },
    /// Its file holds something else.
    #[error("the host key {} is unusable ({cause}); restore it, or remove it to have a new one made", path.display())]
    Damaged { path: PathBuf, cause: russh::keys::Error },
}

/// A server's Ed25519, ECDSA and RSA keys.
#[derive(Clone)]
pub struct HostKeys(pub(super) Vec<PrivateKey>);

impl HostKeys {
    /// Reads the keys in `folder`, making those that are missing. Making the RSA key can take seconds.
    pub fn load_or_create(folder: &Path) -> Result<Self, HostKeyError> {
        let created = DirBuilder::new().recursive(true).mode(0o700).create(folder);
        created.map_err(|cause| HostKeyError::Io { path: folder.into(), cause })?;
        KINDS
            .iter()
            .map(|(name, make)| load_or_create(&folder.join(name), *make))
            .collect::<Result<_, _>>()
            .map(Self)
    }

    /// Each key's algorithm and SHA-256 fingerprint, for the log.
    pub fn fingerprints(&self) -> Vec<String> {
        self.0
            .iter()
            .map(|key| format!("{} {}", key.algorithm(), key.fingerprint(HashAlg::Sha256)))
            .collect()
    }
}

impl From<PrivateKey> for HostKeys {
    fn from(key: PrivateKey) -> Self {
        Self(vec![key])
    }
}

fn load_or_create(path: &Path, make: Generator) -> Result<PrivateKey, HostKeyError> {
    let io_error = |cause| HostKeyError::Io { path: path.into(), cause };
    match fs::read(path) {
        Ok(text) => {
            keep_private(path).map_err(io_error)?;
            russh::keys::decode_secret_key(&String::from_utf8_lossy(&text), None)
                .map_err(|cause| HostKeyError::Damaged { path: path.into(), cause })
        }
        Err(error) if error.kind() == ErrorKind::NotFound => create(path, make).map_err(io_error),
        Err(error) => Err(io_error(error)),
    }
}

fn keep_private(path: &Path) -> io::Result<()> {
    if fs::metadata(path)?.permissions().mode() & 0o077 != 0 {
        tracing::warn!(
            "others had access to the host key {}; it is now its owner's alone",
            path.display()
        );
        fs::set_permissions(path, Permissions::from_mode(OWNER_ONLY))?;
    }
    Ok(())
}

fn create(path: &Path, make: Generator) -> io::Result<PrivateKey> {
    let key = make().map_err(io::Error::other)?;
    let public = key.public_key().to_openssh().map_err(io::Error::other)?;
    fs::write(path.with_extension("pub"), public + "\n")?;

    let private = key.to_openssh(LineEnding::LF).map_err(io::Error::other)?;
    wasil_files::replace(path, private.as_bytes(), wasil_files::FileKind::State)?;
    tracing::info!("made the host key {}", path.display());
    Ok(key)
}
