//! From XML, JSON, the flat form or an older schema's tree to a tree that fits the schema.
//!
//! Each source feeds one [`Builder`], which has the rules that they share.

mod attributes;
mod builder;
mod carry;
mod flat;
mod free_json;
mod json;
mod lines;
mod lookup;
mod xml;

use wasil_yang::{NodeId, Schema};

use builder::Builder;
pub use lines::Lines;
pub(crate) use lookup::find_child;

use crate::error::{ErrorTag, Result, RpcError};
use crate::path::{Path, Step};
use crate::tree::Tree;

/// Reads data, checking names, values, keys, duplicates and choices. The constraints that need the
/// whole tree are left to [`validate`](crate::validate).
///
/// Its methods fail only where the text cannot be read on, as with ill-formed XML. A node that does
/// not fit is left out and noted in [`Parsed`].
#[derive(Clone, Copy)]
pub struct Parser<'a> {
    schema: &'a Schema,
    parent: &'a [Step],
    config_only: bool,
    keep_unplaced: bool,
    keep_lines: bool,
    is_stored: bool,
    inspector: Option<Inspector<'a>>,
}

/// Is shown the schema node of each element before the element is read.
type Inspector<'a> = &'a (dyn Fn(NodeId) -> Result<()> + Sync);

/// What could be read, and what could not.
#[derive(Clone, Debug)]
#[must_use = "it may hold errors"]
pub struct Parsed<T> {
    pub value: T,
    /// The first [`MAX_ERRORS`](crate::MAX_ERRORS).
    pub errors: Vec<RpcError>,
    /// Every node that was left out, if the parser was [`lenient`](Parser::lenient).
    pub unplaced: Vec<Unplaced>,
    /// Empty unless the parser was [`with_lines`](Parser::with_lines).
    pub lines: Lines,
}

/// A subtree that does not fit the schema.
#[derive(Clone, Debug)]
pub struct Unplaced {
    /// Its parent, which does.
    pub parent: Path,
    pub namespace: String,
    pub name: String,
    /// The subtree inside its ancestors: a top-level element that stands alone.
    pub xml: String,
}

impl<T> Parsed<T> {
    /// The value, if nothing was wrong.
    pub fn strict(self) -> Result<T, Vec<RpcError>> {
        if self.errors.is_empty() { Ok(self.value) } else { Err(self.errors) }
    }

    /// The value if nothing was wrong, or else the first error.
    pub fn or_first_error(self) -> Result<T> {
        self.errors.into_iter().next().map_or(Ok(self.value), Err)
    }

    pub fn map<U>(self, map: impl FnOnce(T) -> U) -> Parsed<U> {
        let Self { value, errors, unplaced, lines } = self;
        Parsed { value: map(value), errors, unplaced, lines }
    }
}

impl<'a> Parser<'a> {
    /// A parser of top-level nodes, both configuration and state.
    pub fn new(schema: &'a Schema) -> Self {
        Self {
            schema,
            parent: &[],
            config_only: false,
            keep_unplaced: false,
            keep_lines: false,
            is_stored: false,
            inspector: None,
        }
    }

    /// Refuses state.
    #[must_use]
    pub fn config_only(self) -> Self {
        Self { config_only: true, ..self }
    }

    /// Reads the children of the node at `parent`, such as an input or a notification, into a
    /// branch. A list entry's own keys need not be among them.
    #[must_use]
    pub fn under(self, parent: &'a [Step]) -> Self {
        Self { parent, ..self }
    }

    /// Hands back in [`Parsed::unplaced`] the XML that does not fit, so that a boot loses nothing.
    #[must_use]
    pub fn lenient(self) -> Self {
        Self { keep_unplaced: true, ..self }
    }

    /// Reads XML that is already stored, and so lets pass the harmless faults that release 0.1 did.
    #[must_use]
    pub fn stored(self) -> Self {
        Self { is_stored: true, ..self }
    }

    /// Notes the line of every node in [`Parsed::lines`].
    #[must_use]
    pub fn with_lines(self) -> Self {
        Self { keep_lines: true, ..self }
    }

    /// Shows `inspector` each node of XML before it takes any memory. A `resource-denied` or
    /// `too-big` from it ends the reading.
    #[must_use]
    pub fn inspected_by(self, inspector: Inspector<'a>) -> Self {
        Self { inspector: Some(inspector), ..self }
    }

    /// Reads a file of XML or JSON, whichever it is, in any encoding that
    /// [`decode`](crate::xml::decode) knows. A file with no element has been cut short, and is refused.
    pub fn file(&self, bytes: &[u8]) -> Result<Parsed<Tree>> {
        let text = crate::xml::decode(bytes)?;
        if text.trim_start().starts_with('{') {
            return self.json(&text);
        }
        let parsed = self.xml(&text)?;
        let mut reader = crate::xml::Reader::new(&text)?;
        match reader.next_child() {
            Ok(None) => {
                let message = "the file holds no element; for no data, write <config/> or {}";
                Err(RpcError::new(ErrorTag::MalformedMessage, message))
            }
            _ => Ok(parsed),
        }
    }
}
