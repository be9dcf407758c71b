//! What a link should be like, and making it so.

use std::net::Ipv4Addr;

use wasil_sdk::{Error, Result};

use crate::ip::{Address, AddressInfo, Link};
use crate::yang::interfaces::Interface;
use crate::yang::interfaces::interface::ipv4::address::Subnet;
use crate::yang::interfaces::interface::{Ipv4, Ipv6};

/// What is not mentioned stays as it is.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    pub up: Option<bool>,
    pub mtu: Option<u32>,
    pub addresses: Vec<Address>,
    pub unwanted: Vec<Address>,
}

impl Setup {
    /// Refuses what this plugin cannot put into effect, so that it is not stored in silence.
    pub fn of(interface: &Interface) -> Result<Self> {
        let ipv4 = interface.ipv4.clone().unwrap_or_default();
        let ipv6 = interface.ipv6.clone().unwrap_or_default();
        if let Some(setting) = unsupported(&ipv4, &ipv6) {
            return Err(Error::not_supported(format!("this plugin cannot {setting}")));
        }
        let mtu = match (ipv4.mtu.map(u32::from), ipv6.mtu) {
            (Some(ipv4), Some(ipv6)) if ipv4 != ipv6 => {
                return Err(Error::invalid_value("IPv4 and IPv6 share the link's one MTU"));
            }
            (ipv4, ipv6) => ipv4.or(ipv6),
        };
        let ipv4 = ipv4.address.iter().map(|it| address(&it.ip, prefix_length(&it.subnet)?));
        let ipv6 = ipv6.address.iter().map(|it| address(&it.ip, it.prefix_length));
        let addresses = ipv4.chain(ipv6).collect::<Result<_>>()?;
        Ok(Self { up: Some(interface.enabled), mtu, addresses, unwanted: Vec::new() })
    }

    /// What takes a link back to how it was, after `change`.
    pub fn undoing(change: &Self, was: &Link) -> Self {
        // Taking a link down, or deleting a primary address, makes the kernel drop others too.
        let is_static = |(_, info): &(_, &AddressInfo)| !info.dynamic && info.scope != "link";
        let addresses =
            was.addresses().filter(|it| is_static(it) || change.unwanted.contains(&it.0));
        Self {
            up: Some(was.is_up()),
            mtu: Some(was.mtu),
            addresses: addresses.map(|(address, _)| address).collect(),
            unwanted: change.addresses.iter().copied().filter(|&it| !was.has(it)).collect(),
        }
    }

    /// Runs only the commands that are needed.
    pub fn apply_to(&self, link: &Link) -> Result {
        let mut link = link.clone();
        // Last first: an IPv4 address takes the later ones of its subnet with it.
        let unwanted =
            link.addresses().rev().map(|it| it.0).filter(|it| self.unwanted.contains(it));
        let unwanted: Vec<_> = unwanted.collect();
        let mtu = self.mtu.filter(|&mtu| mtu != link.mtu);
        let up = self.up.filter(|&up| up != link.is_up());

        unwanted.iter().try_for_each(|&address| link.delete(address))?;
        mtu.map(|mtu| link.set_mtu(mtu)).transpose()?;
        up.map(|up| link.set_up(up)).transpose()?;
        if !unwanted.is_empty() || mtu.is_some() || up.is_some() {
            link = link.again()?;
        }
        self.addresses.iter().filter(|&&it| !link.has(it)).try_for_each(|&it| link.add(it))
    }
}

fn unsupported(ipv4: &Ipv4, ipv6: &Ipv6) -> Option<&'static str> {
    let usual = Ipv6::default();
    let settings = [
        (!ipv4.enabled || !ipv6.enabled, "switch IPv4 or IPv6 off"),
        (ipv4.forwarding || ipv6.forwarding, "switch forwarding on"),
        (!ipv4.neighbor.is_empty() || !ipv6.neighbor.is_empty(), "add neighbors"),
        (
            ipv6.dup_addr_detect_transmits != usual.dup_addr_detect_transmits,
            "change duplicate address detection",
        ),
        (
            !ipv6.autoconf.create_global_addresses
                || ipv6.autoconf.create_temporary_addresses == Some(true),
            "change IPv6 autoconfiguration",
        ),
    ];
    settings.into_iter().find_map(|(is_set, setting)| is_set.then_some(setting))
}

fn address(ip: &str, prefix_length: u8) -> Result<Address> {
    let ip = ip.parse().map_err(|_| Error::invalid_value(format!("{ip} is not an address")))?;
    Ok(Address { ip, prefix_length })
}

fn prefix_length(subnet: &Subnet) -> Result<u8> {
    match subnet {
        Subnet::PrefixLength(length) => Ok(*length),
        Subnet::Netmask(netmask) => {
            let bits = netmask.parse::<Ipv4Addr>()?.to_bits();
            if bits.leading_ones() != bits.count_ones() {
                return Err(Error::not_supported("Linux has no netmasks with gaps"));
            }
            Ok(u8::try_from(bits.leading_ones())?)
        }
    }
}
