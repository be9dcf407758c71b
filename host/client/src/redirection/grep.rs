//! `| grep`: keeps the lines that match.

use regex::{Regex, RegexBuilder};

use crate::error::{Error, Result};

const USAGE: &str = "write `grep [-i] [-v] [-F] [-A N] [-B N] [-C N] PATTERN`";

pub(super) struct Grep {
    pattern: Regex,
    is_inverted: bool,
    /// How many lines are kept around each match.
    before: usize,
    after: usize,
}

impl Grep {
    pub fn parse(words: &[String]) -> Result<Self> {
        let usage =
            || Error::usage(format!("{USAGE}, with quotes around a pattern that has spaces"));
        let (pattern, options) = words.split_last().ok_or_else(usage)?;
        let (mut ignores_case, mut is_inverted, mut is_fixed) = (false, false, false);
        let (mut before, mut after) = (0, 0);
        let mut options = options.iter().map(String::as_str).filter(|&it| it != "--");
        while let Some(option) = options.next() {
            let mut letters = option.strip_prefix('-').ok_or_else(usage)?.chars();
            while let Some(letter) = letters.next() {
                match letter {
                    'i' => ignores_case = true,
                    'v' => is_inverted = true,
                    'F' => is_fixed = true,
                    // Every pattern is an extended one.
                    'E' => {}
                    'A' | 'B' | 'C' => {
                        let attached = Some(letters.as_str()).filter(|it| !it.is_empty());
                        let count = attached.or_else(|| options.next());
                        let count = count.and_then(|it| it.parse().ok()).ok_or_else(usage)?;
                        before = if letter == 'A' { before } else { count };
                        after = if letter == 'B' { after } else { count };
                        break;
                    }
                    _ => return Err(Error::usage(format!("grep has no -{letter}; {USAGE}"))),
                }
            }
        }
        let source = if is_fixed { regex::escape(pattern) } else { pattern.clone() };
        let compiled = RegexBuilder::new(&source).case_insensitive(ignores_case).build();
        let pattern = compiled.map_err(|error| {
            // The lines before the last one only quote the pattern.
            let report = error.to_string();
            let why = report.lines().last().unwrap_or_default().trim_start_matches("error: ");
            Error::usage(format!("`{pattern}` is not a pattern: {why}; -F takes it literally"))
        })?;
        Ok(Self { pattern, is_inverted, before, after })
    }

    pub fn apply(&self, text: &str) -> String {
        let lines: Vec<_> = text.lines().collect();
        let (mut kept, mut done) = (String::new(), 0);
        for (index, line) in lines.iter().enumerate() {
            if self.pattern.is_match(line) != self.is_inverted {
                let start = index.saturating_sub(self.before).max(done);
                done = index.saturating_add(self.after).min(lines.len() - 1) + 1;
                kept.extend(lines[start..done].iter().flat_map(|line| [line, "\n"]));
            }
        }
        kept
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("^t", "two three")]
    #[case("-i F.*|ONE", "one f.ur")]
    #[case("-vi E", "two f.ur")]
    #[case("-F .", "f.ur")]
    #[case("-A1 ^t", "two three f.ur")]
    #[case("-B 1 ur", "three f.ur")]
    #[case("-C 18446744073709551615 o", "one two three f.ur")]
    #[case("-- -v", "")]
    #[case("(", "`(` is not a pattern: unclosed group; -F takes it literally")]
    fn lines(#[case] words: &str, #[case] expected: &str) {
        let words: Vec<_> = words.split(' ').map(str::to_owned).collect();
        let kept = Grep::parse(&words).map(|grep| grep.apply("one\ntwo\nthree\nf.ur\n"));
        let kept = kept.unwrap_or_else(|error| error.to_string());
        assert_eq!(kept.trim_end().replace('\n', " "), expected);
    }
}
