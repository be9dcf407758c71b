//! Where the server is.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use wasil_transport::ssh::{self, ConnectError, Target, Unattended};
use wasil_transport::{Connection, local};

use super::Error;

const NETCONF_PORT: u16 = 830;

#[derive(Clone, Debug)]
pub enum Address {
    Socket(PathBuf),
    Ssh(Target),
}

impl Address {
    pub(super) async fn connect(&self) -> Result<Connection, Error> {
        match self {
            Self::Socket(path) => {
                local::connect(path).await.map_err(|error| Error::Lost(error.to_string()))
            }
            Self::Ssh(target) => {
                ssh::connect(target, Arc::new(Unattended)).await.map_err(|error| match error {
                    ConnectError::Unreachable { .. } | ConnectError::Ssh(_) => {
                        Error::Lost(error.to_string())
                    }
                    _ => Error::Refused(error.to_string()),
                })
            }
        }
    }
}

/// A socket's path, or `ssh://USER@HOST[:PORT]`.
impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let Some((scheme, rest)) = text.split_once("://") else {
            return Ok(Self::Socket(text.into()));
        };
        let parts = || {
            let (user, place) =
                rest.trim_end_matches('/').rsplit_once('@').filter(|_| scheme == "ssh")?;
            let (host, port) = match place.rsplit_once(':').filter(|(_, port)| !port.ends_with(']'))
            {
                Some((host, port)) => (host, port.parse().ok()?),
                None => (place, NETCONF_PORT),
            };
            let host = host.trim_start_matches('[').trim_end_matches(']');
            (!user.is_empty() && !host.is_empty()).then(|| Target::new(host, port, user))
        };
        parts()
            .map(Self::Ssh)
            .ok_or_else(|| "expected a socket's path, or ssh://USER@HOST:PORT".into())
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Socket(path) => path.display().fmt(f),
            Self::Ssh(Target { host, port, user, .. }) if host.contains(':') => {
                write!(f, "ssh://{user}@[{host}]:{port}")
            }
            Self::Ssh(Target { host, port, user, .. }) => write!(f, "ssh://{user}@{host}:{port}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("/run/wasil.sock", Some("/run/wasil.sock"))]
    #[case("ssh://card@chassis", Some("ssh://card@chassis:830"))]
    #[case("ssh://card@[::1]", Some("ssh://card@[::1]:830"))]
    #[case("ssh://card@[::1]:8300/", Some("ssh://card@[::1]:8300"))]
    #[case("ssh://chassis:830", None)]
    #[case("ssh://card@chassis:port", None)]
    #[case("tls://card@chassis", None)]
    fn addresses(#[case] text: &str, #[case] expected: Option<&str>) {
        assert_eq!(text.parse::<Address>().ok().map(|it| it.to_string()).as_deref(), expected);
    }
}
