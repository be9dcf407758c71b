use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::reader::{Attribute, Limits, Reader, Start, Token};
use super::text::{continues_name, escape_text, is_blank, push_attribute};
use crate::error::Result;

/// XML that no schema describes: anydata, a filter, `error-info`.
///
/// An element stands alone: it carries the declarations of the prefixes that its values mention.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Element {
    /// Empty if the element is in no namespace.
    pub namespace: Arc<str>,
    pub name: String,
    pub attributes: Vec<Attribute>,
    /// The prefixes of its attributes and those in its text and attribute values.
    pub prefixes: BTreeMap<String, Arc<str>>,
    /// White space that only separates child elements is left out.
    pub content: Vec<Content>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    Element(Element),
    Text(String),
}

impl Element {
    /// An empty element. `name` must be an XML name: see [`is_name`](super::is_name).
    pub fn new(namespace: impl Into<Arc<str>>, name: impl Into<String>) -> Self {
        Self { namespace: namespace.into(), name: name.into(), ..Self::default() }
    }

    #[must_use]
    pub fn with_text(mut self, text: impl Into<String>) -> Self {
        self.content.push(Content::Text(text.into()));
        self
    }

    #[must_use]
    pub fn with_child(mut self, child: Element) -> Self {
        self.content.push(Content::Element(child));
        self
    }

    /// Parses a document.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_with(text, Limits::default())
    }

    pub fn parse_with(text: &str, limits: Limits) -> Result<Self> {
        Self::read_document(Reader::with_limits(text, limits)?)
    }

    /// Reads the whole document of a reader that has not begun.
    pub fn read_document(mut reader: Reader<'_>) -> Result<Self> {
        let root = reader.root()?;
        let element = reader.element(root)?;
        reader.finish()?;
        Ok(element)
    }

    pub fn is(&self, namespace: &str, name: &str) -> bool {
        self.name == name && *self.namespace == *namespace
    }

    pub fn attribute(&self, namespace: &str, name: &str) -> Option<&str> {
        Attribute::find(&self.attributes, namespace, name)
    }

    pub fn children(&self) -> impl Iterator<Item = &Element> {
        self.content.iter().filter_map(|content| match content {
            Content::Element(child) => Some(child),
            Content::Text(_) => None,
        })
    }

    /// The first child with this name, in any namespace.
    pub fn child(&self, name: &str) -> Option<&Element> {
        self.children().find(|child| child.name == name)
    }

    /// The element's own text, without its children's.
    pub fn text(&self) -> Cow<'_, str> {
        let pieces = self.content.iter().filter_map(|content| match content {
            Content::Text(text) => Some(text.as_str()),
            Content::Element(_) => None,
        });
        match self.content.as_slice() {
            [Content::Text(text)] => Cow::Borrowed(text),
            _ => pieces.collect(),
        }
    }

    /// The namespace that a prefix in this element's values stands for. No prefix means its own.
    pub fn resolve(&self, prefix: Option<&str>) -> Option<&str> {
        match prefix {
            Some(prefix) => self.prefixes.get(prefix).map(|namespace| &**namespace),
            None => Some(&*self.namespace).filter(|namespace| !namespace.is_empty()),
        }
    }

    /// Appends the element, at a place where `default_namespace` is in force.
    pub fn write(&self, out: &mut String, default_namespace: &str) {
        // The namespace of `xml:` can be neither declared nor made the default.
        let is_reserved = *self.namespace == *super::reader::XML_NAMESPACE;
        let (prefix, inner) =
            if is_reserved { ("xml:", default_namespace) } else { ("", &*self.namespace) };
        out.extend(["<", prefix, &self.name]);
        if inner != default_namespace {
            push_attribute(out, "", "xmlns", inner);
        }
        for (prefix, namespace) in &self.prefixes {
            push_attribute(out, "xmlns", prefix, namespace);
        }
        for attribute in &self.attributes {
            push_attribute(out, &attribute.prefix, &attribute.name, &attribute.value);
        }
        if self.content.is_empty() {
            return out.push_str("/>");
        }
        out.push('>');
        self.write_content(out, inner);
        out.extend(["</", prefix, &self.name, ">"]);
    }

    /// Appends what lies between the element's tags.
    pub fn write_content(&self, out: &mut String, default_namespace: &str) {
        for content in &self.content {
            match content {
                Content::Element(child) => child.write(out, default_namespace),
                Content::Text(text) => escape_text(out, text),
            }
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        self.write(&mut text, "");
        f.write_str(&text)
    }
}

impl<'a> Reader<'a> {
    /// Reads the open element, which began with `start`, and closes it.
    pub fn element(&mut self, start: Start<'a>) -> Result<Element> {
        self.free_elements += 1 + start.attributes.len();
        if self.free_elements > self.limits.free_elements {
            return Err(self.too_big("elements outside any schema", self.limits.free_elements));
        }
        let mut element = Element::new(start.namespace, start.name);
        element.attributes = start.attributes;
        loop {
            match (self.token()?, element.content.last_mut()) {
                (Token::End, _) => break,
                (Token::Start(child), _) => {
                    element.content.push(Content::Element(self.element(child)?));
                }
                (Token::Text(piece), Some(Content::Text(text))) => text.push_str(&piece),
                (Token::Text(piece), _) if piece.is_empty() => {}
                (Token::Text(piece), _) => element.content.push(Content::Text(piece.into_owned())),
            }
        }
        if element.children().next().is_some() && is_blank(&element.text()) {
            element.content.retain(|content| matches!(content, Content::Element(_)));
        }
        element.prefixes = self.prefixes_of(&element);
        Ok(element)
    }

    fn prefixes_of(&self, element: &Element) -> BTreeMap<String, Arc<str>> {
        let text = element.text();
        let values = element.attributes.iter().map(|attribute| attribute.value.as_str());
        let mentioned = values.chain([&*text]).flat_map(mentioned_prefixes);
        let used = element.attributes.iter().map(|attribute| attribute.prefix.as_str());
        let mut prefixes = BTreeMap::new();
        for prefix in mentioned.chain(used).filter(|&prefix| prefix != "xml") {
            if let Some(namespace) = self.resolve(Some(prefix)) {
                prefixes.insert(prefix.to_owned(), namespace.clone());
            }
        }
        prefixes
    }
}

/// The names that stand before a colon.
fn mentioned_prefixes(text: &str) -> impl Iterator<Item = &str> {
    let before_colons = text.rsplit(':').skip(1);
    before_colons.filter_map(|piece| piece.rsplit(|character| !continues_name(character)).next())
}
