//! A grant on network addresses and ports.

use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use super::Grant;

const ALL_PORTS: RangeInclusive<u16> = 0..=u16::MAX;

/// Written `192.0.2.1:830`, `10.0.0.0/8:1-1024` or `[2001:db8::/32]:*`.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct NetworkGrant {
    addresses: IpNet,
    ports: RangeInclusive<u16>,
}

impl NetworkGrant {
    pub fn allows(&self, address: SocketAddr) -> bool {
        self.addresses.contains(&address.ip().to_canonical())
            && self.ports.contains(&address.port())
    }

    fn parse(text: &str) -> Option<Self> {
        let (addresses, ports) = text.rsplit_once(':')?;
        let bracketed = addresses.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let addresses = bracketed.unwrap_or(addresses);
        let single = || addresses.parse::<IpAddr>().ok().map(IpNet::from);
        let addresses = addresses.parse::<IpNet>().ok().or_else(single)?.trunc();
        let ports = match ports.split_once('-') {
            Some((first, last)) => first.parse().ok()?..=last.parse().ok()?,
            None if ports == "*" => ALL_PORTS,
            None => ports.parse().ok().map(|port| port..=port)?,
        };
        let well_formed = addresses.addr().is_ipv6() == bracketed.is_some() && !ports.is_empty();
        well_formed.then_some(Self { addresses, ports })
    }
}

impl TryFrom<String> for NetworkGrant {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text).ok_or_else(|| {
            format!(
                "{text:?} is not an address and ports; write \"192.0.2.1:830\", \
                 \"10.0.0.0/8:1-1024\" or \"[2001:db8::1]:*\""
            )
        })
    }
}

impl From<NetworkGrant> for String {
    fn from(NetworkGrant { addresses, ports }: NetworkGrant) -> Self {
        let is_single = addresses.prefix_len() == addresses.max_prefix_len();
        let host = if is_single { addresses.addr().to_string() } else { addresses.to_string() };
        let host = if addresses.addr().is_ipv6() { format!("[{host}]") } else { host };
        match (ports.start(), ports.end()) {
            _ if ports == ALL_PORTS => format!("{host}:*"),
            (first, last) if first == last => format!("{host}:{first}"),
            (first, last) => format!("{host}:{first}-{last}"),
        }
    }
}

impl Grant for NetworkGrant {
    fn overlap(&self, other: &Self) -> Option<Self> {
        let (ours, theirs) = (self.addresses, other.addresses);
        let (addresses, _) = [(ours, theirs), (theirs, ours)]
            .into_iter()
            .find(|(inner, outer)| outer.contains(inner))?;
        let first = self.ports.start().max(other.ports.start());
        let last = self.ports.end().min(other.ports.end());
        (first <= last).then_some(Self { addresses, ports: *first..=*last })
    }
}
