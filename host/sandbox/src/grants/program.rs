//! A grant on running a program.

use std::fmt;

use regex::{Regex, RegexBuilder};
use serde::{Deserialize, Serialize};

use super::Grant;

/// Caps the memory that one pattern of an untrusted manifest compiles to.
const MAX_PATTERN: usize = 256 << 10;
const MAX_ARGUMENTS: usize = 64;

/// A command line with one word for each argument: `ip link set dev <[a-z0-9]+> up`.
///
/// A word is literal, or a regular expression in angle brackets that the whole argument matches.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct ProgramGrant {
    program: String,
    arguments: Vec<Word>,
}

#[derive(Clone, Debug, PartialEq)]
enum Word {
    Literal(String),
    /// All must match. There are several where manifest and operator wrote different ones.
    Patterns(Vec<Pattern>),
}

#[derive(Clone, Debug)]
struct Pattern {
    source: String,
    whole: Regex,
}

impl ProgramGrant {
    /// An absolute path, or a name to look for in the system's folders.
    pub fn program(&self) -> &str {
        &self.program
    }

    pub fn allows(&self, program: &str, arguments: &[String]) -> bool {
        self.program == program
            && self.arguments.len() == arguments.len()
            && self.arguments.iter().zip(arguments).all(|(word, argument)| word.matches(argument))
    }
}

impl Pattern {
    fn new(source: &str) -> Result<Self, String> {
        let compile = |text: &str| {
            let regex = RegexBuilder::new(text).size_limit(MAX_PATTERN).build();
            regex.map_err(|error| format!("<{source}> is not a usable pattern: {error}"))
        };
        // Alone first: `a)|(b` is no expression, but would escape the anchors around it.
        compile(source)?;
        Ok(Self { source: source.to_owned(), whole: compile(&format!("^(?:{source})$"))? })
    }

    /// A value must not turn into an option, so only a pattern that begins with `-` matches one.
    fn matches(&self, argument: &str) -> bool {
        (!argument.starts_with('-') || self.source.starts_with('-'))
            && self.whole.is_match(argument)
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl Word {
    fn parse(word: &str) -> Result<Self, String> {
        let Some(rest) = word.strip_prefix('<') else { return Ok(Self::Literal(word.to_owned())) };
        let unclosed = || format!("the pattern {word:?} lacks its closing '>'");
        let source = rest.strip_suffix('>').ok_or_else(unclosed)?;
        Ok(Self::Patterns(vec![Pattern::new(source)?]))
    }

    fn matches(&self, argument: &str) -> bool {
        match self {
            Self::Literal(literal) => literal == argument,
            Self::Patterns(patterns) => patterns.iter().all(|pattern| pattern.matches(argument)),
        }
    }

    fn overlap(&self, other: &Self) -> Option<Self> {
        match (self, other) {
            (Self::Literal(literal), word) | (word, Self::Literal(literal)) => {
                word.matches(literal).then(|| Self::Literal(literal.clone()))
            }
            (Self::Patterns(ours), Self::Patterns(theirs)) => {
                let extra = ours.iter().filter(|pattern| !theirs.contains(pattern));
                Some(Self::Patterns(theirs.iter().chain(extra).cloned().collect()))
            }
        }
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Literal(literal) => f.write_str(literal),
            Self::Patterns(patterns) => {
                let sources: Vec<&str> = patterns.iter().map(|each| each.source.as_str()).collect();
                write!(f, "<{}>", sources.join(">&<"))
            }
        }
    }
}

/// Splits at spaces, but not inside a pattern.
fn words(mut text: &str) -> impl Iterator<Item = &str> + Clone {
    std::iter::from_fn(move || {
        text = text.trim_start_matches(' ');
        let end =
            if text.starts_with('<') { text.find("> ").map(|at| at + 1) } else { text.find(' ') };
        let word;
        (word, text) = text.split_at(end.unwrap_or(text.len()));
        Some(word).filter(|word| !word.is_empty())
    })
}

impl TryFrom<String> for ProgramGrant {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let mut words = words(&text);
        let program = words.next().unwrap_or_default();
        let is_relative = program.contains('/') && !program.starts_with('/');
        if program.is_empty() || program.starts_with('<') || program.contains("..") || is_relative {
            return Err(format!("{text:?} must begin with a program's name or its absolute path"));
        }
        if text.contains(char::is_control) || words.clone().count() > MAX_ARGUMENTS {
            return Err(format!("{text:?} must be one line of up to {MAX_ARGUMENTS} arguments"));
        }
        let arguments = words.map(Word::parse).collect::<Result<_, _>>()?;
        Ok(Self { program: program.to_owned(), arguments })
    }
}

impl From<ProgramGrant> for String {
    fn from(grant: ProgramGrant) -> Self {
        grant.arguments.iter().fold(grant.program, |line, word| format!("{line} {word}"))
    }
}

impl Grant for ProgramGrant {
    fn overlap(&self, other: &Self) -> Option<Self> {
        if self.program != other.program || self.arguments.len() != other.arguments.len() {
            return None;
        }
        let words = self.arguments.iter().zip(&other.arguments);
        let arguments = words.map(|(ours, theirs)| ours.overlap(theirs)).collect::<Option<_>>()?;
        Some(Self { program: self.program.clone(), arguments })
    }
}
