//! One parsed file: a module or a submodule.

use std::fmt;
use std::fs::File;
use std::hash::{Hash, Hasher};
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::report::Report;
use crate::syntax::{self, Builder, Decoded, Halt, Outline, Tree, decode};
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
    outline: Outline,
    /// What is wrong with the file taken alone.
    faults: Diagnostics,
    text: String,
    /// Parsed again when prose or a position is first asked for, which for most files is never.
    tree: OnceLock<Tree>,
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

        let (parsed, tree, mut report) = parse_text(origin, &text, format, first_latin1);
        if let Err(Halt) = parsed {
            return Err(report.finish());
        }

        let mut source = Self(Arc::new(Parsed {
            origin: origin.to_owned(),
            format,
            outline: Outline::new(&text, &tree),
            faults: Diagnostics::default(),
            text,
            tree: tree.into(),
        }));
        syntax::check(&source, &mut report);
        let faults = report.finish();
        if !syntax::is_identifier(source.name()) {
            return Err(faults);
        }
        if let Some(parsed) = Arc::get_mut(&mut source.0) {
            parsed.faults = faults;
            parsed.tree.take();
        }
        Ok(source)
    }

    /// Reads and parses a file.
    pub fn read(path: &Path) -> Result<Self, Diagnostics> {
        let origin = path.to_string_lossy();
        let bytes = read_bytes(path)
            .map_err(|error| Diagnostic::error(format!("cannot read {origin}: {error}")))?;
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
        self.0.outline.is_yang_1_1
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

    /// Whether the two are the same file, wherever each came from.
    pub fn has_text_of(&self, other: &Self) -> bool {
        self == other || self.text() == other.text()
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

    pub(crate) fn faults(&self) -> impl Iterator<Item = &Diagnostic> {
        self.0.faults.iter()
    }

    pub(crate) fn outline(&self) -> &Outline {
        &self.0.outline
    }

    pub(crate) fn tree(&self) -> &Tree {
        self.0.tree.get_or_init(|| parse_text(self.origin(), self.text(), self.format(), None).1)
    }
}

/// Reads at most one byte more than a module may have.
fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let limit = limits::FILE_BYTES as u64 + 1;
    let mut bytes = Vec::with_capacity(file.metadata()?.len().min(limit) as usize);
    file.take(limit).read_to_end(&mut bytes).map(|_| bytes)
}

fn parse_text(
    origin: &str,
    text: &str,
    format: Format,
    first_latin1: Option<usize>,
) -> (Result<(), Halt>, Tree, Report) {
    let mut builder = Builder::new(origin, text);
    if let Some(at) = first_latin1 {
        let warning = Diagnostic::warning("the file is not UTF-8, so this was read as Latin-1");
        builder.report(at..at + 2, warning);
    }
    let parsed = match format {
        Format::Yang => syntax::parse_yang(&mut builder),
        Format::Yin => syntax::parse_yin(&mut builder),
    };
    let (tree, report) = builder.finish();
    (parsed, tree, report)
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
