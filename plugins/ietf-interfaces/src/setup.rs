//! What a link should be like, and making it so.

use wasil_sdk::{Error, Result};

use crate::ip::{Address, IPV6_MIN_MTU, Link};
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
        // The kernel may have dropped more addresses than were deleted.
        let deleted = change.unwanted.iter().copied().filter(|&it| was.has(it));
        Self {
            description: None,
            up: Some(was.is_up()),
            mtu: Some(was.mtu),
            addresses: was.static_addresses().chain(deleted).collect(),
            unwanted: change.addresses.iter().copied().filter(|&it| !was.has(it)).collect(),
        }
    }

    /// Whether the kernel may drop addresses or routes of the link on the way to this.
    pub fn endangers(&self, link: &Link) -> bool {
        (self.up == Some(false) && link.is_up())
            || self.mtu.is_some_and(|mtu| mtu < IPV6_MIN_MTU && mtu < link.mtu)
            || self.unwanted.iter().any(|&it| link.has(it))
    }

    /// Runs only the commands that are needed. Those that cost the link its routes come last, when
    /// nothing else can fail any more.
    pub fn apply_to(&self, link: &Link) -> Result {
        let mut present: Vec<_> = link.addresses().map(|(address, _)| address).collect();
        // An IPv6 address must go before it can come back with another prefix length.
        for address in present.extract_if(.., |it| it.ip.is_ipv6() && self.unwanted.contains(it)) {
            link.delete(address)?;
        }
        let mtu = self.mtu.filter(|&mtu| mtu != link.mtu);
        mtu.map(|mtu| link.set_mtu(mtu)).transpose()?;
        if mtu.is_some_and(|mtu| mtu < IPV6_MIN_MTU) {
            present.retain(|it| it.ip.is_ipv4());
        }
        let lacks_addresses = self.addresses.iter().any(|it| !present.contains(it));
        match self.up == Some(true) && !link.is_up() {
            true if lacks_addresses => {
                link.bring_up_during(|| self.add_missing(link, &mut present))?
            }
            true => link.set_up(true)?,
            false => self.add_missing(link, &mut present)?,
        }
        self.delete_ipv4(link, &present)?;
        if self.up == Some(false) && link.is_up() {
            link.set_up(false)?;
            present.retain(|it| it.ip.is_ipv4());
            self.add_missing(link, &mut present)?;
        }
        Ok(())
    }

    fn add_missing(&self, link: &Link, present: &mut Vec<Address>) -> Result {
        for &address in &self.addresses {
            if !present.contains(&address) {
                link.add(address)?;
                present.push(address);
            }
        }
        Ok(())
    }

    /// The first address of a subnet takes the later ones with it, and the last address of a link
    /// takes the routes. So each later one that should stay is held as a /32 meanwhile.
    fn delete_ipv4(&self, link: &Link, present: &[Address]) -> Result {
        let (unwanted, kept): (Vec<Address>, Vec<_>) =
            present.iter().partition(|it| self.unwanted.contains(it));
        let follows_unwanted = |address: &Address| {
            let primary = present.iter().find(|it| it.shares_subnet_with(*address));
            primary.is_some_and(|it| unwanted.contains(it))
        };
        if unwanted.is_empty() {
            return Ok(());
        }
        let endangered: Vec<_> = kept.into_iter().filter(follows_unwanted).collect();
        let holds = endangered.iter().map(|it| Address { prefix_length: 32, ..*it });
        let holds: Vec<_> = holds.filter(|it| !present.contains(it)).collect();

        let held = holds.iter().try_for_each(|&it| link.add(it));
        let deleted = held.and_then(|()| unwanted.iter().rev().try_for_each(|&it| link.delete(it)));
        if endangered.is_empty() {
            return deleted;
        }
        let link = link.again()?;
        let restored =
            endangered.iter().filter(|&&it| !link.has(it)).try_for_each(|&it| link.add(it));
        let released = holds.iter().filter(|&&it| link.has(it)).try_for_each(|&it| link.delete(it));
        deleted.and(restored).and(released)
    }
}

fn address(ip: &str, prefix_length: u8) -> Result<Address> {
    let ip = ip.parse().map_err(|_| Error::invalid_value(format!("{ip} is not an address")))?;
    Ok(Address { ip, prefix_length })
}
