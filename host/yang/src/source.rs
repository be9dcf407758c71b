//! One parsed file: a module or a submodule.

use std::fmt;
use std::fs::File;
use std::hash::{Hash, Hasher};
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::syntax::{self, Builder, Decoded, Halt, Tree, decode};
use crate::{Diagnostic, Diagnostics, Keyword, Statement, limits};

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
    /// Set once the grammar has been checked, which takes the finished tree.
    faults: OnceLock<Diagnostics>,
}

impl Source {
    /// Decodes and parses YANG or YIN, whichever it is. `origin` is the file's name in diagnostics.
    ///
    /// It fails only if the text cannot be read as a module. Every other fault is reported,
    /// with the rest, by the compilation that uses the file.
    pub fn parse(origin: &str, bytes: impl Into<Vec<u8>>) -> Result<Self, Diagnostics> {
        let bytes = bytes.into();
        if bytes.len() > limits::FILE_BYTES {
            let limit = limits::FILE_BYTES >> 20;
            return Err(Diagnostic::error(format!("{origin} is larger than {limit} MiB")).into());
        }
        let Decoded { text, first_latin1 } = decode(bytes);
        let format = if text.trim_start().starts_with('<') { Format::Yin } else { Format::Yang };

        let mut builder = Builder::new(origin, &text);
        if let Some(at) = first_latin1 {
            let warning = Diagnostic::warning("the file is not UTF-8, so this was read as Latin-1");
            builder.report(at..at + 2, warning);
        }
        let parsed = match format {
            Format::Yang => syntax::parse_yang(&mut builder),
            Format::Yin => syntax::parse_yin(&mut builder),
        };
        let (tree, mut report) = builder.finish();
        if let Err(Halt) = parsed {
            return Err(report.finish());
        }

        let origin = origin.to_owned();
        let source = Self(Arc::new(Parsed { origin, format, text, tree, faults: OnceLock::new() }));
        syntax::check(&source, &mut report);
        let faults = report.finish();
        if !syntax::is_identifier(source.name()) {
            return Err(faults);
        }
        source.0.faults.get_or_init(|| faults);
        Ok(source)
    }

    /// Reads and parses a file.
    pub fn read(path: &Path) -> Result<Self, Diagnostics> {
        let read = || {
            let file = File::open(path)?;
            let limit = limits::FILE_BYTES as u64 + 1;
            let mut bytes = Vec::with_capacity(file.metadata()?.len().min(limit) as usize);
            file.take(limit).read_to_end(&mut bytes).map(|_| bytes)
        };
        let origin = path.to_string_lossy();
        let bytes =
            read().map_err(|error| Diagnostic::error(format!("cannot read {origin}: {error}")))?;
        Self::parse(&origin, bytes)
    }

    /// The module's or submodule's name.
    pub fn name(&self) -> &str {
        self.root().text()
    }

    /// The newest revision.
    pub fn revision(&self) -> Option<&str> {
        self.header().filter(|it| it.keyword() == Keyword::Revision).map(Statement::text).max()
    }

    /// `None` for a submodule.
    pub fn namespace(&self) -> Option<&str> {
        self.root().value_of(Keyword::Namespace)
    }

    pub fn is_submodule(&self) -> bool {
        self.root().keyword() == Keyword::Submodule
    }

    pub fn is_yang_1_1(&self) -> bool {
        self.0.tree.is_yang_1_1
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

    /// The modules that it imports and the submodules that it includes, each with the revision
    /// that it asks for.
    pub fn dependencies(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.header()
            .filter(|it| matches!(it.keyword(), Keyword::Import | Keyword::Include))
            .map(|it| (it.text(), it.value_of(Keyword::RevisionDate)))
    }

    /// The statements before the first definition, of which there may be very many.
    fn header(&self) -> impl Iterator<Item = Statement<'_>> {
        use Keyword::*;
        self.root().children().take_while(|it| {
            !matches!(it.keyword(), Typedef | Grouping | Identity | Container | Leaf | Augment)
        })
    }

    /// What is wrong with the file taken alone.
    pub(crate) fn faults(&self) -> impl Iterator<Item = &Diagnostic> {
        self.0.faults.get().into_iter().flat_map(Diagnostics::iter)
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
