//! The `range` and `length` restrictions.

use std::fmt;
use std::sync::Arc;

use super::decimal::{parse_integer, parse_scaled};
use super::{Decimal64, ErrorInfo};

/// A set of numbers as ascending, disjoint intervals. A `decimal64`'s are scaled to integers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ranges(Arc<Set>);

#[derive(Debug, PartialEq, Eq)]
struct Set {
    intervals: Box<[(i128, i128)]>,
    fraction_digits: u8,
    restricted: bool,
    error: ErrorInfo,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RangeError {
    #[error("`{0}` is not a valid bound for this type")]
    BadBound(String),
    #[error("the bounds of `{0}` are in the wrong order")]
    Reversed(String),
    #[error("`{0}` must be above the part before it, and not overlap it")]
    Unordered(String),
    #[error("`{part}` is not within the base type's `{base}`")]
    Wider { part: String, base: String },
}

impl Ranges {
    pub(super) fn between(min: impl Into<i128>, max: impl Into<i128>) -> Self {
        Self::unrestricted((min.into(), max.into()), 0)
    }

    pub(super) fn any_length() -> Self {
        Self::between(0, u64::MAX)
    }

    pub(super) fn any_decimal(fraction_digits: u8) -> Self {
        Self::unrestricted((i64::MIN.into(), i64::MAX.into()), fraction_digits)
    }

    fn unrestricted(interval: (i128, i128), fraction_digits: u8) -> Self {
        let (intervals, error) = ([interval].into(), ErrorInfo::default());
        Self(Arc::new(Set { intervals, fraction_digits, restricted: false, error }))
    }

    /// Narrows this set by the argument of a `range` or `length` statement.
    pub fn restrict(&self, argument: &str, error: ErrorInfo) -> Result<Self, RangeError> {
        let mut intervals: Vec<(i128, i128)> = Vec::new();
        for part in argument.split('|').map(str::trim) {
            let (low, high) = part.split_once("..").unwrap_or((part, part));
            let (low, high) = (self.bound(low.trim())?, self.bound(high.trim())?);
            if low > high {
                return Err(RangeError::Reversed(part.into()));
            }
            if intervals.last().is_some_and(|&(_, previous)| low <= previous) {
                return Err(RangeError::Unordered(part.into()));
            }
            if !self.covers(low, high) {
                return Err(RangeError::Wider { part: part.into(), base: self.to_string() });
            }
            intervals.push((low, high));
        }
        let fraction_digits = self.0.fraction_digits;
        Ok(Self(Arc::new(Set {
            intervals: intervals.into(),
            fraction_digits,
            restricted: true,
            error,
        })))
    }

    pub fn intervals(&self) -> &[(i128, i128)] {
        &self.0.intervals
    }

    pub fn error(&self) -> &ErrorInfo {
        &self.0.error
    }

    /// Whether a statement made this set, and not just the built-in type.
    pub fn is_restricted(&self) -> bool {
        self.0.restricted
    }

    pub fn contains(&self, number: i128) -> bool {
        self.covers(number, number)
    }

    /// Whether every number of `other` is in this set.
    pub fn includes(&self, other: &Self) -> bool {
        other.0.intervals.iter().all(|&(low, high)| self.covers(low, high))
    }

    /// Adjacent intervals, such as `1..4 | 5..9`, cover a span together.
    fn covers(&self, mut low: i128, high: i128) -> bool {
        let first = self.0.intervals.partition_point(|&(_, end)| end < low);
        for &(start, end) in self.0.intervals.iter().skip(first) {
            if start > low {
                break;
            }
            if end >= high {
                return true;
            }
            low = end + 1;
        }
        false
    }

    fn bound(&self, text: &str) -> Result<i128, RangeError> {
        match text {
            "min" => self.0.intervals.first().map(|&(low, _)| low),
            "max" => self.0.intervals.last().map(|&(_, high)| high),
            _ if self.0.fraction_digits == 0 => parse_integer(text),
            _ => parse_scaled(text, self.0.fraction_digits),
        }
        .ok_or_else(|| RangeError::BadBound(text.into()))
    }

    fn write_bound(&self, f: &mut fmt::Formatter<'_>, bound: i128) -> fmt::Result {
        match bound.try_into().ok().and_then(|n| Decimal64::new(n, self.0.fraction_digits)) {
            Some(decimal) => write!(f, "{decimal}"),
            None => write!(f, "{bound}"),
        }
    }
}

impl fmt::Display for Ranges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, &(low, high)) in self.0.intervals.iter().enumerate() {
            f.write_str(if index == 0 { "" } else { " | " })?;
            self.write_bound(f, low)?;
            if high != low {
                f.write_str("..")?;
                self.write_bound(f, high)?;
            }
        }
        Ok(())
    }
}
