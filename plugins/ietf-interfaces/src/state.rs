//! A link as RFC 8343 and RFC 8344 describe it.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use crate::ip::{AddressInfo, Counters, IPV6_MIN_MTU, Link};
use crate::yang::features::IF_MIB;
use crate::yang::interfaces_state::Interface;
use crate::yang::interfaces_state::interface::ipv4::address::Subnet;
use crate::yang::interfaces_state::interface::ipv6::address::Status;
use crate::yang::interfaces_state::interface::{
    AdminStatus, Ipv4, Ipv6, OperStatus, Statistics, ipv4, ipv6,
};
use crate::yang::types::{InterfaceType, IpAddressOrigin};

/// Which links run over which, by their names.
#[derive(Default)]
pub struct Layers<'a> {
    higher: BTreeMap<&'a str, BTreeSet<&'a str>>,
    lower: BTreeMap<&'a str, BTreeSet<&'a str>>,
}

impl<'a> Layers<'a> {
    pub fn of(links: &'a [Link]) -> Self {
        let names: BTreeSet<_> = links.iter().map(|link| link.name.as_str()).collect();
        let mut layers = Self::default();
        for link in links {
            let name = link.name.as_str();
            let pairs = [link.master.as_deref().zip(Some(name)), Some(name).zip(link.lower())];
            for (higher, lower) in pairs.into_iter().flatten() {
                if names.contains(higher) && names.contains(lower) {
                    layers.higher.entry(lower).or_default().insert(higher);
                    layers.lower.entry(higher).or_default().insert(lower);
                }
            }
        }
        layers
    }
}

/// The counters have had no discontinuity since `started`.
pub fn interface(link: &Link, layers: &Layers<'_>, started: &str) -> Interface {
    let names = |related: &BTreeMap<&str, BTreeSet<&str>>| {
        related.get(link.name.as_str()).into_iter().flatten().map(|&it| it.to_owned()).collect()
    };
    let admin_status = if link.is_up() { AdminStatus::Up } else { AdminStatus::Down };
    let has_mib = IF_MIB.is_enabled();
    Interface {
        name: link.name.clone(),
        r#type: interface_type(link),
        admin_status: has_mib.then_some(admin_status),
        oper_status: oper_status(link),
        if_index: has_mib.then_some(link.index),
        // A tunnel has an IP address here.
        phys_address: link.hardware_address.clone().filter(|it| it.split(':').all(is_octet)),
        higher_layer_if: names(&layers.higher),
        lower_layer_if: names(&layers.lower),
        statistics: link.counters.map(|counters| statistics(counters, started)),
        ipv4: ipv4(link),
        ipv6: ipv6(link),
        ..Interface::default()
    }
}

pub fn interface_type(link: &Link) -> InterfaceType {
    match (link.link_type.as_str(), link.linkinfo.kind.as_deref()) {
        ("loopback", _) => InterfaceType::SoftwareLoopback,
        (_, Some("bridge")) => InterfaceType::Bridge,
        (_, Some("vlan")) => InterfaceType::L2vlan,
        (_, Some("bond")) => InterfaceType::Ieee8023adLag,
        ("ether", _) => InterfaceType::EthernetCsmacd,
        ("ppp", _) => InterfaceType::Ppp,
        ("infiniband", _) => InterfaceType::Infiniband,
        ("ipip" | "sit" | "gre" | "gre6" | "tunnel6", _) | (_, Some("tun" | "wireguard")) => {
            InterfaceType::Tunnel
        }
        _ => InterfaceType::IanaIfTypeOther,
    }
}

fn is_octet(text: &str) -> bool {
    text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn oper_status(link: &Link) -> OperStatus {
    match link.operstate.as_str() {
        "UP" => OperStatus::Up,
        "DOWN" => OperStatus::Down,
        "LOWERLAYERDOWN" => OperStatus::LowerLayerDown,
        "DORMANT" => OperStatus::Dormant,
        "TESTING" => OperStatus::Testing,
        "NOTPRESENT" => OperStatus::NotPresent,
        // Some drivers, loopback's among them, report only their carrier.
        _ if link.has_flag("LOWER_UP") => OperStatus::Up,
        _ => OperStatus::Unknown,
    }
}

fn statistics(Counters { rx, tx }: Counters, started: &str) -> Statistics {
    // A counter32 wraps.
    let low = |count: u64| Some(count as u32);
    Statistics {
        discontinuity_time: started.to_owned(),
        in_octets: Some(rx.bytes),
        in_unicast_pkts: Some(rx.packets.saturating_sub(rx.multicast)),
        in_multicast_pkts: Some(rx.multicast),
        in_discards: low(rx.dropped),
        in_errors: low(rx.errors),
        out_octets: Some(tx.bytes),
        out_unicast_pkts: Some(tx.packets),
        out_discards: low(tx.dropped),
        out_errors: low(tx.errors),
        ..Statistics::default()
    }
}

fn ipv4(link: &Link) -> Option<Ipv4> {
    let addresses = link.addresses().filter(|(it, _)| it.ip.is_ipv4());
    let address = once_each(addresses, |(it, _)| it.ip).map(|(it, info)| ipv4::Address {
        ip: it.ip.to_string(),
        subnet: Some(Subnet::PrefixLength(it.prefix_length)),
        origin: Some(origin(it.ip, info)),
    });
    let mtu = u16::try_from(link.mtu).unwrap_or(u16::MAX);
    (mtu >= 68).then(|| Ipv4 { mtu: Some(mtu), address: address.collect(), ..Ipv4::default() })
}

fn ipv6(link: &Link) -> Option<Ipv6> {
    let addresses = link.addresses().filter(|(it, _)| it.ip.is_ipv6());
    let address = once_each(addresses, |(it, _)| it.ip).map(|(it, info)| ipv6::Address {
        ip: it.ip.to_string(),
        prefix_length: it.prefix_length,
        origin: Some(origin(it.ip, info)),
        status: Some(status(info)),
    });
    let ipv6 = Ipv6 { mtu: Some(link.mtu), address: address.collect(), ..Ipv6::default() };
    (link.mtu >= IPV6_MIN_MTU).then_some(ipv6)
}

/// Linux allows one address with several prefix lengths, but the address alone is the list's key.
fn once_each<T>(
    all: impl Iterator<Item = T>,
    ip: impl Fn(&T) -> IpAddr,
) -> impl Iterator<Item = T> {
    let mut seen = BTreeSet::new();
    all.filter(move |it| seen.insert(ip(it)))
}

fn origin(ip: IpAddr, info: &AddressInfo) -> IpAddressOrigin {
    match ip {
        _ if info.temporary => IpAddressOrigin::Random,
        IpAddr::V4(_) if info.dynamic => IpAddressOrigin::Dhcp,
        IpAddr::V6(_) if info.dynamic || info.scope == "link" => IpAddressOrigin::LinkLayer,
        _ => IpAddressOrigin::Static,
    }
}

fn status(info: &AddressInfo) -> Status {
    match info {
        AddressInfo { dadfailed: true, .. } => Status::Duplicate,
        AddressInfo { optimistic: true, .. } => Status::Optimistic,
        AddressInfo { tentative: true, .. } => Status::Tentative,
        AddressInfo { deprecated: true, .. } => Status::Deprecated,
        _ => Status::Preferred,
    }
}
