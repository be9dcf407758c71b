//! Faults and warnings, and their rendering in the manner of rustc.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{OddSpace, Source, Statement};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

/// A place in a file, with the lines around it, so that it outlives the file's text.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
    excerpt: String,
    highlight: Range<usize>,
}

impl Location {
    /// How much of a long line is kept on each side of the place.
    const CONTEXT_BYTES: usize = 200;

    /// The place of the bytes `span` in `text`. Only its first line is shown.
    pub fn new(file: &str, text: &str, span: Range<usize>) -> Self {
        let start = text.floor_char_boundary(span.start);
        let (before, after) = text.split_at(start);
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line_end = start + after.find(['\r', '\n']).unwrap_or(after.len());
        let from =
            text.ceil_char_boundary(start.saturating_sub(Self::CONTEXT_BYTES).max(line_start));
        let to = text.floor_char_boundary(line_end.min(start + Self::CONTEXT_BYTES));
        Self {
            file: printable(file),
            line: memchr::memchr_iter(b'\n', before.as_bytes()).count() + 1,
            column: before[line_start..].chars().count() + 1,
            // The renderer tames the ASCII controls. This stand-in is as long as the others.
            excerpt: text[from..to].replace(|c| ('\u{80}'..='\u{9f}').contains(&c), "\u{a4}"),
            highlight: start - from..text.floor_char_boundary(span.end.clamp(start, to)) - from,
        }
    }

    /// An odd space in what is marked, or just after it.
    pub(crate) fn odd_space(&self) -> Option<OddSpace> {
        let end = self.excerpt.ceil_char_boundary(self.highlight.end + 1);
        OddSpace::find(self.excerpt.get(self.highlight.start..end)?)
    }

    fn snippet<'a>(
        &'a self,
        kind: AnnotationKind,
    ) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
        Snippet::source(&self.excerpt)
            .path(&self.file)
            .line_start(self.line)
            .annotation(kind.span(self.highlight.clone()))
    }
}

impl From<Statement<'_>> for Location {
    fn from(statement: Statement<'_>) -> Self {
        let source: &Source = statement.source();
        Self::new(source.origin(), source.text(), statement.span())
    }
}

/// One fault or warning.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub location: Option<Location>,
    /// Other places that explain it, such as the `uses` that brought the statement there.
    pub related: Vec<(String, Location)>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn new(severity: Severity, message: impl AsRef<str>) -> Self {
        let message = printable(message.as_ref());
        Self { severity, message, location: None, related: Vec::new(), help: None }
    }

    pub fn error(message: impl AsRef<str>) -> Self {
        Self::new(Severity::Error, message)
    }

    pub fn warning(message: impl AsRef<str>) -> Self {
        Self::new(Severity::Warning, message)
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub fn at(mut self, location: impl Into<Location>) -> Self {
        self.location = Some(location.into());
        self
    }

    pub fn related(mut self, note: impl AsRef<str>, location: impl Into<Location>) -> Self {
        self.related.push((printable(note.as_ref()), location.into()));
        self
    }

    pub fn help(mut self, help: impl AsRef<str>) -> Self {
        self.help = Some(printable(help.as_ref()));
        self
    }

    /// Adds "did you mean", if one of `known` is close to `written`.
    pub fn suggest<'a>(self, written: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match closest(written, known) {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None => self,
        }
    }

    /// The text for a person, with terminal colours or without.
    pub fn render(&self, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let main = Group::with_title(level.primary_title(&self.message))
            .elements(self.location.iter().map(|it| it.snippet(AnnotationKind::Primary)))
            .elements(self.help.iter().map(|help| Level::HELP.message(help)));
        let notes = self.related.iter().map(|(note, location)| {
            Level::NOTE.secondary_title(note).element(location.snippet(AnnotationKind::Context))
        });
        let groups: Vec<_> = std::iter::once(main).chain(notes).collect();
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&groups)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}

/// Everything that was found. As an error it holds at least one fault, and displays them all.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Diagnostics(pub Vec<Diagnostic>);

impl Diagnostics {
    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.0.iter()
    }

    pub fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.iter().filter(|diagnostic| diagnostic.is_error())
    }

    pub fn has_errors(&self) -> bool {
        self.errors().next().is_some()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The text for a person, with terminal colours or without.
    pub fn render(&self, colour: bool) -> String {
        self.iter().map(|diagnostic| diagnostic.render(colour)).collect::<Vec<_>>().join("\n\n")
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}

/// As `Display`, so that an `unwrap` in a test shows the faults readably.
impl fmt::Debug for Diagnostics {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "\n{self}")
    }
}

impl std::error::Error for Diagnostics {}

/// The one of `known` that `written` is most likely a misspelling of.
pub fn closest<'a>(written: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_NAME: usize = 128;
    if written.len() > LONGEST_NAME {
        return None;
    }
    let tolerance = (written.len() / 3).max(1);
    let lowercase = written.to_lowercase();
    known
        .into_iter()
        .filter(|name| *name != written && name.len().abs_diff(written.len()) <= tolerance)
        .map(|name| (strsim::osa_distance(&lowercase, &name.to_lowercase()), name))
        .filter(|&(distance, _)| distance <= tolerance)
        .min()
        .map(|(_, name)| name)
}

/// Messages quote untrusted text, which must neither drive a terminal nor fill a log.
fn printable(text: &str) -> String {
    const LONGEST_MESSAGE: usize = 2000;
    let kept = &text[..text.floor_char_boundary(LONGEST_MESSAGE)];
    let ellipsis = if kept.len() < text.len() { "..." } else { "" };
    kept.chars().map(|c| if c.is_control() { ' ' } else { c }).chain(ellipsis.chars()).collect()
}
