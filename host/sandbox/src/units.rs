//! Sizes and times as people write them in a configuration file.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

const UNITS: [(&str, u64); 4] = [("GiB", 1 << 30), ("MiB", 1 << 20), ("KiB", 1 << 10), ("B", 1)];

/// A number of bytes, written as a plain number or as `"64 MiB"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u64);

impl Size {
    pub const fn kib(count: u64) -> Self {
        Self(count << 10)
    }

    pub const fn mib(count: u64) -> Self {
        Self(count << 20)
    }

    pub fn bytes(self) -> usize {
        usize::try_from(self.0).unwrap_or(usize::MAX)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not a size; write a whole number and one of B, KiB, MiB or GiB")]
pub struct InvalidSize(String);

impl FromStr for Size {
    type Err = InvalidSize;

    fn from_str(text: &str) -> Result<Self, InvalidSize> {
        let (digits, scale) = UNITS
            .iter()
            .find_map(|(unit, scale)| Some((text.strip_suffix(unit)?, *scale)))
            .unwrap_or((text, 1));
        let bytes = digits.trim().parse::<u64>().ok().and_then(|count| count.checked_mul(scale));
        bytes.map(Self).ok_or_else(|| InvalidSize(text.to_owned()))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match UNITS.iter().find(|(_, scale)| self.0 >= *scale && self.0.is_multiple_of(*scale)) {
            Some((unit, scale)) => write!(f, "{} {unit}", self.0 / scale),
            None => f.write_str("0 B"),
        }
    }
}

impl Serialize for Size {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Size {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a size, such as 4096 or \"64 MiB\"")]
        enum Written {
            Bytes(u64),
            Text(String),
        }

        match Written::deserialize(deserializer)? {
            Written::Bytes(bytes) => Ok(Self(bytes)),
            Written::Text(text) => text.parse().map_err(de::Error::custom),
        }
    }
}

/// A [`Duration`] written as `"5s"` or `"250ms"`, for `#[serde(with)]`.
pub mod duration {
    use super::*;

    /// Short enough that adding it to an instant never overflows.
    const LONGEST: Duration = Duration::from_hours(24 * 365);

    pub fn serialize<S: Serializer>(time: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&humantime::format_duration(*time))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
        let text = String::deserialize(deserializer)?;
        let time = humantime::parse_duration(&text).ok().filter(|time| *time <= LONGEST);
        time.ok_or_else(|| {
            de::Error::custom(format!(
                "{text:?} is not a time of at most a year; write it as \"5s\" or \"250ms\""
            ))
        })
    }
}

/// A [`duration`] that is not zero, since nothing could be done within that.
pub mod deadline {
    pub use super::duration::serialize;
    use super::*;

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
        let time = Some(duration::deserialize(deserializer)?).filter(|time| !time.is_zero());
        time.ok_or_else(|| de::Error::custom("this deadline is not a time above zero"))
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("4096", Some("4 KiB"))]
    #[case("64MiB", Some("64 MiB"))]
    #[case("1024 MiB", Some("1 GiB"))]
    #[case("1025 B", Some("1025 B"))]
    #[case("0", Some("0 B"))]
    #[case("1.5 MiB", None)]
    #[case("64 MB", None)]
    #[case("-1", None)]
    #[case("99999999999999 GiB", None)]
    fn sizes(#[case] text: &str, #[case] canonical: Option<&str>) {
        assert_eq!(text.parse::<Size>().ok().map(|size| size.to_string()).as_deref(), canonical);
    }
}
