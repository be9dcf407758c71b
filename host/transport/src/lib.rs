//! How messages reach wasil and leave it: RFC 6242's framing over SSH and over the local socket, both ends.
//!
//! Every transport yields the same [`Connection`]. A server hands each one, with the [`Peer`] that it has
//! identified, to a [`Service`]. A client gets one from [`local::connect`] or [`ssh::connect`].
//!
//! Invariants:
//! - Input is always drained, into a queue capped in bytes, so a peer may send before it reads.
//! - A peer's user name comes from SSH's authentication or from the kernel, never from a message.
//!
//! This crate is internal to wasil and makes no promise of compatibility.

mod blocks;
mod connection;
mod framing;
mod inbox;
pub mod local;
mod payer;
pub mod ssh;

pub use blocks::Blocks;
pub use connection::{BASE_1_0, BASE_1_1, Connection, DEFAULT_MAX_MESSAGE, Error, Reader, Writer};
pub use framing::{Framing, FramingError};
pub use payer::{Charge, MemoryPayer};

use std::net::SocketAddr;
use std::time::Duration;

/// How long a listener rests after `accept` fails, as it does while the process has no descriptor left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// What a listener does with the connections that it accepts.
#[async_trait::async_trait]
pub trait Service: Send + Sync + 'static {
    /// Runs one connection to its end, in a task of its own.
    async fn serve(&self, peer: Peer, connection: Connection);
}

/// Who is at the other end of an accepted connection.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Peer {
    /// The authenticated user.
    pub user: String,
    /// Where the connection came from.
    pub origin: Origin,
}

/// Where a connection came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// The server's own SSH port.
    Ssh(SocketAddr),
    /// The local socket.
    Local {
        /// The peer's user id, as the kernel reports it.
        uid: u32,
    },
}

impl Peer {
    /// Whether the peer is on the local socket and runs as the same user as this process.
    pub fn is_own_user(&self) -> bool {
        self.origin == Origin::Local { uid: nix::unistd::geteuid().as_raw() }
    }
}

impl std::fmt::Display for Origin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Ssh(address) => address.fmt(f),
            Self::Local { .. } => f.write_str("the local socket"),
        }
    }
}
