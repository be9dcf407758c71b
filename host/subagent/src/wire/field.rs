//! Reading a message. Elements go by their local names, and unknown ones are passed over.

use std::collections::BTreeSet;
use std::str::FromStr;

use wasil_data::xml::{Reader, push_attribute};
use wasil_data::{ErrorTag, Result, RpcError, excerpt};

use super::Names;

/// The elements that hold YANG data. So does the `edit` of an `added-edit`.
const ANYDATA: [&str; 16] = [
    "action-input",
    "action-output",
    "change",
    "curval",
    "error-info",
    "insert-val",
    "keys",
    "matches",
    "newval",
    "parms",
    "return-keys",
    "rpc-input",
    "rpc-output",
    "update",
    "value",
    "values",
];

/// How many times its own size a message's anydata may take, once each has its prefixes copied in.
const MAX_GROWTH: usize = 16;

#[derive(Debug, Default)]
pub struct Field {
    pub name: String,
    /// A leaf's text; or anydata's content, as a document that stands alone.
    pub text: String,
    pub children: Vec<Field>,
}

/// What is left of the memory that one message may take.
pub(super) struct Allowance {
    fields: usize,
    bytes: usize,
}

impl Allowance {
    pub fn new(message: &[u8], fields: usize) -> Self {
        Self { fields, bytes: message.len().saturating_mul(MAX_GROWTH) }
    }

    fn take(&mut self, bytes: usize) -> Result<()> {
        let left = self.fields.checked_sub(1).zip(self.bytes.checked_sub(bytes));
        let too_big = || RpcError::new(ErrorTag::TooBig, "the message has too many elements");
        (self.fields, self.bytes) = left.ok_or_else(too_big)?;
        Ok(())
    }
}

impl Field {
    /// The bytes of text in it.
    pub fn size(&self) -> usize {
        self.text.len() + self.children.iter().map(Self::size).sum::<usize>()
    }

    /// Reads the reader's open element, and closes it.
    pub(super) fn read(
        reader: &mut Reader<'_>,
        name: &str,
        parent: &str,
        allowance: &mut Allowance,
    ) -> Result<Self> {
        let mut field = Self { name: name.to_owned(), ..Self::default() };
        let content = reader.source().get(reader.offset()..).unwrap_or_default().trim_start();
        let starts_element = content.starts_with('<') && !content.starts_with("<![CDATA[");
        if ANYDATA.contains(&name) || (parent, name) == ("added-edit", "edit") {
            field.text = stand_alone(reader)?;
        } else if starts_element {
            while let Some(start) = reader.next_child()? {
                field.children.push(Self::read(reader, start.name, name, allowance)?);
            }
        } else {
            field.text = reader.text()?.into_owned();
        }
        allowance.take(field.text.len())?;
        Ok(field)
    }

    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn get(&self, name: &str) -> Option<&Self> {
        self.all(name).next()
    }

    pub fn need(&self, name: &str) -> Result<&Self> {
        let missing = || format!("<{}> lacks <{name}>", excerpt(&self.name));
        self.get(name).ok_or_else(|| RpcError::missing_element(name).with_message(missing()))
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    pub fn is_true(&self, name: &str) -> bool {
        self.text_of(name) == Some("true")
    }

    /// A leaf's text, without the white space around it.
    pub fn token(&self) -> &str {
        self.text.trim()
    }

    pub fn text_of(&self, name: &str) -> Option<&str> {
        self.get(name).map(Self::token)
    }

    pub fn texts<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.all(name).map(Self::token)
    }

    pub fn parse<T: FromStr>(&self) -> Result<T> {
        self.token().parse().map_err(|_| self.invalid())
    }

    pub fn parse_optional<T: FromStr>(&self, name: &str) -> Result<Option<T>> {
        self.get(name).map(Self::parse).transpose()
    }

    pub fn one_of<T: Copy>(&self, names: &Names<T>) -> Result<T> {
        let known = names.iter().find(|(_, name)| *name == self.token());
        known.map(|&(value, _)| value).ok_or_else(|| self.invalid())
    }

    /// The refusal of a message that this end does not know.
    pub fn unsupported(&self) -> RpcError {
        RpcError::new(
            ErrorTag::OperationNotSupported,
            format!("<{}> is not supported", excerpt(&self.name)),
        )
    }

    fn invalid(&self) -> RpcError {
        RpcError::invalid_value(format!(
            "{:?} is no value for <{}>",
            excerpt(self.token()),
            self.name
        ))
    }
}

/// The open element's content inside a `<data>` that declares the prefixes in scope; or nothing.
fn stand_alone(reader: &mut Reader<'_>) -> Result<String> {
    let mut document = String::from("<data");
    let prefixes = reader.prefixes().map(|(prefix, _)| prefix);
    for prefix in prefixes.filter(|it| !matches!(*it, "" | "xml")).collect::<BTreeSet<_>>() {
        if let Some(namespace) = reader.resolve(Some(prefix)) {
            push_attribute(&mut document, "xmlns", prefix, namespace);
        }
    }
    let start = reader.offset();
    reader.skip()?;
    let with_end_tag = reader.source().get(start..reader.offset()).unwrap_or_default();
    Ok(match with_end_tag.rsplit_once("</") {
        Some((content, _)) if !content.is_empty() => [&document, ">", content, "</data>"].concat(),
        _ => String::new(),
    })
}
