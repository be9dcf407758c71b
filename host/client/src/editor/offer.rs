//! A choice that Tab shows, and the typed text that it must fit.

use crate::output::tame;
use crate::paths;

pub struct Offer {
    /// It replaces the line from this byte up to the cursor.
    pub start: usize,
    pub text: String,
    pub about: String,
    pub ends_word: bool,
}

/// What is left of a word to complete.
#[derive(Clone, Copy)]
pub struct Stem<'t> {
    pub start: usize,
    pub text: &'t str,
}

impl<'t> Stem<'t> {
    /// Quotes do not count, as the user may have left them out.
    pub fn starts(self, text: &str) -> bool {
        let unquoted = |text: &str| text.replace(['\'', '"'], "");
        unquoted(text).starts_with(&unquoted(self.text))
    }

    /// `text`, if it continues the stem. A description is read only then, since that parses its
    /// module again.
    pub fn offer(
        self,
        text: String,
        about: impl FnOnce() -> String,
        ends_word: bool,
    ) -> Option<Offer> {
        self.offer_also_as(&text.clone(), text, about, ends_word)
    }

    /// `text`, if it or `name` continues the stem. So `sys` finds `ietf-system:system`.
    pub fn offer_also_as(
        self,
        name: &str,
        text: String,
        about: impl FnOnce() -> String,
        ends_word: bool,
    ) -> Option<Offer> {
        let is_fit = (self.starts(&text) || self.starts(name)) && tame(&text) == text;
        is_fit.then(|| Offer { start: self.start, text, about: about(), ends_word })
    }

    pub fn words(self, words: &[&str]) -> Vec<Offer> {
        words.iter().filter_map(|&word| self.offer(word.to_owned(), String::new, true)).collect()
    }

    /// The finished steps of a path, and the step in hand.
    pub fn last_step(self) -> (&'t str, Self) {
        let last = paths::split(self.text, '/').pop().unwrap_or_default();
        let finished = &self.text[..self.text.len() - last.len()];
        (finished, Self { start: self.start + finished.len(), text: last })
    }
}
