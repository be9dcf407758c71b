//! Why a text is not a value of a type.

use std::fmt;

use super::{ErrorInfo, JsonKind, Kind, PatternRestriction, Ranges, Type};
use crate::OddSpace;

/// The most characters of a refused text that a message repeats.
const QUOTED_CHARS: usize = 80;
/// The most names that a message offers as alternatives.
const LISTED_NAMES: usize = 12;

/// A refused value. NETCONF reports each kind as `invalid-value` (RFC 7950 section 8.3.1).
///
/// `Display` gives the module's `error-message` if there is one, and otherwise ours.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ValueError {
    /// The start of the refused text.
    pub text: String,
    /// What is wrong with it, such as `is not in the range 1..10`.
    pub reason: String,
    /// What the broken restriction says of itself.
    pub info: ErrorInfo,
}

impl ValueError {
    /// The same error without the text, for a leaf that holds a secret.
    #[must_use]
    pub fn concealed(self) -> Self {
        Self { text: "****".into(), ..self }
    }
}

impl fmt::Display for ValueError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.info.message {
            Some(message) => f.write_str(message),
            None => write!(f, "{:?} {}", self.text, self.reason),
        }
    }
}

impl std::error::Error for ValueError {}

/// A [`ValueError`] before it is put into words, which a union's next member may make needless.
pub(super) enum Refusal<'t> {
    Malformed(&'t Type),
    WrongJson {
        expected: JsonKind,
    },
    IllegalCharacter(char),
    Range(&'t Ranges),
    Length(&'t Ranges),
    Pattern(&'t PatternRestriction),
    TooLongToMatch,
    Unknown(String),
    /// Like `Unknown`, for a prefix that XML does not declare. A union passes this one on.
    UndeclaredPrefix(String),
    NoMember(&'t Type),
}

impl Refusal<'_> {
    pub(super) fn explain(self, text: &str) -> ValueError {
        let info = match &self {
            Self::Range(ranges) | Self::Length(ranges) => ranges.error().clone(),
            Self::Pattern(restriction) => restriction.error.clone(),
            _ => ErrorInfo::default(),
        };
        let could_be_at_fault = !matches!(self, Self::Length(_) | Self::WrongJson { .. });
        let mut reason = self.reason();
        if let Some(space) = OddSpace::find(text).filter(|_| could_be_at_fault) {
            reason += &format!("; it holds {space}");
        }
        ValueError { text: clip(text), reason, info }
    }

    fn reason(self) -> String {
        match self {
            Self::Malformed(of) => match &of.kind {
                Kind::Empty => "is not allowed: a leaf of type empty has no value".into(),
                Kind::Boolean => "is neither true nor false".into(),
                Kind::Decimal64 { fraction_digits, .. } => {
                    format!(
                        "is not a decimal number with at most {fraction_digits} fraction digits"
                    )
                }
                Kind::Binary { .. } => "is not valid base64".into(),
                Kind::Enumeration(members) => {
                    format!("is not one of: {}", list(members.iter().map(|m| m.name.as_str())))
                }
                Kind::Bits(bits) => {
                    format!("is not a set of: {}", list(bits.iter().map(|b| b.name.as_str())))
                }
                _ => format!("is not a valid {}", of.name()),
            },
            Self::WrongJson { expected } => {
                let form = match expected {
                    JsonKind::String => "a string",
                    JsonKind::Number => "a number",
                    JsonKind::Bool => "true or false, without quotes",
                    JsonKind::Empty => "[null]",
                };
                format!("must be written in JSON as {form}")
            }
            Self::IllegalCharacter(c) => {
                format!("holds U+{:04X}, which a YANG string may not", u32::from(c))
            }
            Self::Range(ranges) => format!("is not in the range {ranges}"),
            Self::Length(ranges) => format!("does not have the length {ranges}"),
            Self::Pattern(PatternRestriction { pattern, invert_match, .. }) => {
                let verb = if *invert_match { "must not match" } else { "does not match" };
                format!("{verb} the pattern '{}'", pattern.source())
            }
            Self::TooLongToMatch => "is too long to be matched with so large a pattern".into(),
            Self::Unknown(reason) | Self::UndeclaredPrefix(reason) => reason,
            Self::NoMember(union) => {
                format!("fits none of the types {}", list(union.members().map(Type::name)))
            }
        }
    }
}

pub(super) fn clip(text: &str) -> String {
    match text.char_indices().nth(QUOTED_CHARS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

fn list<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let listed = names.by_ref().take(LISTED_NAMES).collect::<Vec<_>>().join(", ");
    if names.next().is_some() { listed + ", ..." } else { listed }
}
