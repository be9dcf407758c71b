//! Writing a message.

use std::fmt::Display;

use wasil_data::xml::{escape_text, push_attribute};

use super::WASIL;

/// Some elements, side by side.
///
/// A name that starts with `w:` is in `wasil-sil-sa`, and any other in its parent's namespace.
#[derive(Default)]
pub struct Xml(String);

impl Xml {
    /// One element, with the children that `fill` adds.
    pub fn of(name: &str, fill: impl FnOnce(&mut Self)) -> Self {
        let mut xml = Self::default();
        xml.nest(name, fill);
        xml
    }

    pub fn empty(name: &str) -> Self {
        Self::of(name, |_| {})
    }

    pub fn nest(&mut self, name: &str, fill: impl FnOnce(&mut Self)) {
        match name.strip_prefix("w:") {
            Some(name) => self.nest_in(Some(WASIL), name, fill),
            None => self.nest_in(None, name, fill),
        }
    }

    pub(super) fn nest_in(
        &mut self,
        namespace: Option<&str>,
        name: &str,
        fill: impl FnOnce(&mut Self),
    ) {
        self.0.extend(["<", name]);
        if let Some(namespace) = namespace {
            push_attribute(&mut self.0, "", "xmlns", namespace);
        }
        self.0.push('>');
        fill(self);
        self.0.extend(["</", name, ">"]);
    }

    pub fn leaf(&mut self, name: &str, value: impl Display) {
        self.nest(name, |xml| escape_text(&mut xml.0, &value.to_string()));
    }

    /// A leaf-list, or a leaf that may be absent.
    pub fn leaves(&mut self, name: &str, values: impl IntoIterator<Item: Display>) {
        values.into_iter().for_each(|value| self.leaf(name, value));
    }

    /// A leaf of type `empty`.
    pub fn flag(&mut self, name: &str, is_set: bool) {
        if is_set {
            self.nest(name, |_| {});
        }
    }

    /// Anydata, whose content is XML already.
    pub fn data(&mut self, name: &str, content: &str) {
        self.nest(name, |xml| xml.0.push_str(content));
    }

    pub(super) fn append(&mut self, other: &Self) {
        self.0.push_str(&other.0);
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        self.0.len()
    }

    pub fn into_string(self) -> String {
        self.0
    }
}
