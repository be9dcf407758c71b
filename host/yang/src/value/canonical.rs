//! The canonical forms that `ietf-inet-types` and `ietf-yang-types` state in their descriptions.

use std::net::{Ipv4Addr, Ipv6Addr};

use compact_str::{CompactString, format_compact};

/// A string typedef's own canonical form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Canonical {
    Lowercase,
    /// RFC 5952 section 4. A zone or a prefix length after the address is kept.
    Ipv6Address,
    Ipv4Prefix,
    Ipv6Prefix,
    /// Read as a [`Value::XPath`](super::Value::XPath).
    XPath,
}

impl Canonical {
    pub fn of_typedef(module: &str, name: &str) -> Option<Self> {
        Some(match (module, name) {
            ("ietf-inet-types", "ipv6-address" | "ipv6-address-and-prefix") => Self::Ipv6Address,
            ("ietf-inet-types", "ipv4-prefix") => Self::Ipv4Prefix,
            ("ietf-inet-types", "ipv6-prefix") => Self::Ipv6Prefix,
            ("ietf-inet-types", "domain-name") => Self::Lowercase,
            ("ietf-yang-types", "mac-address" | "phys-address" | "hex-string" | "uuid") => {
                Self::Lowercase
            }
            ("ietf-yang-types", "xpath1.0") => Self::XPath,
            _ => return None,
        })
    }

    /// `None` if `text` is not of this form at all.
    pub(super) fn apply(self, text: &str) -> Option<CompactString> {
        Some(match self {
            Self::XPath => text.into(),
            Self::Lowercase => text.chars().map(|c| c.to_ascii_lowercase()).collect(),
            Self::Ipv6Address => {
                let end = text.find(['%', '/']).unwrap_or(text.len());
                let (address, suffix) = text.split_at(end);
                format_compact!("{}{suffix}", parse_ipv6(address)?)
            }
            Self::Ipv4Prefix => {
                let (address, length) = split_prefix(text, Ipv4Addr::BITS)?;
                let mask = u32::MAX.checked_shl(Ipv4Addr::BITS - length).unwrap_or(0);
                let network = address.parse::<Ipv4Addr>().ok()? & Ipv4Addr::from_bits(mask);
                format_compact!("{network}/{length}")
            }
            Self::Ipv6Prefix => {
                let (address, length) = split_prefix(text, Ipv6Addr::BITS)?;
                let mask = u128::MAX.checked_shl(Ipv6Addr::BITS - length).unwrap_or(0);
                format_compact!("{}/{length}", parse_ipv6(address)? & Ipv6Addr::from_bits(mask))
            }
        })
    }
}

fn split_prefix(text: &str, bits: u32) -> Option<(&str, u32)> {
    let (address, length) = text.split_once('/')?;
    Some((address, length.parse().ok().filter(|&length| length <= bits)?))
}

/// The typedef's pattern allows leading zeros in a dotted tail, which `std` does not.
fn parse_ipv6(text: &str) -> Option<Ipv6Addr> {
    text.parse().ok().or_else(|| {
        let (head, tail) = text.rsplit_once(':')?;
        let octets: Vec<u8> = tail.split('.').map(|n| n.parse().ok()).collect::<Option<_>>()?;
        let tail = Ipv4Addr::from(<[u8; 4]>::try_from(octets).ok()?);
        format!("{head}:{tail}").parse().ok()
    })
}
