//! What the YANG and YIN parsers share: the growing tree, and the faults found on the way.

use std::ops::Range;

use super::tree::{Entry, Span};
use super::{Keyword, Tree, is_identifier};
use crate::report::Report;
use crate::{Diagnostic, Location, Severity, limits};

/// The parser cannot go on. The reason is in the report.
pub(crate) struct Halt;

pub(crate) struct Builder<'t> {
    pub text: &'t str,
    pub tree: Tree,
    pub report: Report,
    origin: &'t str,
    /// The statements that are not closed yet. `None` is one that is left out for a fault.
    open: Vec<Option<u32>>,
    /// What YANG 1.1 forbids and YANG 1.0 lets pass.
    lax: Vec<(Range<usize>, String)>,
}

impl<'t> Builder<'t> {
    pub fn new(origin: &'t str, text: &'t str) -> Self {
        let (tree, report) = Default::default();
        let mut builder = Self { text, tree, report, origin, open: Vec::new(), lax: Vec::new() };
        builder.check_characters();
        builder
    }

    pub fn depth(&self) -> usize {
        self.open.len()
    }

    /// Starts a statement. `name` and `argument` are in the text, or were [cooked](Self::cook).
    pub fn open(
        &mut self,
        name: Span,
        argument: Option<Span>,
        written: Range<usize>,
    ) -> Result<(), Halt> {
        if self.depth() >= limits::STATEMENT_DEPTH {
            let limit = limits::STATEMENT_DEPTH;
            return self.halt(written, format!("statements are nested more than {limit} deep"));
        }
        if self.tree.entries.len() >= limits::FILE_STATEMENTS {
            let limit = limits::FILE_STATEMENTS;
            return self.halt(written, format!("the file has more than {limit} statements"));
        }
        let index = self.tree.entries.len() as u32;
        let parent = self.open.last().copied();
        let keyword = self.keyword(name, written.start);
        if parent.is_none() && !matches!(keyword, Some(Keyword::Module | Keyword::Submodule)) {
            return self.halt(written, "expected `module` or `submodule`");
        }
        let (Some(keyword), Some(parent)) = (keyword, parent.unwrap_or(Some(0))) else {
            self.open.push(None);
            return Ok(());
        };
        self.open.push(Some(index));
        self.tree.entries.push(Entry {
            keyword,
            has_argument: argument.is_some(),
            name,
            argument: argument.unwrap_or_default(),
            written: written.into(),
            parent,
            end: index + 1,
        });
        Ok(())
    }

    pub fn close(&mut self) {
        if let Some(Some(index)) = self.open.pop() {
            self.tree.entries[index as usize].end = self.tree.entries.len() as u32;
        }
    }

    /// Gives the open statement its argument, which YIN can have in a child element.
    pub fn set_argument(&mut self, value: &str) {
        let argument = self.cook(value);
        if let Some(&Some(index)) = self.open.last() {
            let entry = &mut self.tree.entries[index as usize];
            (entry.has_argument, entry.argument) = (true, argument);
        }
    }

    /// The innermost statement that is not closed yet.
    pub fn innermost(&self) -> Option<&Entry> {
        self.tree.entries.get((*self.open.last()?)? as usize)
    }

    pub fn cook(&mut self, value: &str) -> Span {
        self.tree.cook(self.text, value)
    }

    pub fn report(&mut self, span: Range<usize>, diagnostic: Diagnostic) {
        if self.report.has_room(diagnostic.severity) {
            self.report.add(diagnostic.at(Location::new(self.origin, self.text, span)));
        }
    }

    pub fn error(&mut self, span: Range<usize>, message: impl AsRef<str>) {
        self.report(span, Diagnostic::error(message));
    }

    pub fn halt<T>(&mut self, span: Range<usize>, message: impl AsRef<str>) -> Result<T, Halt> {
        self.error(span, message);
        Err(Halt)
    }

    /// An error in YANG 1.1 and a warning in YANG 1.0, once the version is known.
    pub fn lax(&mut self, span: Range<usize>, message: String) {
        if self.lax.len() < limits::DIAGNOSTICS {
            self.lax.push((span, message));
        }
    }

    pub fn finish(mut self) -> (Tree, Report) {
        self.tree.is_yang_1_1 = self.tree.entries.iter().any(|entry| {
            entry.parent == 0
                && entry.keyword == Keyword::YangVersion
                && self.tree.slice(self.text, entry.argument) == "1.1"
        });
        let severity = if self.tree.is_yang_1_1 { Severity::Error } else { Severity::Warning };
        for (span, message) in std::mem::take(&mut self.lax) {
            self.report(span, Diagnostic::new(severity, message));
        }
        (self.tree, self.report)
    }

    fn keyword(&mut self, name: Span, at: usize) -> Option<Keyword> {
        let name = self.tree.slice(self.text, name);
        let keyword = match name.split_once(':') {
            Some((prefix, local)) => {
                (is_identifier(prefix) && is_identifier(local)).then_some(Keyword::Prefixed)
            }
            None => Keyword::parse(name),
        };
        if keyword.is_none() && self.depth() > 0 && self.report.has_room(Severity::Error) {
            let fault = Diagnostic::error(format!("`{name}` is not a YANG keyword"))
                .suggest(name, Keyword::ALL.iter().map(|keyword| keyword.as_str()));
            self.report(at..at + name.len(), fault);
        }
        keyword
    }

    /// RFC 7950 section 6 excludes control characters and noncharacters.
    fn check_characters(&mut self) {
        let is_control = |byte: u8| byte < b' ' && byte != b'\n' && byte != b'\t';
        // The fold has no early exit, so that it is vectorised.
        if !self.text.bytes().fold(false, |found, byte| found | is_control(byte) | (byte >= 0xEF)) {
            return;
        }
        let is_illegal = |c: char| {
            u8::try_from(c).is_ok_and(is_control)
                || ('\u{fdd0}'..='\u{fdef}').contains(&c)
                || u32::from(c) & 0xFFFE == 0xFFFE
        };
        if let Some((at, c)) = self.text.char_indices().find(|&(_, c)| is_illegal(c)) {
            let message = format!("the character U+{:04X} is not allowed in YANG", u32::from(c));
            self.lax(at..at + c.len_utf8(), message);
        }
    }
}
