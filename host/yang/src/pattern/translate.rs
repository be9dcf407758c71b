//! Parses the grammar of XML Schema part 2, appendix F, and writes `regex` syntax.

use super::{Alphabet, MAX_DEPTH, MAX_LENGTH, MAX_SIZE, PatternError, classes};

/// What a class with Unicode categories adds to a pattern's size.
const CATEGORY_SIZE: u64 = 100;

type Parsed<T> = Result<T, PatternError>;

pub(super) struct Translation {
    pub regex: String,
    pub size: u64,
}

pub(super) fn translate(source: &str, alphabet: Alphabet) -> Parsed<Translation> {
    let mut parser = Parser { source, rest: source, alphabet, regex: r"\A(?:".into(), depth: 0 };
    if source.len() > MAX_LENGTH {
        return Err(parser.error(format!("a pattern may have at most {MAX_LENGTH} bytes")));
    }
    let size = parser.branches()?;
    if !parser.rest.is_empty() {
        return Err(parser.error("this `)` closes no group"));
    }
    if size > MAX_SIZE {
        let message =
            format!("its repetitions make this pattern larger than {MAX_SIZE} characters");
        return Err(PatternError { message, offset: 0 });
    }
    Ok(Translation { regex: parser.regex + r")\z", size })
}

enum Item {
    Char(char),
    Class(String),
}

struct Parser<'a> {
    source: &'a str,
    rest: &'a str,
    alphabet: Alphabet,
    regex: String,
    depth: usize,
}

impl Parser<'_> {
    /// Translates up to a `)` or the end, and returns the size of that.
    fn branches(&mut self) -> Parsed<u64> {
        let mut size = 0_u64;
        while !self.rest.is_empty() && !self.rest.starts_with(')') {
            if self.eat("|") {
                self.regex.push('|');
                size = size.saturating_add(1);
            } else {
                let piece = self.atom()?.saturating_mul(self.quantifier()?);
                size = size.saturating_add(piece);
            }
        }
        Ok(size.max(1))
    }

    fn atom(&mut self) -> Parsed<u64> {
        let item = match self.next("a character")? {
            '(' => return self.nested(Self::group),
            '[' => Item::Class(self.nested(Self::class)?),
            '.' => Item::Class(r"[^\n\r]".into()),
            '\\' => self.escape()?,
            c @ ('?' | '*' | '+') => return Err(self.error(format!("`{c}` has nothing to repeat"))),
            // XML Schema wants a lone `]` escaped, but published modules have it bare.
            c => Item::Char(c),
        };
        match item {
            Item::Char(c) => {
                push_char(&mut self.regex, c);
                Ok(1)
            }
            Item::Class(class) => {
                self.regex += &match self.alphabet {
                    Alphabet::Ascii => format!(r"[{class}&&\x00-\x7F]"),
                    Alphabet::Unicode => class.clone(),
                };
                Ok(if self.alphabet == Alphabet::Ascii { 1 } else { class_size(&class) })
            }
        }
    }

    fn nested<T>(&mut self, parse: fn(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_DEPTH {
            return Err(self.error(format!("a pattern may nest at most {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn group(&mut self) -> Parsed<u64> {
        self.regex += "(?:";
        let size = self.branches()?;
        self.next("`)`")?;
        self.regex.push(')');
        Ok(size)
    }

    /// Translates a quantifier, if there is one, and returns how many copies it makes.
    fn quantifier(&mut self) -> Parsed<u64> {
        if let Some(mark) = ["?", "*", "+"].into_iter().find(|mark| self.eat(mark)) {
            self.regex += mark;
            return Ok(1);
        }
        if !self.eat("{") {
            return Ok(1);
        }
        let malformed = |parser: &Self| parser.error("expected `{n}`, `{n,}` or `{n,m}`");
        let least = self.count().ok_or_else(|| malformed(self))?;
        let most = if self.eat(",") { self.count() } else { Some(least) };
        if !self.eat("}") {
            return Err(malformed(self));
        }
        self.regex += &match most {
            Some(most) if most < least => {
                return Err(self.error(format!("the bounds of {{{least},{most}}} are reversed")));
            }
            Some(most) => format!("{{{least},{most}}}"),
            None => format!("{{{least},}}"),
        };
        Ok(most.unwrap_or(least).max(1))
    }

    fn count(&mut self) -> Option<u64> {
        let end = self.rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(self.rest.len());
        let (digits, rest) = self.rest.split_at(end);
        self.rest = rest;
        (!digits.is_empty()).then(|| digits.parse().unwrap_or(u64::MAX))
    }

    /// Translates what follows a `[`.
    fn class(&mut self) -> Parsed<String> {
        let mut class = String::from(if self.eat("^") { "[^" } else { "[" });
        if self.rest.starts_with(']') {
            return Err(self.error("a character class may not be empty"));
        }
        loop {
            self.class_member(&mut class)?;
            if self.eat("]") {
                return Ok(class + "]");
            }
            if self.eat("-[") {
                let subtracted = self.nested(Self::class)?;
                if !self.eat("]") {
                    return Err(self.error("a subtraction must be the last part of its class"));
                }
                return Ok(format!("[{class}]--{subtracted}]"));
            }
        }
    }

    /// A `-` that cannot make a range stands for itself, as in XML Schema 1.1.
    fn class_member(&mut self, class: &mut String) -> Parsed<()> {
        let first = match self.class_item()? {
            Item::Char(first) => first,
            Item::Class(named) => {
                class.push_str(&named);
                return Ok(());
            }
        };
        push_char(class, first);
        let ends_here = ["-]", "-[", "--["].iter().any(|end| self.rest.starts_with(end));
        if ends_here || !self.eat("-") {
            return Ok(());
        }
        match self.class_item()? {
            Item::Char(last) if last >= first => {
                class.push('-');
                push_char(class, last);
                Ok(())
            }
            Item::Char(last) => {
                Err(self.error(format!("the range {first:?}-{last:?} is reversed")))
            }
            Item::Class(_) => Err(self.error("a range must end in a single character")),
        }
    }

    fn class_item(&mut self) -> Parsed<Item> {
        match self.next("`]`")? {
            '\\' => self.escape(),
            '[' => Err(self.error(r"write `\[` for a `[` inside a class")),
            c => Ok(Item::Char(c)),
        }
    }

    fn escape(&mut self) -> Parsed<Item> {
        Ok(match self.next(r"a character after `\`")? {
            'n' => Item::Char('\n'),
            'r' => Item::Char('\r'),
            't' => Item::Char('\t'),
            'p' => Item::Class(self.property()?),
            'P' => Item::Class(classes::complement(&self.property()?)),
            // XML Schema lists fewer, but vendors write `\/` and `\$`, which can mean only one thing.
            c if c.is_ascii_punctuation() => Item::Char(c),
            c => Item::Class(classes::multi_character(c).ok_or_else(|| {
                self.error(format!(r"`\{c}` is not an escape in XML Schema's patterns"))
            })?),
        })
    }

    fn property(&mut self) -> Parsed<String> {
        let braced = self.rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
        let (name, rest) = braced.ok_or_else(|| self.error(r"expected `\p{Name}`"))?;
        let class = classes::property(name)
            .ok_or_else(|| self.error(format!("{name:?} is not a Unicode category or block")))?;
        self.rest = rest;
        Ok(class)
    }

    fn next(&mut self, expected: &str) -> Parsed<char> {
        let mut chars = self.rest.chars();
        let c =
            chars.next().ok_or_else(|| self.error(format!("expected {expected} at the end")))?;
        self.rest = chars.as_str();
        Ok(c)
    }

    fn eat(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    fn error(&self, message: impl Into<String>) -> PatternError {
        PatternError { message: message.into(), offset: self.source.len() - self.rest.len() }
    }
}

/// Each range beyond ASCII takes states of its own.
fn class_size(class: &str) -> u64 {
    let wide_chars =
        class.chars().filter(|c| !c.is_ascii()).count() + class.matches(r"\x{").count();
    wide_chars as u64 + if class.contains(r"\p") { CATEGORY_SIZE } else { 1 }
}

fn push_char(regex: &mut String, c: char) {
    if regex_syntax::is_meta_character(c) {
        regex.push('\\');
    }
    regex.push(c);
}
