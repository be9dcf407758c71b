//! Numbers in text: `decimal64` and the integers.

use std::fmt;

use super::keyed_by;

const MAX_FRACTION_DIGITS: u8 = 18;

/// `digits` × 10^-`fraction_digits`. Numbers of different scales compare by their value.
#[derive(Clone, Copy, Debug)]
pub struct Decimal64 {
    digits: i64,
    fraction_digits: u8,
}
keyed_by!(Decimal64, |number| number.at_finest_scale());

impl Decimal64 {
    /// `None` unless `fraction_digits` is from 1 to 18.
    pub fn new(digits: i64, fraction_digits: u8) -> Option<Self> {
        (1..=MAX_FRACTION_DIGITS)
            .contains(&fraction_digits)
            .then_some(Self { digits, fraction_digits })
    }

    pub fn digits(self) -> i64 {
        self.digits
    }

    pub fn fraction_digits(self) -> u8 {
        self.fraction_digits
    }

    fn at_finest_scale(self) -> i128 {
        i128::from(self.digits) * 10_i128.pow((MAX_FRACTION_DIGITS - self.fraction_digits).into())
    }
}

impl fmt::Display for Decimal64 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scale = 10_u64.pow(self.fraction_digits.into());
        let magnitude = self.digits.unsigned_abs();
        let (mut fraction, mut width) = (magnitude % scale, usize::from(self.fraction_digits));
        while width > 1 && fraction.is_multiple_of(10) {
            fraction /= 10;
            width -= 1;
        }
        let sign = if self.digits < 0 { "-" } else { "" };
        write!(f, "{sign}{}.{fraction:0width$}", magnitude / scale)
    }
}

/// Reads a decimal number as a count of 10^-`fraction_digits`.
///
/// Like the other readers here it saturates, which leaves a huge number outside every range.
pub(super) fn parse_scaled(text: &str, fraction_digits: u8) -> Option<i128> {
    let (sign, unsigned) = split_sign(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
    parse_digits(fraction, 10)?;
    let fraction = fraction.trim_end_matches('0');
    let padding = fraction_digits.checked_sub(fraction.len().try_into().ok()?)?;
    let scaled = |number: i128, by: u8| number.saturating_mul(10_i128.saturating_pow(by.into()));
    let fraction = scaled(parse_digits(fraction, 10).unwrap_or(0), padding);
    Some(sign * scaled(parse_digits(whole, 10)?, fraction_digits).saturating_add(fraction))
}

pub(super) fn parse_integer(text: &str) -> Option<i128> {
    let (sign, digits) = split_sign(text);
    Some(sign * parse_digits(digits, 10)?)
}

/// RFC 7950 section 9.2.1: a default may be hexadecimal or octal.
pub(super) fn parse_integer_in_any_radix(text: &str) -> Option<i128> {
    let (sign, digits) = split_sign(text);
    let magnitude = match digits.strip_prefix("0x").or_else(|| digits.strip_prefix("0X")) {
        Some(hexadecimal) => parse_digits(hexadecimal, 16),
        None => parse_digits(digits, if digits.starts_with('0') { 8 } else { 10 }),
    };
    Some(sign * magnitude?)
}

fn split_sign(text: &str) -> (i128, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (-1, rest),
        None => (1, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn parse_digits(digits: &str, radix: u32) -> Option<i128> {
    if digits.is_empty() {
        return None;
    }
    digits.bytes().try_fold(0_i128, |number, byte| {
        let digit = char::from(byte).to_digit(radix)?;
        Some(number.saturating_mul(radix.into()).saturating_add(digit.into()))
    })
}
