//! Rust identifiers from YANG's names, which may be keywords, start with a digit, or differ only in
//! ways that Rust's conventions erase.

use std::collections::HashSet;

use heck::{ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub \
    ref return static struct trait true try type typeof unsafe unsized use virtual where while yield";

/// The keywords that `r#` cannot rescue.
const PATH_KEYWORDS: [&str; 4] = ["crate", "self", "Self", "super"];

/// A naming convention.
#[derive(Clone, Copy, Debug)]
pub enum Case {
    Camel,
    Snake,
    Shouty,
}

impl Case {
    fn apply(self, name: &str) -> String {
        let signed = match name.strip_prefix('-') {
            Some(rest) => format!("minus {rest}"),
            None => name.to_owned(),
        };
        let words = signed.replace('+', " plus ").replace(|c: char| !c.is_ascii(), " ");
        let words = if words.contains(char::is_alphanumeric) { &words } else { "unnamed" };
        let identifier = match self {
            Self::Camel => words.to_upper_camel_case(),
            Self::Snake => words.to_snake_case(),
            Self::Shouty => words.to_shouty_snake_case(),
        };
        if identifier.starts_with(|c: char| c.is_ascii_digit()) {
            format!("_{identifier}")
        } else if PATH_KEYWORDS.contains(&identifier.as_str()) {
            identifier + "_"
        } else if KEYWORDS.split(' ').any(|keyword| keyword == identifier) {
            format!("r#{identifier}")
        } else {
            identifier
        }
    }
}

/// The identifiers taken in one Rust namespace.
#[derive(Debug, Default)]
pub struct Scope(HashSet<String>);

impl Scope {
    pub fn reserving(identifiers: &[&str]) -> Self {
        Self(identifiers.iter().map(|&identifier| identifier.to_owned()).collect())
    }

    /// Takes the first of `names` that is free, or else the first with a number.
    pub fn claim(&mut self, case: Case, names: &[impl AsRef<str>]) -> String {
        let first = names.first().map_or("", AsRef::as_ref);
        let numbered = (2..usize::MAX).map(|number| format!("{first} {number}"));
        let candidates = names.iter().map(|name| name.as_ref().to_owned()).chain(numbered);
        let mut identifiers = candidates.map(|name| case.apply(&name));
        identifiers.find(|identifier| self.0.insert(identifier.clone())).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case(Case::Snake, &["toasterStatus", "type", "self", "a.b"], "toaster_status r#type self_ a_b")]
    #[case(Case::Snake, &["a-b", "a_b", "aB", "a-b-2"], "a_b a_b_2 a_b_3 a_b_2_2")]
    #[case(Case::Camel, &["10m", "-1", "c++", "*", "é", "self"], "_10m Minus1 CPlusPlus Unnamed _2 Self_")]
    #[case(Case::Shouty, &["make-toast", "_"], "MAKE_TOAST UNNAMED")]
    fn claims(#[case] case: Case, #[case] names: &[&str], #[case] expected: &str) {
        let mut scope = Scope::default();
        let claimed: Vec<_> = names.iter().map(|name| scope.claim(case, &[name])).collect();
        assert_eq!(claimed.join(" "), expected);
    }
}
