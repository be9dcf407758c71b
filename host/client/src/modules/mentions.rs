//! The words of a command or of a server's message that may stand for modules.

use std::collections::HashSet;
use std::path::Path;

use wasil_data::xml::Element;

use crate::message::Message;
use crate::parameters;
use crate::words::Word;

/// Names, namespaces, and prefixes with their `:`. A word too many costs only time.
#[derive(Default)]
pub(crate) struct Mentions(HashSet<String>);

impl Mentions {
    pub fn in_text(text: &str) -> Self {
        let mut mentions = Self::default();
        mentions.add_text(text);
        mentions
    }

    /// `None` if a value comes from a pipe, which can be read only once.
    pub fn in_command(words: &[Word]) -> Option<Self> {
        let mut mentions = Self::default();
        for word in words {
            mentions.add_text(&word.whole());
            match parameters::file_of(word).map(Path::new) {
                Some(file) if file.is_file() => {
                    mentions.add_text(&parameters::read_file(file).ok()?)
                }
                Some(file) if file.exists() => return None,
                _ => {}
            }
        }
        Some(mentions)
    }

    pub fn in_messages<'a>(messages: impl IntoIterator<Item = &'a Message>) -> Self {
        let mut mentions = Self::default();
        for Message { root, .. } in messages {
            // A top-level node is in a notification itself, or in a reply's `<data>`.
            let tops = root.children().chain(root.children().flat_map(Element::children));
            tops.for_each(|top| mentions.add(&top.name));
            mentions.add_namespaces(root);
        }
        mentions
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }

    fn add_text(&mut self, text: &str) {
        let is_in_name = |character: char| character.is_alphanumeric() || "-_.".contains(character);
        for piece in text.split_inclusive(|character| !is_in_name(character)) {
            self.add(piece.trim_end_matches(|character| !is_in_name(character)));
            if piece.ends_with(':') {
                self.add(piece);
            }
        }
        // In XML, a namespace is between quotes.
        text.split(['"', '\'']).for_each(|piece| self.add(piece));
    }

    fn add_namespaces(&mut self, element: &Element) {
        self.add(&element.namespace);
        element.prefixes.values().for_each(|namespace| self.add(namespace));
        element.children().for_each(|child| self.add_namespaces(child));
    }

    fn add(&mut self, word: &str) {
        if !self.0.contains(word) {
            self.0.insert(word.to_owned());
        }
    }
}
