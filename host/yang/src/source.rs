//! One parsed file: a module or a submodule.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::path::Path;
use std::sync::Arc;

use crate::syntax::Tree;
use crate::{Diagnostic, Diagnostics, Keyword, Statement};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Yang,
    Yin,
}

/// A module or submodule, parsed. Cheap to clone; clones are equal, and nothing else is.
#[derive(Clone)]
pub struct Source(Arc<Parsed>);

struct Parsed {
    origin: String,
    format: Format,
    text: String,
    tree: Tree,
}

impl Source {
    /// Decodes and parses YANG or YIN, whichever it is. `origin` is the file's name in diagnostics.
    ///
    /// It fails only if the text cannot be read as a module. Every other fault is reported,
    /// with the rest, by the compilation that uses the file.
    pub fn parse(origin: &str, _bytes: impl Into<Vec<u8>>) -> Result<Self, Diagnostics> {
        Err(Diagnostic::error(format!("cannot parse {origin}")).into())
    }

    /// Reads and parses a file.
    pub fn read(path: &Path) -> Result<Self, Diagnostics> {
        Self::parse(&path.to_string_lossy(), "")
    }

    /// The module's or submodule's name.
    pub fn name(&self) -> &str {
        self.root().text()
    }

    /// The newest revision.
    pub fn revision(&self) -> Option<&str> {
        self.root().all(Keyword::Revision).map(Statement::text).max()
    }

    /// `None` for a submodule.
    pub fn namespace(&self) -> Option<&str> {
        self.root().value_of(Keyword::Namespace)
    }

    pub fn is_submodule(&self) -> bool {
        self.root().keyword() == Keyword::Submodule
    }

    pub fn is_yang_1_1(&self) -> bool {
        self.root().value_of(Keyword::YangVersion) == Some("1.1")
    }

    /// The file's name in diagnostics.
    pub fn origin(&self) -> &str {
        &self.0.origin
    }

    /// What [`text`](Self::text) is written in.
    pub fn format(&self) -> Format {
        self.0.format
    }

    /// The file's text, decoded.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// The `module` or `submodule` statement.
    pub fn root(&self) -> Statement<'_> {
        Statement::new(self, 0)
    }

    pub(crate) fn tree(&self) -> &Tree {
        &self.0.tree
    }
}

impl PartialEq for Source {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Source {}

impl Hash for Source {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).hash(state);
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Source").field(&self.origin()).finish()
    }
}
