//! Features and `if-feature` expressions (RFC 7950 section 7.20).

use std::iter::Peekable;

use super::Compiler;
use crate::{Keyword, Statement, limits};

impl<'a> Compiler<'a> {
    /// Whether all `if-feature`s of this statement hold. A faulty one does, so that what it guards
    /// is still checked.
    pub(super) fn is_enabled(&mut self, statement: Statement<'a>) -> bool {
        statement.all(Keyword::IfFeature).fold(true, |all, condition| all & self.holds(condition))
    }

    pub(super) fn is_feature_enabled(&mut self, feature: Statement<'a>) -> bool {
        let enabled = self.memoised(
            |compiler| &mut compiler.features,
            feature,
            |compiler| {
                let module = compiler.linked.unit_of(feature).source().name();
                let chosen = compiler.set.features.get(module);
                let is_chosen = chosen.is_none_or(|chosen| chosen.contains(feature.text()));
                Some(compiler.is_enabled(feature) && is_chosen)
            },
        );
        enabled.unwrap_or(true)
    }

    fn holds(&mut self, condition: Statement<'a>) -> bool {
        let mut is_set = |name: &'a str| {
            let feature = self.resolve(condition, Keyword::Feature, name);
            feature.is_none_or(|feature| self.is_feature_enabled(feature))
        };
        evaluate(condition.text(), &mut is_set).unwrap_or_else(|| {
            let message = "expected features joined by `and`, `or`, `not` and parentheses";
            self.report.error(condition, message);
            true
        })
    }
}

/// `None` if the expression is malformed. Every name is looked up, whatever the others' values.
pub(super) fn evaluate<'t>(
    expression: &'t str,
    is_set: &mut dyn FnMut(&'t str) -> bool,
) -> Option<bool> {
    let mut groups = vec![Group::default()];
    let mut tokens = tokens(expression);
    loop {
        let mut value = match tokens.next()? {
            "not" => {
                groups.last_mut()?.negated ^= true;
                continue;
            }
            "(" if groups.len() <= limits::CHAIN_LENGTH => {
                groups.push(Group::default());
                continue;
            }
            "(" | ")" | "and" | "or" => return None,
            name => is_set(name),
        };
        while tokens.next_if_eq(&")").is_some() {
            value = groups.pop()?.end(value);
        }
        let is_outermost = groups.len() == 1;
        let group = groups.last_mut()?;
        match tokens.next() {
            Some("and") => group.and(value),
            Some("or") => *group = Group { any: group.end(value), ..Group::default() },
            None if is_outermost => return Some(group.end(value)),
            _ => return None,
        }
    }
}

/// What has been read within one pair of parentheses.
#[derive(Clone, Copy, Default)]
struct Group {
    /// Whether an earlier operand of `or` was true.
    any: bool,
    /// Whether an operand of the `and` in hand was false.
    failed: bool,
    negated: bool,
}

impl Group {
    fn and(&mut self, value: bool) {
        self.failed |= value == std::mem::take(&mut self.negated);
    }

    fn end(mut self, value: bool) -> bool {
        self.and(value);
        self.any || !self.failed
    }
}

fn tokens(expression: &str) -> Peekable<impl Iterator<Item = &str>> {
    const PARENTHESES: [char; 2] = ['(', ')'];
    expression
        .split_whitespace()
        .flat_map(|word| word.split_inclusive(PARENTHESES))
        .flat_map(|part| {
            let (name, parenthesis) = part.split_at(part.trim_end_matches(PARENTHESES).len());
            [name, parenthesis]
        })
        .filter(|token| !token.is_empty())
        .peekable()
}
