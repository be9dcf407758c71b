//! The parser for YIN, YANG's XML syntax (RFC 7950 section 13).

use std::ops::Range;

use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::name::ResolveResult;
use quick_xml::{NsReader, XmlVersion};

use super::{Builder, Halt, Keyword};

pub(crate) const NAMESPACE: &str = "urn:ietf:params:xml:ns:yang:yin:1";

/// A module may import far more than the reader allows by default.
const MAX_PREFIXES: usize = 4096;

pub(crate) fn parse(builder: &mut Builder<'_>) -> Result<(), Halt> {
    let mut reader = NsReader::from_str(builder.text);
    reader.config_mut().expand_empty_elements = true;
    reader.resolver_mut().set_max_namespace_bindings(MAX_PREFIXES);
    let mut parser = Parser { builder, reader, span: 0..0 };
    let Token::Start(root) = parser.markup()? else {
        return parser.builder.halt(0..0, "the file holds no module");
    };
    parser.statement(root)?;
    match parser.markup()? {
        Token::Eof => Ok(()),
        _ => parser.halt("there is text after the end of the module"),
    }
}

enum Token {
    Start(Element),
    End,
    Text(String),
    Eof,
}

struct Element {
    namespace: String,
    prefix: Option<String>,
    name: String,
    /// Those with no namespace.
    attributes: Vec<(String, String)>,
    span: Range<usize>,
}

struct Parser<'b, 't> {
    builder: &'b mut Builder<'t>,
    reader: NsReader<&'t [u8]>,
    /// Where the last token is.
    span: Range<usize>,
}

impl Parser<'_, '_> {
    /// Reads a statement from after its start tag. The builder bounds the recursion.
    fn statement(&mut self, element: Element) -> Result<(), Halt> {
        let keyword = self.open(&element)?;
        let mut awaits_argument = element.attributes.is_empty();
        loop {
            match self.markup()? {
                Token::Start(child) => {
                    let may_be_argument = awaits_argument && child.namespace == element.namespace;
                    if may_be_argument && self.is_argument(keyword, &child) {
                        let text = self.text()?;
                        self.builder.set_argument(&text);
                        awaits_argument = false;
                    } else {
                        self.statement(child)?;
                    }
                }
                Token::End => break,
                _ => return self.builder.halt(element.span, "this element is never closed"),
            }
        }
        self.builder.close();
        Ok(())
    }

    fn open(&mut self, element: &Element) -> Result<Option<Keyword>, Halt> {
        let (keyword, name) = if element.namespace == NAMESPACE {
            (Keyword::parse(&element.name), element.name.clone())
        } else if self.builder.depth() == 0 || element.namespace.is_empty() {
            return self.halt(format!("`{}` is not in the namespace {NAMESPACE}", element.name));
        } else {
            let namespaces = &mut self.builder.tree.namespaces;
            let prefix = element.prefix.clone().unwrap_or_else(|| format!("_{}", namespaces.len()));
            let name = format!("{prefix}:{}", element.name);
            namespaces.insert(prefix, element.namespace.clone());
            (Some(Keyword::Prefixed), name)
        };
        let mut argument = None;
        for (attribute, value) in &element.attributes {
            let is_expected = keyword.is_none_or(|keyword| {
                keyword == Keyword::Prefixed
                    || keyword.argument_name() == Some(attribute) && !keyword.has_element_argument()
            });
            if is_expected && argument.is_none() {
                argument = Some(self.builder.cook(value));
            } else {
                let message = format!("`{name}` has no attribute `{attribute}`");
                self.builder.error(element.span.clone(), message);
            }
        }
        let name = self.builder.cook(&name);
        self.builder.open(name, argument, element.span.clone())?;
        Ok(keyword)
    }

    /// An extension's definition may be in another file, but only an argument holds text.
    fn is_argument(&self, parent: Option<Keyword>, child: &Element) -> bool {
        match parent {
            Some(Keyword::Prefixed) => {
                let content = self.builder.text.get(child.span.end..).unwrap_or_default();
                let content = content.trim_start();
                let is_empty_tag = self.builder.text[child.span.clone()].ends_with("/>");
                let is_text = !content.starts_with('<') || content.starts_with("<![CDATA[");
                !is_empty_tag
                    && child.attributes.is_empty()
                    && (is_text || content.starts_with("</"))
            }
            Some(keyword) => {
                keyword.has_element_argument() && keyword.argument_name() == Some(&child.name)
            }
            None => child.name == "text",
        }
    }

    /// The content of an element that holds only text.
    fn text(&mut self) -> Result<String, Halt> {
        let mut text = String::new();
        loop {
            match self.token()? {
                Token::Text(part) => text.push_str(&part),
                Token::End => return Ok(text),
                _ => return self.halt("expected text"),
            }
        }
    }

    /// The next token that is not white space.
    fn markup(&mut self) -> Result<Token, Halt> {
        loop {
            match self.token()? {
                Token::Text(text) if text.trim().is_empty() => {}
                Token::Text(_) => return self.halt("text is not allowed here"),
                token => return Ok(token),
            }
        }
    }

    fn token(&mut self) -> Result<Token, Halt> {
        let start = self.reader.buffer_position() as usize;
        let event = self.reader.read_event();
        self.span = start..self.reader.buffer_position() as usize;
        let token = event.map_err(|error| error.to_string()).and_then(|event| match event {
            Event::Start(tag) | Event::Empty(tag) => self.element(&tag).map(Token::Start),
            Event::End(_) => Ok(Token::End),
            Event::Text(text) => Ok(Token::Text(text.into_inner().into_owned())),
            Event::CData(text) => Ok(Token::Text(text.into_inner().into_owned())),
            Event::GeneralRef(reference) => expand(reference).map(Token::Text),
            Event::DocType(_) => Err("a DOCTYPE is not allowed".to_owned()),
            Event::Comment(_) | Event::Decl(_) | Event::PI(_) => Ok(Token::Text(String::new())),
            Event::Eof => Ok(Token::Eof),
        });
        token.or_else(|reason| self.halt(format!("malformed XML: {reason}")))
    }

    fn element(&self, tag: &BytesStart<'_>) -> Result<Element, String> {
        let (namespace, name) = self.reader.resolver().resolve_element(tag.name());
        let namespace = match namespace {
            ResolveResult::Bound(namespace) => namespace.into_inner().to_owned(),
            ResolveResult::Unbound => String::new(),
            ResolveResult::Unknown(prefix) => return Err(format!("`{prefix}` is not declared")),
        };
        let mut attributes = Vec::new();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|error| error.to_string())?;
            if attribute.key.prefix().is_none() && attribute.key.as_namespace_binding().is_none() {
                let value = attribute.normalized_value(XmlVersion::Implicit1_0);
                let value = value.map_err(|error| error.to_string())?.into_owned();
                attributes.push((attribute.key.into_inner().to_owned(), value));
            }
        }
        Ok(Element {
            namespace,
            prefix: tag.name().prefix().map(|prefix| prefix.into_inner().to_owned()),
            name: name.into_inner().to_owned(),
            attributes,
            span: self.span.clone(),
        })
    }

    fn halt<T>(&mut self, message: impl AsRef<str>) -> Result<T, Halt> {
        self.builder.halt(self.span.clone(), message)
    }
}

fn expand(reference: BytesRef<'_>) -> Result<String, String> {
    if let Some(character) = reference.resolve_char_ref().map_err(|error| error.to_string())? {
        return Ok(character.into());
    }
    let name = reference.into_inner();
    let known = quick_xml::escape::resolve_xml_entity(&name);
    known.map(str::to_owned).ok_or_else(|| format!("`&{name};` is not an entity of XML"))
}
