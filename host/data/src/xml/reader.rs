use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use quick_xml::XmlVersion;
use quick_xml::events::{BytesRef, BytesStart, Event};
use wasil_yang::OddSpace;

use super::text::{first_illegal, is_blank, is_legal, is_name, is_space};
use super::well_formed;
use crate::error::{ErrorTag, ErrorType, Result, RpcError, excerpt};

pub(super) const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

/// What a document may ask of the reader.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// How deep elements may nest.
    pub depth: usize,
    /// Attributes on one element, namespace declarations included.
    pub attributes: usize,
    /// Bytes in a namespace's name.
    pub namespace_bytes: usize,
    /// Elements that are kept without a schema: anydata, anyxml and filters.
    pub free_elements: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { depth: 256, attributes: 1024, namespace_bytes: 2048, free_elements: 1_000_000 }
    }
}

/// A start tag.
#[derive(Clone, Debug)]
pub struct Start<'a> {
    /// Empty if the element is in no namespace.
    pub namespace: Arc<str>,
    pub name: &'a str,
    /// Without the namespace declarations.
    pub attributes: Vec<Attribute>,
    /// Where the tag begins in the document, in bytes.
    pub offset: usize,
}

impl Start<'_> {
    pub fn is(&self, namespace: &str, name: &str) -> bool {
        self.name == name && *self.namespace == *namespace
    }

    /// An attribute's value. One without a prefix has the empty namespace.
    pub fn attribute(&self, namespace: &str, name: &str) -> Option<&str> {
        Attribute::find(&self.attributes, namespace, name)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attribute {
    /// Empty if the name has no prefix, and then so is the namespace.
    pub prefix: String,
    pub namespace: Arc<str>,
    pub name: String,
    pub value: String,
}

impl Attribute {
    pub(super) fn find<'a>(all: &'a [Self], namespace: &str, name: &str) -> Option<&'a str> {
        let found = all.iter().find(|it| it.name == name && *it.namespace == *namespace);
        found.map(|attribute| attribute.value.as_str())
    }
}

pub(super) enum Token<'a> {
    Start(Start<'a>),
    Text(Cow<'a, str>),
    /// Of the innermost open element, or of the document.
    End,
}

/// Reads a document one element at a time, checking that it is well-formed and within [`Limits`].
///
/// [`next_child`](Self::next_child) opens an element. Its content is then read, up to and with the
/// end tag, by calling `next_child` until that gives none, or by one call of
/// [`text`](Self::text), [`skip`](Self::skip), [`element`](Self::element) or a
/// [`Parser`](crate::Parser). A clone is a bookmark to read from later.
///
/// Ill-formed XML is `malformed-message` and a passed limit is `too-big`. Either ends the reading,
/// as does the [`meter`](crate::meter) with `resource-denied`.
#[derive(Clone)]
pub struct Reader<'a> {
    source: &'a str,
    events: quick_xml::Reader<&'a [u8]>,
    pub(super) limits: Limits,
    pub(super) free_elements: usize,
    default_namespace: Arc<str>,
    prefixes: HashMap<String, Arc<str>>,
    /// For each declaration in scope: its element's depth, its prefix and what that meant before.
    shadowed: Vec<(usize, String, Option<Arc<str>>)>,
    depth: usize,
    /// The open element was written `<name/>`.
    self_closed: bool,
    is_tolerant: bool,
    /// An offset and its line, so that a run of faults counts each line once.
    known_line: std::cell::Cell<(usize, usize)>,
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a str) -> Result<Self> {
        Self::with_limits(source, Limits::default())
    }

    /// A reader of a message, which must be UTF-8. For files, see [`decode`](super::decode).
    pub fn from_bytes(bytes: &'a [u8], limits: Limits) -> Result<Self> {
        let source = str::from_utf8(bytes).map_err(|error| {
            malformed(format!("the text is not UTF-8 at byte {}", error.valid_up_to()))
        })?;
        Self::with_limits(source, limits)
    }

    pub fn with_limits(source: &'a str, limits: Limits) -> Result<Self> {
        let source = source.trim_start_matches('\u{feff}');
        let reader = Self {
            source,
            events: quick_xml::Reader::from_str(source),
            limits,
            free_elements: 0,
            default_namespace: Arc::default(),
            prefixes: HashMap::from([("xml".to_owned(), XML_NAMESPACE.into())]),
            shadowed: Vec::new(),
            depth: 0,
            self_closed: false,
            is_tolerant: false,
            known_line: (0, 1).into(),
        };
        match first_illegal(source) {
            Some((offset, character)) => Err(illegal(character).on_line(reader.line_at(offset))),
            None => Ok(reader),
        }
    }

    /// Lets pass the harmless faults that release 0.1 did, such as `--` in a comment. It is for
    /// files and plugins that were written for that release.
    #[must_use]
    pub fn tolerant(self) -> Self {
        Self { is_tolerant: true, ..self }
    }

    /// Opens the document's element.
    pub fn root(&mut self) -> Result<Start<'a>> {
        self.next_child()?.ok_or_else(|| self.malformed("the document has no element"))
    }

    /// Opens the next child of the open element, or closes the open element and gives none. Text
    /// other than white space is refused.
    pub fn next_child(&mut self) -> Result<Option<Start<'a>>> {
        loop {
            match self.token()? {
                Token::Start(start) => return Ok(Some(start)),
                Token::End => return Ok(None),
                Token::Text(text) if is_blank(&text) => {}
                Token::Text(text) => {
                    let message =
                        format!("unexpected text \"{}\"", excerpt(text.trim_matches(is_space)));
                    return Err(match self.depth {
                        0 => self.malformed(message),
                        _ => RpcError::new(ErrorTag::BadElement, naming_odd_space(message))
                            .on_line(self.line()),
                    });
                }
            }
        }
    }

    /// Reads the open element's text and closes it. Its prefixes still [`resolve`](Self::resolve)
    /// until the next read. A child element is refused.
    pub fn text(&mut self) -> Result<Cow<'a, str>> {
        let mut text = Cow::Borrowed("");
        loop {
            match self.token()? {
                Token::End => return Ok(text),
                Token::Text(piece) if text.is_empty() => text = piece,
                Token::Text(piece) => text.to_mut().push_str(&piece),
                Token::Start(child) => {
                    return Err(RpcError::unknown_element(child.name).on_line(self.line()));
                }
            }
        }
    }

    /// Passes over the rest of the open element and closes it.
    pub fn skip(&mut self) -> Result<()> {
        self.skip_to(self.depth.saturating_sub(1))
    }

    /// Passes over everything until only `depth` elements are open.
    pub fn skip_to(&mut self, depth: usize) -> Result<()> {
        while self.depth > depth {
            self.token()?;
        }
        Ok(())
    }

    /// Checks the rest of the document, where no second root may follow.
    pub fn finish(&mut self) -> Result<()> {
        self.skip_to(0)?;
        match self.next_child()? {
            Some(extra) => {
                Err(self.malformed(format!("<{}> follows the root element", excerpt(extra.name))))
            }
            None => Ok(()),
        }
    }

    /// How many elements are open.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// The namespace that a prefix, or the lack of one, stands for at the element last read.
    pub fn resolve(&self, prefix: Option<&str>) -> Option<&Arc<str>> {
        match prefix {
            Some(prefix) => self.prefixes.get(prefix),
            None => Some(&self.default_namespace).filter(|namespace| !namespace.is_empty()),
        }
    }

    /// The prefixes in scope at the element last read, in no order, with their namespaces.
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        let declared = self.prefixes.iter().filter(|(prefix, _)| *prefix != "xml");
        declared.map(|(prefix, namespace)| (prefix.as_str(), &**namespace))
    }

    /// The whole document.
    pub fn source(&self) -> &'a str {
        self.source
    }

    /// How far the reader has come, in bytes.
    pub fn offset(&self) -> usize {
        self.events.buffer_position() as usize
    }

    pub fn line(&self) -> usize {
        self.line_at(self.offset())
    }

    /// The line, from 1, of a byte offset.
    pub fn line_at(&self, offset: usize) -> usize {
        let (known, line) = self.known_line.get();
        let between = self.source.as_bytes().get(known.min(offset)..known.max(offset));
        let breaks = memchr::memchr_iter(b'\n', between.unwrap_or_default()).count();
        let line = if offset < known { line - breaks } else { line + breaks };
        if between.is_some() {
            self.known_line.set((offset, line));
        }
        line
    }

    pub(super) fn token(&mut self) -> Result<Token<'a>> {
        self.leave_closed_scopes();
        if std::mem::take(&mut self.self_closed) {
            return Ok(self.close());
        }
        loop {
            crate::meter::spend(1)?;
            let offset = self.offset();
            let event = self.events.read_event().map_err(|error| {
                let line = self.line_at(self.events.error_position() as usize);
                malformed(excerpt(&error.to_string())).on_line(line)
            })?;
            if !self.is_tolerant {
                let before = self.source.get(..offset).unwrap_or_default();
                let written = self.source.get(offset..self.offset()).unwrap_or_default();
                well_formed::check(&event, written, before, self.depth)
                    .map_err(|fault| self.malformed(fault))?;
            }
            return match event {
                Event::Start(tag) => self.open(&tag, offset),
                Event::Empty(tag) => {
                    self.self_closed = true;
                    self.open(&tag, offset)
                }
                Event::End(_) => Ok(self.close()),
                Event::Text(text) => Ok(Token::Text(text.xml10_content())),
                Event::CData(text) => Ok(Token::Text(text.xml10_content())),
                Event::GeneralRef(reference) => self.expand(&reference).map(Token::Text),
                Event::Comment(_) | Event::PI(_) | Event::Decl(_) => continue,
                Event::DocType(_) => Err(self.malformed("a DOCTYPE is not allowed")),
                Event::Eof if self.depth == 0 => Ok(Token::End),
                Event::Eof => Err(self.malformed("the document ends inside an element")),
            };
        }
    }

    fn open(&mut self, tag: &BytesStart<'_>, offset: usize) -> Result<Token<'a>> {
        self.depth += 1;
        if self.depth > self.limits.depth {
            return Err(self.too_big("levels of nested elements", self.limits.depth));
        }
        let attributes =
            if tag.attributes_raw().is_empty() { Vec::new() } else { self.attributes(tag)? };
        // The name is taken from the source, which outlives the event.
        let name = self.source.get(offset + 1..offset + 1 + tag.name().0.len());
        let (prefix, name) = self.split(name.unwrap_or_default())?;
        let namespace = match prefix {
            Some(prefix) => self.declared(prefix)?,
            None => self.default_namespace.clone(),
        };
        Ok(Token::Start(Start { namespace, name, attributes, offset }))
    }

    fn close(&mut self) -> Token<'a> {
        self.depth = self.depth.saturating_sub(1);
        Token::End
    }

    /// Takes in the tag's namespace declarations and returns its other attributes.
    fn attributes(&mut self, tag: &BytesStart<'_>) -> Result<Vec<Attribute>> {
        let mut attributes = Vec::new();
        for (count, attribute) in tag.attributes().enumerate() {
            if count >= self.limits.attributes {
                return Err(self.too_big("attributes on one element", self.limits.attributes));
            }
            crate::meter::spend(1)?;
            let attribute = attribute.map_err(|error| self.malformed(error.to_string()))?;
            let value = (attribute.normalized_value(XmlVersion::Explicit1_0))
                .map_err(|error| self.malformed(excerpt(&error.to_string())))?;
            if let Some((_, character)) = first_illegal(&value) {
                return Err(illegal(character).on_line(self.line()));
            }
            match self.split(attribute.key.0)? {
                (None, "xmlns") => self.declare("", &value)?,
                (Some("xmlns"), prefix) => self.declare(prefix, &value)?,
                (prefix, name) => attributes.push(Attribute {
                    prefix: prefix.unwrap_or_default().to_owned(),
                    namespace: Arc::default(),
                    name: name.to_owned(),
                    value: value.into_owned(),
                }),
            }
        }
        for attribute in attributes.iter_mut().filter(|attribute| !attribute.prefix.is_empty()) {
            attribute.namespace = self.declared(&attribute.prefix)?;
        }
        if attributes.len() > 1 {
            let mut names: Vec<_> = attributes.iter().map(|it| (&it.name, &it.namespace)).collect();
            names.sort_unstable();
            if let Some([(name, _), _]) = names.array_windows().find(|[a, b]| a == b) {
                return Err(self.malformed(format!("the attribute {} is repeated", excerpt(name))));
            }
        }
        Ok(attributes)
    }

    fn declare(&mut self, prefix: &str, namespace: &str) -> Result<()> {
        if namespace.len() > self.limits.namespace_bytes {
            return Err(self.too_big("bytes in a namespace", self.limits.namespace_bytes));
        }
        let is_misbound = prefix == "xmlns"
            || (prefix == "xml") != (namespace == XML_NAMESPACE)
            || (namespace == XMLNS_NAMESPACE && !self.is_tolerant);
        if is_misbound || namespace.is_empty() && !prefix.is_empty() {
            let (prefix, namespace) = (excerpt(prefix), excerpt(namespace));
            return Err(self.malformed(format!("prefix \"{prefix}\" cannot mean \"{namespace}\"")));
        }
        let before = match prefix {
            "" => Some(std::mem::replace(&mut self.default_namespace, namespace.into())),
            _ => self.prefixes.insert(prefix.to_owned(), namespace.into()),
        };
        self.shadowed.push((self.depth, prefix.to_owned(), before));
        Ok(())
    }

    fn leave_closed_scopes(&mut self) {
        while let Some((_, prefix, before)) = self.shadowed.pop_if(|entry| entry.0 > self.depth) {
            match before {
                Some(namespace) if prefix.is_empty() => self.default_namespace = namespace,
                Some(namespace) => drop(self.prefixes.insert(prefix, namespace)),
                None => drop(self.prefixes.remove(&prefix)),
            }
        }
    }

    fn declared(&self, prefix: &str) -> Result<Arc<str>> {
        let undeclared = || format!("the prefix \"{}\" is not declared", excerpt(prefix));
        self.prefixes.get(prefix).cloned().ok_or_else(|| self.malformed(undeclared()))
    }

    fn split<'n>(&self, qualified: &'n str) -> Result<(Option<&'n str>, &'n str)> {
        if is_name(qualified) {
            return Ok((None, qualified));
        }
        match qualified.split_once(':') {
            Some((prefix, name)) if is_name(prefix) && is_name(name) => Ok((Some(prefix), name)),
            _ => Err(self.malformed(format!("\"{}\" is not an XML name", excerpt(qualified)))),
        }
    }

    fn expand(&self, reference: &BytesRef<'_>) -> Result<Cow<'a, str>> {
        let unknown = || self.malformed(format!("&{}; is not defined", excerpt(reference)));
        match reference.resolve_char_ref() {
            Ok(Some(character)) if is_legal(character) => Ok(character.to_string().into()),
            Ok(Some(character)) => Err(illegal(character).on_line(self.line())),
            Ok(None) => quick_xml::escape::resolve_xml_entity(reference)
                .map(Cow::Borrowed)
                .ok_or_else(unknown),
            Err(_) => Err(unknown()),
        }
    }

    fn malformed(&self, message: impl Into<String>) -> RpcError {
        malformed(message).on_line(self.line())
    }

    pub(super) fn too_big(&self, what: &str, limit: usize) -> RpcError {
        RpcError::new(ErrorTag::TooBig, format!("the XML has more than {limit} {what}"))
            .with_type(ErrorType::Rpc)
            .on_line(self.line())
    }
}

pub(super) fn malformed(message: impl Into<String>) -> RpcError {
    RpcError::new(ErrorTag::MalformedMessage, naming_odd_space(message.into()))
        .with_type(ErrorType::Rpc)
}

/// A message that quotes such a space would otherwise seem to quote nothing wrong.
fn naming_odd_space(message: String) -> String {
    match OddSpace::find(&message) {
        Some(space) => format!("{message}; there is {space} in it"),
        None => message,
    }
}

fn illegal(character: char) -> RpcError {
    malformed(format!("XML does not allow the character U+{:04X}", u32::from(character)))
}
