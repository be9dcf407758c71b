//! The `network` and `listen` grants.

use std::net::SocketAddr;

use wasmtime_wasi::WasiCtxBuilder;
use wasmtime_wasi::sockets::SocketAddrUse;

use crate::Grants;
use crate::grants::NetworkGrant;

/// Names are never looked up: a query alone would carry data to an address that was not granted.
pub(super) fn configure(builder: &mut WasiCtxBuilder, grants: &Grants) {
    let policy = Addresses { remote: grants.network.clone(), local: grants.listen.clone() };
    let any = !policy.remote.is_empty() || !policy.local.is_empty();
    builder.allow_tcp(any).allow_udp(any).allow_ip_name_lookup(false);
    builder.socket_addr_check(move |address, usage| {
        Box::pin(std::future::ready(policy.allows(address, usage)))
    });
}

struct Addresses {
    remote: Vec<NetworkGrant>,
    local: Vec<NetworkGrant>,
}

impl Addresses {
    fn allows(&self, address: SocketAddr, usage: SocketAddrUse) -> bool {
        let among = |grants: &[NetworkGrant]| grants.iter().any(|grant| grant.allows(address));
        match usage {
            SocketAddrUse::TcpConnect | SocketAddrUse::UdpSend => among(&self.remote),
            // Every outgoing socket is bound, to a port that the kernel chooses.
            SocketAddrUse::TcpBind | SocketAddrUse::UdpBind => {
                address.port() == 0 || among(&self.local)
            }
            SocketAddrUse::TcpListen => among(&self.local),
            SocketAddrUse::TcpAccept => true,
            SocketAddrUse::UdpReceive => !self.local.is_empty() || among(&self.remote),
        }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;
    use wasmtime_wasi::sockets::SocketAddrUse::*;

    use super::*;

    #[rstest]
    #[case(TcpConnect, "192.0.2.1:80", true)]
    #[case(TcpConnect, "127.0.0.1:9000", false)]
    #[case(UdpSend, "192.0.2.1:80", true)]
    #[case(UdpSend, "192.0.2.1:53", false)]
    #[case(TcpBind, "0.0.0.0:0", true)]
    #[case(TcpListen, "0.0.0.0:0", false)]
    #[case(TcpListen, "127.0.0.1:9000", true)]
    #[case(TcpListen, "0.0.0.0:9000", false)]
    #[case(UdpBind, "127.0.0.1:9000", true)]
    #[case(UdpBind, "192.0.2.1:80", false)]
    fn each_use_needs_its_own_grant(
        #[case] usage: SocketAddrUse,
        #[case] address: SocketAddr,
        #[case] allowed: bool,
    ) {
        let grant = |text: &str| vec![text.to_owned().try_into().unwrap()];
        let policy = Addresses { remote: grant("192.0.2.1:80"), local: grant("127.0.0.1:9000") };
        assert_eq!(policy.allows(address, usage), allowed);
    }
}
