//! What a link should be like, and making it so.

use wasil_sdk::{Error, Result};

use crate::ip::{Address, AddressInfo, Link};
use crate::yang::interfaces::Interface;
use crate::yang::interfaces::interface::ipv4::address::Subnet;

/// What is not mentioned stays as it is.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    /// This is only reported. The link does not get it.
    pub description: Option<String>,
    pub up: Option<bool>,
    pub mtu: Option<u32>,
    pub addresses: Vec<Address>,
    pub unwanted: Vec<Address>,
}

impl Setup {
    pub fn of(interface: &Interface) -> Result<Self> {
        let ipv4 = interface.ipv4.clone().unwrap_or_default();
        let ipv6 = interface.ipv6.clone().unwrap_or_default();
        let mtu = match (ipv4.mtu.map(u32::from), ipv6.mtu) {
            (Some(ipv4), Some(ipv6)) if ipv4 != ipv6 => {
                return Err(Error::invalid_value("IPv4 and IPv6 share the link's one MTU"));
            }
            (ipv4, ipv6) => ipv4.or(ipv6),
        };
        let ipv4 = ipv4.address.iter().map(|it| {
            let Subnet::PrefixLength(length) = it.subnet;
            address(&it.ip, length)
        });
        let ipv6 = ipv6.address.iter().map(|it| address(&it.ip, it.prefix_length));
        let addresses = ipv4.chain(ipv6).collect::<Result<_>>()?;
        let description = interface.description.clone();
        Ok(Self { description, up: Some(interface.enabled), mtu, addresses, unwanted: Vec::new() })
    }

    /// What takes a link back to how it was, after `change`.
    pub fn undoing(change: &Self, was: &Link) -> Self {
        // Taking a link down, or deleting a primary address, makes the kernel drop others too.
        let is_static = |(_, info): &(_, &AddressInfo)| !info.dynamic && info.scope != "link";
        let addresses =
            was.addresses().filter(|it| is_static(it) || change.unwanted.contains(&it.0));
        Self {
            description: None,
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

fn address(ip: &str, prefix_length: u8) -> Result<Address> {
    let ip = ip.parse().map_err(|_| Error::invalid_value(format!("{ip} is not an address")))?;
    Ok(Address { ip, prefix_length })
}
