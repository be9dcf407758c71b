//! What a parse or a compilation has found so far.

use crate::{Diagnostic, Diagnostics, Location, Severity, Statement, limits};

/// Gathers diagnostics, each once, up to [`limits::DIAGNOSTICS`] errors and as many others.
#[derive(Default)]
pub(crate) struct Report {
    found: Vec<Diagnostic>,
    errors: usize,
    /// Repeats count against a wider limit, since each costs a pass over its file.
    repeats: usize,
}

impl Report {
    pub fn has_room(&self, severity: Severity) -> bool {
        match severity {
            Severity::Error => !self.is_full(),
            _ => self.has_patience() && self.found.len() - self.errors < limits::DIAGNOSTICS,
        }
    }

    /// Whether no further error would be reported.
    pub fn is_full(&self) -> bool {
        self.errors >= limits::DIAGNOSTICS || (self.errors > 0 && !self.has_patience())
    }

    fn has_patience(&self) -> bool {
        self.repeats < 10 * limits::DIAGNOSTICS
    }

    pub fn add(&mut self, mut diagnostic: Diagnostic) {
        if diagnostic.is_error()
            && let Some(space) = diagnostic.location.as_ref().and_then(Location::odd_space)
        {
            diagnostic = diagnostic.help(format!("there is {space} here: write a plain space"));
        }
        // A fault in a grouping is found at each of its uses.
        let is_same = |it: &Diagnostic| {
            it.message == diagnostic.message && it.location == diagnostic.location
        };
        if self.found.iter().any(is_same) {
            self.repeats += 1;
        } else if self.has_room(diagnostic.severity) {
            self.errors += usize::from(diagnostic.is_error());
            self.found.push(diagnostic);
        }
    }

    /// Adds an error that is costly to describe.
    pub fn at(&mut self, statement: Statement<'_>, describe: impl FnOnce() -> Diagnostic) {
        if self.has_room(Severity::Error) {
            self.add(describe().at(statement));
        }
    }

    pub fn error(&mut self, statement: Statement<'_>, message: impl AsRef<str>) {
        self.at(statement, || Diagnostic::error(message));
    }

    pub fn warn(&mut self, statement: Statement<'_>, message: impl AsRef<str>) {
        if self.has_room(Severity::Warning) {
            self.add(Diagnostic::warning(message).at(statement));
        }
    }

    pub fn len(&self) -> usize {
        self.found.len()
    }

    /// Rewrites what was added after the first `kept`.
    pub fn amend(&mut self, kept: usize, amend: impl Fn(Diagnostic) -> Diagnostic) {
        let recent = self.found.split_off(kept);
        self.found.extend(recent.into_iter().map(amend));
    }

    /// All that was found, by file and line.
    pub fn finish(mut self) -> Diagnostics {
        self.found.sort_by_cached_key(|diagnostic| {
            diagnostic.location.as_ref().map(|at| (at.file.clone(), at.line, at.column))
        });
        if self.is_full() {
            let message = format!("stopped after {} errors", self.errors);
            self.found.push(Diagnostic::new(Severity::Note, message));
        }
        Diagnostics(self.found)
    }
}

impl Extend<Diagnostic> for Report {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, diagnostics: I) {
        diagnostics.into_iter().for_each(|diagnostic| self.add(diagnostic));
    }
}
