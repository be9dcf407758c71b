//! NETCONF over SSH (RFC 6242), both ends.

mod channel;
mod client;
mod credentials;
mod ending;
mod host_check;
mod host_keys;
mod known_hosts;
mod login;
mod password_hash;
mod server;
mod tcp;
mod users;

pub use client::{ConnectError, Prompt, Target, Unattended, connect};
pub use host_keys::{HostKeyError, HostKeys};
pub use server::{Listener, LoginLimits};
pub use tcp::Endpoint;
pub use users::{UserFiles, Users, UsersError};

use russh::keys::Algorithm;
use russh::{Preferred, cipher, kex};

const SUBSYSTEM: &str = "netconf";
const IDENTIFICATION: &str = concat!("SSH-2.0-wasil_", env!("CARGO_PKG_VERSION"));

/// russh's defaults, with the NIST curves and AES-128-GCM that real clients need, and without SHA-1 signatures.
fn algorithms() -> Preferred {
    let mut preferred = Preferred::DEFAULT;
    let exchanges = preferred.kex.to_mut();
    // Ahead of plain Diffie-Hellman, which costs a hundred times as much.
    let at = exchanges.iter().position(|name| *name == kex::DH_GEX_SHA256).unwrap_or(0);
    exchanges.splice(
        at..at,
        [kex::ECDH_SHA2_NISTP256, kex::ECDH_SHA2_NISTP384, kex::ECDH_SHA2_NISTP521],
    );
    preferred.cipher.to_mut().insert(0, cipher::AES_128_GCM);
    preferred.key.to_mut().retain(|algorithm| *algorithm != Algorithm::Rsa { hash: None });
    preferred
}
