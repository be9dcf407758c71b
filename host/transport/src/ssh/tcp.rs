//! The TCP beneath SSH: which sockets listen, and how a connection finds that its peer is gone.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};
use tokio::net::{TcpListener, TcpStream};

const BACKLOG: i32 = 1024;

/// How long a peer may stay silent when it owes an answer. The kernel can act a good deal later, so its
/// locks are freed in about two minutes.
const PEER_TIMEOUT: Duration = Duration::from_secs(90);
/// Makes the peer of an idle connection owe an answer.
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new()
    .with_time(Duration::from_secs(30))
    .with_interval(Duration::from_secs(15))
    .with_retries(4);

/// One socket to listen on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Endpoint {
    /// Its address and port.
    pub address: SocketAddr,
    /// Whether `::` must leave IPv4 to other sockets.
    is_ipv6_only: bool,
}

impl Endpoint {
    /// The sockets that serve each port on each address, without two that the kernel would find in conflict.
    /// `::` takes IPv4 too, unless an IPv4 address is named.
    pub fn covering(addresses: &[IpAddr], ports: &[u16]) -> Vec<Self> {
        let addresses: Vec<_> = addresses.iter().map(IpAddr::to_canonical).collect();
        let names_ipv4 = addresses.iter().any(IpAddr::is_ipv4);
        let is_under_wildcard = |ip: &IpAddr| {
            let covers = |other: &IpAddr| other.is_unspecified() && other.is_ipv4() == ip.is_ipv4();
            !ip.is_unspecified() && addresses.iter().any(covers)
        };
        let mut endpoints = Vec::new();
        for &ip in addresses.iter().filter(|ip| !is_under_wildcard(ip)) {
            for &port in ports {
                let address = SocketAddr::new(ip, port);
                let endpoint = Self { address, is_ipv6_only: names_ipv4 && ip.is_ipv6() };
                if !endpoints.contains(&endpoint) {
                    endpoints.push(endpoint);
                }
            }
        }
        endpoints
    }

    /// An address that no link has yet is taken too, since DHCP or one of our plugins may bring it.
    pub(super) fn listen(self) -> io::Result<TcpListener> {
        let socket = Socket::new(Domain::for_address(self.address), Type::STREAM, None)?;
        socket.set_nonblocking(true)?;
        socket.set_reuse_address(true)?;
        if self.is_ipv6_only {
            socket.set_only_v6(true)?;
        }
        match socket.bind(&self.address.into()) {
            Err(error) if error.kind() == io::ErrorKind::AddrNotAvailable => {
                match self.address {
                    SocketAddr::V4(_) => socket.set_freebind_v4(true)?,
                    SocketAddr::V6(_) => socket.set_freebind_v6(true)?,
                }
                socket.bind(&self.address.into())?;
                let ip = self.address.ip();
                tracing::warn!("no link has the address {ip} yet; SSH answers there once one does");
            }
            bound => bound?,
        }
        socket.listen(BACKLOG)?;
        TcpListener::from_std(socket.into())
    }
}

impl From<SocketAddr> for Endpoint {
    fn from(address: SocketAddr) -> Self {
        Self { address, is_ipv6_only: false }
    }
}

/// Sets the options of a connection, at either end.
pub(super) fn configure(stream: &TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let socket = SockRef::from(stream);
    socket.set_tcp_keepalive(&KEEPALIVE)?;
    // No keep-alive is sent while data is in flight, and the kernel resends that for a quarter of an hour.
    socket.set_tcp_user_timeout(Some(PEER_TIMEOUT))
}
