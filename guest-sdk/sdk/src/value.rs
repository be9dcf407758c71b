//! YANG's built-in types as Rust's.

use std::fmt;

use base64::display::Base64Display;
use base64::engine::general_purpose::STANDARD;

use crate::{Decimal, Decode, Element, Encode, Error, Result, Value};

/// The value of a leaf of type `empty`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Empty;

impl Value {
    /// Converts to the Rust type of the leaf.
    pub fn decode<T: Decode>(&self) -> Result<T> {
        T::decode(Element::leaf("the value", self))
    }
}

/// The canonical text of RFC 7950 section 9.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Boolean(value) => value.fmt(f),
            Self::Signed(value) => value.fmt(f),
            Self::Unsigned(value) => value.fmt(f),
            Self::Decimal(value) => value.fmt(f),
            Self::Binary(bytes) => Base64Display::new(bytes, &STANDARD).fmt(f),
            Self::Text(text) => f.write_str(text),
        }
    }
}

impl Decimal {
    /// `digits` divided by ten to the power of `fraction_digits`.
    pub const fn new(digits: i64, fraction_digits: u8) -> Self {
        Self { digits, fraction_digits }
    }

    /// The nearest decimal with that many fraction digits.
    pub fn from_f64(number: f64, fraction_digits: u8) -> Self {
        Self::new((number * 10f64.powi(fraction_digits.into())).round() as i64, fraction_digits)
    }

    /// The nearest floating-point number.
    pub fn to_f64(self) -> f64 {
        self.digits as f64 / 10f64.powi(self.fraction_digits.into())
    }
}

impl Default for Decimal {
    fn default() -> Self {
        Self::new(0, 1)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places = usize::from(self.fraction_digits);
        let digits = format!("{:0width$}", self.digits.unsigned_abs(), width = places + 1);
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let sign = if self.digits < 0 { "-" } else { "" };
        write!(f, "{sign}{whole}.{:0<1}", fraction.trim_end_matches('0'))
    }
}

/// Implements both conversions for a type that one case of [`Value`] holds as it is.
macro_rules! plain {
    ($($case:ident($type:ty) is $what:literal),*) => {$(
        impl Encode for $type {
            fn value(&self) -> Option<Value> {
                Some(Value::$case(self.clone()))
            }
        }

        impl Decode for $type {
            fn decode(element: Element<'_>) -> Result<Self> {
                match element.value() {
                    Some(Value::$case(value)) => Ok(value.clone()),
                    _ => Err(element.mismatch($what)),
                }
            }
        }
    )*};
}

plain!(
    Boolean(bool) is "a boolean",
    Decimal(Decimal) is "a decimal64",
    Binary(Vec<u8>) is "binary",
    Text(String) is "text"
);

macro_rules! integers {
    ($case:ident: $($type:ty),*) => {$(
        impl Encode for $type {
            fn value(&self) -> Option<Value> {
                Some(Value::$case((*self).into()))
            }
        }

        impl Decode for $type {
            fn decode(element: Element<'_>) -> Result<Self> {
                let number = match element.value() {
                    Some(&Value::Signed(number)) => number.try_into().ok(),
                    Some(&Value::Unsigned(number)) => number.try_into().ok(),
                    _ => None,
                };
                number.ok_or_else(|| element.mismatch(concat!("in the range of ", stringify!($type))))
            }
        }
    )*};
}

integers!(Signed: i8, i16, i32, i64);
integers!(Unsigned: u8, u16, u32, u64);

impl Encode for str {
    fn value(&self) -> Option<Value> {
        Some(Value::Text(self.to_owned()))
    }
}

impl Encode for Empty {
    fn value(&self) -> Option<Value> {
        Some(Value::Empty)
    }
}

impl Decode for Empty {
    fn decode(element: Element<'_>) -> Result<Self> {
        match element.value() {
            Some(Value::Empty) => Ok(Self),
            _ => Err(element.mismatch("empty")),
        }
    }
}

impl Encode for Value {
    fn value(&self) -> Option<Value> {
        Some(self.clone())
    }
}

impl Decode for Value {
    fn decode(element: Element<'_>) -> Result<Self> {
        element.value().cloned().ok_or_else(|| element.mismatch("a leaf"))
    }
}

impl<'a> Element<'a> {
    /// The value as it is for a string, an enumeration, bits or an identity.
    pub fn text(self) -> Result<&'a str> {
        match self.value() {
            Some(Value::Text(text)) => Ok(text),
            _ => Err(self.mismatch("text")),
        }
    }

    /// The error for a node that is not `expected`. It leaves out the value, which may be a secret.
    pub fn mismatch(self, expected: &str) -> Error {
        Error::failed(format!("{} is not {expected}, as the plugin expects", self.name()))
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case(Value::Decimal(Decimal::new(150, 2)), "1.5")]
    #[case(Value::Decimal(Decimal::new(-5, 3)), "-0.005")]
    #[case(Value::Decimal(Decimal::new(200, 2)), "2.0")]
    #[case(Value::Decimal(Decimal::new(7, 0)), "7.0")]
    #[case(Value::Decimal(Decimal::new(i64::MIN, 18)), "-9.223372036854775808")]
    #[case(Value::Binary(b"wasil".to_vec()), "d2FzaWw=")]
    #[case(Value::Empty, "")]
    fn displays_canonically(#[case] value: Value, #[case] text: &str) {
        assert_eq!(value.to_string(), text);
    }

    #[rstest]
    #[case(Value::Unsigned(255), Some(255))]
    #[case(Value::Signed(7), Some(7))]
    #[case(Value::Unsigned(256), None)]
    #[case(Value::Signed(-1), None)]
    #[case(Value::Text("7".into()), None)]
    fn decodes_an_integer_that_fits(#[case] value: Value, #[case] number: Option<u8>) {
        assert_eq!(value.decode().ok(), number);
    }
}
