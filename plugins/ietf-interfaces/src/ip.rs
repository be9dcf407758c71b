//! Linux's links, through iproute2's `ip`.

use std::fmt;
use std::net::IpAddr;
use std::time::Duration;

use serde::Deserialize;
use wasil_sdk::program::Command;
use wasil_sdk::{Error, Result};

use crate::{Links, json};

/// Below this MTU a link has no IPv6.
pub const IPV6_MIN_MTU: u32 = 1280;

/// How often to look whether a command in the background has ended.
const POLL_PERIOD: Duration = Duration::from_micros(100);

const SHOW: [&str; 5] = ["-json", "-details", "-statistics", "address", "show"];

/// A link as it was when it was read.
#[derive(Clone, Debug, Deserialize)]
pub struct Link {
    #[serde(rename = "ifname")]
    pub name: String,
    #[serde(rename = "ifindex")]
    pub index: i32,
    pub mtu: u32,
    pub flags: Vec<String>,
    #[serde(default)]
    pub operstate: String,
    #[serde(default)]
    pub link_type: String,
    #[serde(default)]
    pub linkinfo: LinkInfo,
    #[serde(rename = "address")]
    pub hardware_address: Option<String>,
    /// The bridge or bond that it belongs to.
    pub master: Option<String>,
    /// The link that it runs over, or a veth's peer.
    #[serde(rename = "link")]
    pub parent: Option<String>,
    #[serde(default, rename = "addr_info")]
    addresses: Vec<AddressInfo>,
    #[serde(rename = "stats64")]
    pub counters: Option<Counters>,
}

#[derive(Clone, Debug, Default, Deserialize)]
pub struct LinkInfo {
    /// Its driver, if it is virtual: `veth`, `bridge`, `vlan` and so on.
    #[serde(rename = "info_kind")]
    pub kind: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct AddressInfo {
    local: String,
    prefixlen: u8,
    pub scope: String,
    pub dynamic: bool,
    pub temporary: bool,
    pub tentative: bool,
    pub optimistic: bool,
    pub deprecated: bool,
    pub dadfailed: bool,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Counters {
    pub rx: Direction,
    pub tx: Direction,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Direction {
    pub bytes: u64,
    pub packets: u64,
    pub errors: u64,
    pub dropped: u64,
    pub multicast: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    pub ip: IpAddr,
    pub prefix_length: u8,
}

impl Address {
    /// Whether the two are IPv4 addresses of one subnet, of which Linux makes the first the primary.
    pub fn shares_subnet_with(self, other: Self) -> bool {
        let (IpAddr::V4(ours), IpAddr::V4(theirs)) = (self.ip, other.ip) else { return false };
        let same_bits = (ours.to_bits() ^ theirs.to_bits()).leading_zeros();
        self.prefix_length == other.prefix_length && same_bits >= self.prefix_length.into()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.ip, self.prefix_length)
    }
}

impl Link {
    /// Every link whose name can be told to a client.
    pub fn all() -> Result<Vec<Self>> {
        let mut links: Vec<Self> = json::parse(Command::new("ip").args(SHOW).run()?.as_bytes())?;
        links.retain(|link| {
            !link.name.contains(|c| matches!(c, '\0'..' ' | '\u{fffd}'..='\u{ffff}'))
        });
        Ok(links)
    }

    pub fn named(name: &str) -> Result<Option<Self>> {
        if !is_link_name(name) {
            return Ok(None);
        }
        let output = Command::new("ip").args(SHOW).args(["dev", name]).output()?;
        let complaint = String::from_utf8_lossy(&output.stderr);
        match output.status {
            0 => {
                let links: Vec<Self> = json::parse(&output.stdout)?;
                // `ip` finds a link by its alternative names too.
                Ok(links.into_iter().find(|link| link.name == name))
            }
            _ if complaint.contains("does not exist") => Ok(None),
            _ => Err(Error::failed(format!("ip cannot show {name}: {}", complaint.trim()))),
        }
    }

    /// The link as it is now.
    pub fn again(&self) -> Result<Self> {
        Self::named(&self.name)?.ok_or_else(|| Error::failed(format!("{} is gone", self.name)))
    }

    /// The link that it runs over, which a veth's peer is not.
    pub fn lower(&self) -> Option<&str> {
        self.parent.as_deref().filter(|_| self.linkinfo.kind.as_deref() != Some("veth"))
    }

    pub fn has_flag(&self, flag: &str) -> bool {
        self.flags.iter().any(|it| it == flag)
    }

    pub fn is_up(&self) -> bool {
        self.has_flag("UP")
    }

    pub fn addresses(&self) -> impl DoubleEndedIterator<Item = (Address, &AddressInfo)> {
        self.addresses.iter().filter_map(|info| {
            Some((Address { ip: info.local.parse().ok()?, prefix_length: info.prefixlen }, info))
        })
    }

    /// The addresses that neither the kernel nor a lease would bring back.
    pub fn static_addresses(&self) -> impl Iterator<Item = Address> {
        let is_automatic = |it: &Address, info: &AddressInfo| {
            info.dynamic || (it.ip.is_ipv6() && info.scope == "link")
        };
        self.addresses().filter(move |(it, info)| !is_automatic(it, info)).map(|(it, _)| it)
    }

    pub fn has(&self, address: Address) -> bool {
        self.addresses().any(|(it, _)| it == address)
    }

    /// Does `work` meanwhile, since starting `ip` is most of what a large commit waits for.
    pub fn bring_up_during(&self, work: impl FnOnce() -> Result) -> Result {
        let command = Command::new("ip").args(["link", "set", "dev", &self.name, "up"]);
        let process = command.spawn(|_: &mut Links| Ok(()))?;
        let worked = work();
        loop {
            match process.status().transpose()? {
                None => std::thread::sleep(POLL_PERIOD),
                Some(0) => return worked,
                Some(_) => break,
            }
        }
        let complaint = String::from_utf8_lossy(&process.take_stderr()).trim().to_owned();
        Err(Error::failed(format!("ip cannot bring {} up: {complaint}", self.name)))
    }

    pub fn set_up(&self, up: bool) -> Result {
        run(&["link", "set", "dev", &self.name, if up { "up" } else { "down" }])
    }

    pub fn set_mtu(&self, mtu: u32) -> Result {
        run(&["link", "set", "dev", &self.name, "mtu", &mtu.to_string()])
    }

    pub fn add(&self, address: Address) -> Result {
        let added = run(&["address", "add", &address.to_string(), "dev", &self.name]);
        // It may have got the address since it was read.
        added.or_else(|error| if self.again()?.has(address) { Ok(()) } else { Err(error) })
    }

    pub fn delete(&self, address: Address) -> Result {
        run(&["address", "delete", &address.to_string(), "dev", &self.name])
    }
}

/// Whether Linux could call a link this.
pub fn is_link_name(name: &str) -> bool {
    (1..16).contains(&name.len())
        && !matches!(name, "." | "..")
        && !name.contains(|c: char| matches!(c, '/' | ':') || c.is_whitespace())
}

pub fn run(arguments: &[&str]) -> Result {
    Command::new("ip").args(arguments).run().map(drop)
}
