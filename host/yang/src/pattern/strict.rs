//! A pattern as XML Schema 1.0 spells it, for validators that are less lenient than `translate`.

/// The punctuation that may follow a backslash.
const ESCAPABLE: &str = r"\|.?*+(){}-[]^";

/// Drops needless escapes and adds missing ones. `source` must be a pattern that was accepted.
pub(super) fn respell(source: &str) -> String {
    let mut speller = Speller { rest: source, out: String::new() };
    while let Some(next) = speller.rest.chars().next() {
        match next {
            '[' => speller.class(),
            _ => _ = speller.character("]{}"),
        }
        // Nothing can repeat these two, so a `{` after them is an ordinary character.
        if !matches!(next, '(' | '|') {
            speller.quantifier();
        }
    }
    speller.out
}

struct Speller<'a> {
    rest: &'a str,
    out: String,
}

impl Speller<'_> {
    fn quantifier(&mut self) {
        match self.rest.chars().next() {
            Some('?' | '*' | '+') => _ = self.character(""),
            Some('{') => self.copy_through('}'),
            _ => {}
        }
    }

    fn class(&mut self) {
        self.copy("[");
        self.copy("^");
        while !self.rest.is_empty() {
            let is_single = self.character("-");
            let ends_here = ["-]", "-[", "--["].iter().any(|end| self.rest.starts_with(end));
            if is_single && !ends_here && self.copy("-") {
                self.character("-");
            }
            if self.rest.starts_with("-[") {
                self.copy("-");
                self.class();
            }
            if self.copy("]") {
                return;
            }
        }
    }

    /// Writes a character or an escape, and returns whether that stands for only one character.
    fn character(&mut self, needs_escape: &str) -> bool {
        let is_escaped = self.rest.starts_with('\\');
        let mut characters = self.rest.chars();
        let character = characters.nth(usize::from(is_escaped)).unwrap_or_default();
        self.rest = characters.as_str();
        let keeps_escape = !character.is_ascii_punctuation() || ESCAPABLE.contains(character);
        if (is_escaped && keeps_escape) || needs_escape.contains(character) {
            self.out.push('\\');
        }
        self.out.push(character);
        if is_escaped && matches!(character, 'p' | 'P') {
            self.copy_through('}');
        }
        !is_escaped || character.is_ascii_punctuation() || matches!(character, 'n' | 'r' | 't')
    }

    fn copy(&mut self, text: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(text) else { return false };
        self.rest = rest;
        self.out.push_str(text);
        true
    }

    fn copy_through(&mut self, last: char) {
        let end = self.rest.find(last).map_or(self.rest.len(), |at| at + last.len_utf8());
        let (copied, rest) = self.rest.split_at(end);
        self.rest = rest;
        self.out.push_str(copied);
    }
}
