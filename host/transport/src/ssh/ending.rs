//! Logging why a connection to the server's SSH port ended.

use std::io::ErrorKind;
use std::net::SocketAddr;

use russh::{AlgorithmKind, Error};

/// A stranger chooses the length of its list of algorithms.
const LONGEST_OFFER: usize = 600;

/// How far a connection had come.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    Connected,
    /// The client has sent its SSH version.
    Identified,
    LoggedIn,
}

pub(super) fn log(address: SocketAddr, stage: Stage, outcome: Result<(), Error>) {
    match (stage, outcome.err().filter(|error| !is_hang_up(error))) {
        // Monitors connect and hang up all day, and a session logs its own end.
        (Stage::Connected | Stage::LoggedIn, None) => {
            tracing::debug!("the SSH connection from {address} was closed");
        }
        // A client that distrusts the host key, or has no more keys to try, does not say so.
        (Stage::Identified, None) => {
            tracing::info!("the SSH connection from {address} was closed before a login");
        }
        (Stage::Connected | Stage::Identified, Some(error)) => {
            tracing::warn!("the SSH negotiation with {address} failed: {}", explain(&error));
        }
        (Stage::LoggedIn, Some(error)) => {
            tracing::warn!("the SSH connection from {address} failed: {}", explain(&error));
        }
    }
}

fn is_hang_up(error: &Error) -> bool {
    match error {
        Error::IO(error) => matches!(
            error.kind(),
            ErrorKind::UnexpectedEof
                | ErrorKind::ConnectionReset
                | ErrorKind::BrokenPipe
                | ErrorKind::NotConnected
        ),
        other => matches!(other, Error::Disconnect | Error::HUP),
    }
}

fn explain(error: &Error) -> String {
    match error {
        Error::NoCommonAlgo { kind, ours, theirs } => {
            let kind = match kind {
                AlgorithmKind::Kex => "key exchange",
                AlgorithmKind::Key => "host key type",
                AlgorithmKind::Cipher => "cipher",
                AlgorithmKind::Compression => "compression",
                AlgorithmKind::Mac => "MAC",
            };
            let (ours, theirs) = (ours.join(","), theirs.join(","));
            let theirs = &theirs[..theirs.floor_char_boundary(LONGEST_OFFER)];
            format!("no {kind} in common; the client offers {theirs:?}, and the server {ours:?}")
        }
        Error::Version => "the client does not speak SSH 2".to_owned(),
        other => other.to_string(),
    }
}
