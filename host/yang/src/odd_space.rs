//! Characters that pass for a space or for nothing, as text pasted from a web page often has.

use std::fmt;

/// Such a character. `Display` names it, as in "a no-break space (U+00A0)".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OddSpace(char);

impl OddSpace {
    /// The first one in `text`.
    pub fn find(text: &str) -> Option<Self> {
        text.chars().find(|&c| Self(c).name().is_some()).map(Self)
    }

    fn name(self) -> Option<&'static str> {
        match self.0 {
            '\u{a0}' | '\u{2007}' | '\u{202f}' => Some("a no-break space"),
            '\u{200b}' | '\u{2060}' | '\u{feff}' => Some("a zero-width space"),
            c if c.is_whitespace() && !c.is_ascii() => Some("a Unicode space"),
            _ => None,
        }
    }
}

impl fmt::Display for OddSpace {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} (U+{:04X})", self.name().unwrap_or_default(), u32::from(self.0))
    }
}
