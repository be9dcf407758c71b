//! The rules for extension statements, and for RFC 7952's annotations among them.

use rustc_hash::FxHashMap;

use crate::compile::Compiler;
use crate::compile::unused::is_top_level;
use crate::syntax::{check_annotation, is_identifier};
use crate::{Diagnostic, Keyword, Severity, Statement};

impl<'a> Compiler<'a> {
    /// Checks an extension statement's status, and the extension statements inside it.
    pub(in crate::compile) fn check_extension_contents(&mut self, statement: Statement<'a>) {
        if !self.linked.unit_of(statement).is_requested || !self.report.has_room(Severity::Warning)
        {
            return;
        }
        // These checks raise errors, so they get a report of their own.
        let report = std::mem::take(&mut self.report);
        self.check_extension_status(statement);
        for inner in statement.everything().filter(|it| it.keyword() == Keyword::Prefixed) {
            self.check_extension_use(inner);
        }
        let found = std::mem::replace(&mut self.report, report).finish().0;
        let faults = found.into_iter().filter(|it| it.severity != Severity::Note);
        self.report.extend(faults.map(|it| Diagnostic { severity: Severity::Warning, ..it }));
    }

    /// Checks all the `md:annotation` statements of one module (RFC 7952 sections 3 and 7).
    pub(in crate::compile) fn check_annotations(&mut self, annotations: &[Statement<'a>]) {
        let mut by_name = FxHashMap::default();
        for &annotation in annotations {
            if !self.linked.unit_of(annotation).is_requested
                || !self.report.has_room(Severity::Warning)
            {
                return;
            }
            check_annotation(annotation, &mut self.report);
            let name = annotation.text();
            let warning = if !is_top_level(annotation) {
                Diagnostic::warning(
                    "an annotation must be at the top level, so this one is ignored",
                )
            } else if !is_identifier(name) {
                Diagnostic::warning(format!("the annotation's name `{name}` is not an identifier"))
            } else if let Some(first) = by_name.insert(name, annotation) {
                Diagnostic::warning(format!("annotation `{name}` is defined twice"))
                    .related("the other is here", first)
            } else {
                continue;
            };
            self.warn(annotation, None, warning);
        }
    }
}
