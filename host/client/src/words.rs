//! Splits a line into commands, and a command into words.
//!
//! Quotes keep spaces in a word. Inside `[...]` they are part of the word, as a path needs them.

use crate::error::{Error, Result};

/// `value` or `name=value`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Word {
    pub name: Option<String>,
    pub value: String,
    /// Whether the value has quotes, and so is neither a name nor `@FILE`.
    pub is_quoted: bool,
    /// Whether it starts with a `|` or a `>` that is not in quotes.
    pub may_redirect: bool,
    /// Where in the line the word and its value start, and where they end.
    pub start: usize,
    pub value_start: usize,
    pub end: usize,
}

impl Word {
    /// `name=value`, without the quotes.
    pub fn whole(&self) -> String {
        match &self.name {
            Some(name) => format!("{name}={}", self.value),
            None => self.value.clone(),
        }
    }
}

/// The commands of a line, which `;` parts and `#` ends.
pub(crate) fn split(line: &str) -> Result<Vec<Vec<Word>>> {
    let mut scanner = Scanner::over(line);
    match (scanner.quote, scanner.brackets) {
        (Some(quote), _) => return Err(Error::usage(format!("a {quote} is not closed"))),
        (None, 1..) => return Err(Error::usage("a [ is not closed")),
        (None, 0) => scanner.end_command(),
    }
    Ok(scanner.commands)
}

/// For a line that is being typed: the finished words of its last command, and the one in hand.
pub(crate) fn split_unfinished(line: &str) -> (Vec<Word>, Word) {
    let Scanner { words, word, .. } = Scanner::over(line);
    (words, word.unwrap_or_else(|| starting_at(line.len())))
}

/// Parts a line at each carriage return that is not inside a value.
pub(crate) fn split_at_carriage_returns(line: &str) -> Vec<&str> {
    let mut start = 0;
    let ends = Scanner::over(line).carriage_returns.into_iter().chain([line.len()]);
    ends.map(|end| &line[std::mem::replace(&mut start, end + 1)..end]).collect()
}

/// A value as it must be typed.
pub(crate) fn quote(value: &str) -> String {
    let is_plain = |c: char| !c.is_whitespace() && !"\"'\\;#[]=".contains(c);
    if !value.is_empty() && !value.starts_with('@') && value.chars().all(is_plain) {
        return value.to_owned();
    }
    let escaped = value.replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{}\"", escaped.replace('\n', "\\n").replace('\t', "\\t"))
}

fn starting_at(start: usize) -> Word {
    Word { start, value_start: start, end: start, ..Word::default() }
}

#[derive(Default)]
struct Scanner {
    commands: Vec<Vec<Word>>,
    words: Vec<Word>,
    word: Option<Word>,
    quote: Option<char>,
    brackets: usize,
    is_escaped: bool,
    /// Where those are that end a line.
    carriage_returns: Vec<usize>,
}

impl Scanner {
    fn over(line: &str) -> Self {
        let mut scanner = Self::default();
        let mut is_comment = false;
        for (at, character) in line.char_indices() {
            let is_enclosed = scanner.quote.is_some() || scanner.brackets > 0;
            match character {
                '\n' | '\r' if !is_enclosed => {
                    scanner.carriage_returns.extend((character == '\r').then_some(at));
                    is_comment = false;
                    scanner.end_command();
                }
                _ if is_comment => {}
                '#' if scanner.word.is_none() => is_comment = true,
                ';' if !is_enclosed => scanner.end_command(),
                _ if character.is_whitespace() && !is_enclosed => {
                    scanner.words.extend(scanner.word.take())
                }
                _ => scanner.push(at, character),
            }
        }
        scanner
    }

    fn end_command(&mut self) {
        self.words.extend(self.word.take());
        if !self.words.is_empty() {
            self.commands.push(std::mem::take(&mut self.words));
        }
    }

    fn push(&mut self, at: usize, character: char) {
        let may_redirect = matches!(character, '|' | '>');
        let word = self.word.get_or_insert_with(|| Word { may_redirect, ..starting_at(at) });
        word.end = at + character.len_utf8();
        match (self.quote, character) {
            _ if std::mem::take(&mut self.is_escaped) => match character {
                'n' => word.value.push('\n'),
                't' => word.value.push('\t'),
                '"' | '\\' => word.value.push(character),
                _ => word.value.extend(['\\', character]),
            },
            (Some('"'), '\\') if self.brackets == 0 => self.is_escaped = true,
            (None, '"' | '\'') | (Some('"'), '"') | (Some('\''), '\'') => {
                self.quote = self.quote.xor(Some(character));
                if self.brackets > 0 {
                    word.value.push(character);
                } else {
                    word.is_quoted = true;
                }
            }
            (None, '=') if self.brackets == 0 && word.name.is_none() && !word.is_quoted => {
                let name = std::mem::take(&mut word.value);
                word.name = Some(name.strip_prefix("--").unwrap_or(&name).to_owned());
                word.value_start = at + 1;
            }
            (quote, _) => {
                word.value.push(character);
                match (quote, character) {
                    (None, '[') => self.brackets += 1,
                    (None, ']') => self.brackets = self.brackets.saturating_sub(1),
                    _ => {}
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("load  toaster", "load|toaster")]
    #[case("a --b=1 c='x y' d=e=f", "a|b:1|c:x y|d:e=f")]
    #[case(r#"a "x=\"1\"\n" '\n'"#, "a|x=\"1\"\n|\\n")]
    #[case("sget /l[k='a ]; b']/v", "sget|/l[k='a ]; b']/v")]
    #[case("merge /l[k = 1]/v=2", "merge|/l[k = 1]/v:2")]
    #[case("a; b#c # it's d\n;; e", "a / b#c / e")]
    #[case("a b=''", "a|b:")]
    #[case("# it's\ra 'b\rc'\rd", "a|b\rc / d")]
    fn lines(#[case] line: &str, #[case] expected: &str) {
        let word =
            |it: &Word| it.name.iter().chain([&it.value]).cloned().collect::<Vec<_>>().join(":");
        let command = |words: &Vec<Word>| words.iter().map(word).collect::<Vec<_>>().join("|");
        assert_eq!(
            split(line).unwrap().iter().map(command).collect::<Vec<_>>().join(" / "),
            expected
        );
    }

    #[rstest]
    fn unclosed(#[values("a 'b", "a \"b\\\"", "a /l[k='1'")] line: &str) {
        assert!(split(line).unwrap_err().to_string().ends_with("is not closed"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_quoted_value_reads_back(value in "[an \t\n\"'\\\\;#=@\\[\\]]{0,8}") {
            prop_assert_eq!(&split(&format!("c v={}", quote(&value))).unwrap()[0][1].value, &value);
        }
    }
}
