//! Which statements may stand in which, and how often (RFC 7950 section 7, RFC 6020 section 7).

use super::Keyword::{self, *};
use super::{Statement, argument};
use crate::report::Report;
use crate::{Diagnostic, Severity, Source};

/// The substatements of one statement.
#[derive(Clone, Copy)]
struct Rule {
    required: Set,
    optional: Set,
    repeated: Set,
    /// Those of the above that YANG 1.0 lacks.
    since_1_1: Set,
    /// Those that YANG 1.0 allows only once.
    once_in_1_0: Set,
    /// At least one of these must be there.
    one_of: Set,
}

/// A set of keywords, a bit each.
type Set = u128;

const fn bit(keyword: Keyword) -> Set {
    1 << keyword as u8
}

macro_rules! set {
    ($($keyword:ident)*) => { const { 0 $(| bit($keyword))* } };
}

const EMPTY: Rule =
    Rule { required: 0, optional: 0, repeated: 0, since_1_1: 0, once_in_1_0: 0, one_of: 0 };
const DOCUMENTED: Set = set!(Description Reference);
const DEFINED: Set = DOCUMENTED | set!(Status);
const SHORTHAND_CASES: Set = set!(Anydata Anyxml Choice Container Leaf LeafList List);
const DATA: Set = SHORTHAND_CASES | set!(Uses);
const SCOPE: Set = DATA | set!(Typedef Grouping);
const NESTED: Set = set!(Action Notification);
const BODY: Set = SCOPE | set!(Augment Deviation Extension Feature Identity Notification Rpc);

fn rule(statement: Statement<'_>) -> Rule {
    let rule = |optional, repeated| Rule { optional, repeated, ..EMPTY };
    let node = |optional, repeated| {
        rule(DEFINED | set!(When Config) | optional, set!(IfFeature Must) | repeated)
    };
    let file = rule(
        DOCUMENTED | set!(YangVersion Organization Contact),
        BODY | set!(Import Include Revision),
    );
    let restriction = DOCUMENTED | set!(ErrorAppTag ErrorMessage);
    match statement.keyword() {
        Module => Rule { required: set!(Namespace Prefix), ..file },
        Submodule => Rule { required: set!(BelongsTo), ..file },
        BelongsTo => Rule { required: set!(Prefix), ..EMPTY },
        Import => Rule {
            required: set!(Prefix),
            since_1_1: DOCUMENTED,
            ..rule(DOCUMENTED | set!(RevisionDate), 0)
        },
        Include => Rule { since_1_1: DOCUMENTED, ..rule(DOCUMENTED | set!(RevisionDate), 0) },
        Revision | When => rule(DOCUMENTED, 0),
        Extension => rule(DEFINED | set!(Argument), 0),
        Argument => rule(set!(YinElement), 0),
        Feature => rule(DEFINED, set!(IfFeature)),
        Identity => Rule {
            since_1_1: set!(IfFeature),
            once_in_1_0: set!(Base),
            ..rule(DEFINED, set!(IfFeature Base))
        },
        Typedef => Rule { required: set!(Type), ..rule(DEFINED | set!(Units Default), 0) },
        Type => Rule {
            once_in_1_0: set!(Base),
            ..rule(
                set!(FractionDigits Length Path Range RequireInstance),
                set!(Base Bit Enum Pattern Type),
            )
        },
        Range | Length | Must => rule(restriction, 0),
        Pattern => Rule { since_1_1: set!(Modifier), ..rule(restriction | set!(Modifier), 0) },
        Enum => Rule { since_1_1: set!(IfFeature), ..rule(DEFINED | set!(Value), set!(IfFeature)) },
        Bit => {
            Rule { since_1_1: set!(IfFeature), ..rule(DEFINED | set!(Position), set!(IfFeature)) }
        }
        Container => Rule { since_1_1: NESTED, ..node(set!(Presence), SCOPE | NESTED) },
        Leaf => Rule { required: set!(Type), ..node(set!(Units Default Mandatory), 0) },
        LeafList => Rule {
            required: set!(Type),
            since_1_1: set!(Default),
            ..node(set!(Units MinElements MaxElements OrderedBy), set!(Default))
        },
        List => Rule {
            since_1_1: NESTED,
            one_of: DATA,
            ..node(set!(Key MinElements MaxElements OrderedBy), SCOPE | NESTED | set!(Unique))
        },
        Anydata | Anyxml => node(set!(Mandatory), 0),
        Choice => Rule {
            since_1_1: set!(Choice),
            ..rule(
                DEFINED | set!(When Config Default Mandatory),
                SHORTHAND_CASES | set!(IfFeature Case),
            )
        },
        Case => rule(DEFINED | set!(When), DATA | set!(IfFeature)),
        Grouping => Rule { since_1_1: NESTED, ..rule(DEFINED, SCOPE | NESTED) },
        Uses => rule(DEFINED | set!(When), set!(IfFeature Refine Augment)),
        Refine => Rule {
            since_1_1: set!(IfFeature),
            once_in_1_0: set!(Default),
            ..rule(
                DOCUMENTED | set!(Config Mandatory Presence MinElements MaxElements),
                set!(IfFeature Must Default),
            )
        },
        Augment => Rule {
            since_1_1: NESTED,
            one_of: DATA | NESTED | set!(Case),
            ..rule(DEFINED | set!(When), DATA | NESTED | set!(IfFeature Case))
        },
        Rpc | Action => rule(DEFINED | set!(Input Output), set!(IfFeature Typedef Grouping)),
        Input | Output => {
            Rule { since_1_1: set!(Must), one_of: DATA, ..rule(0, SCOPE | set!(Must)) }
        }
        Notification => {
            Rule { since_1_1: set!(Must), ..rule(DEFINED, SCOPE | set!(IfFeature Must)) }
        }
        Deviation => Rule { required: set!(Deviate), ..rule(DOCUMENTED, set!(Deviate)) },
        Deviate => {
            let single = set!(Units Config Mandatory MinElements MaxElements);
            let several =
                Rule { once_in_1_0: set!(Default), ..rule(set!(Units), set!(Must Unique Default)) };
            match statement.text() {
                "not-supported" => EMPTY,
                "delete" => several,
                "replace" => rule(single | set!(Type Default), 0),
                _ => Rule { optional: single, ..several },
            }
        }
        _ => EMPTY,
    }
}

/// Reports every statement that is misplaced, missing, repeated or has a malformed argument.
pub(crate) fn check(source: &Source, report: &mut Report) {
    let is_yang_1_1 = source.is_yang_1_1();
    let mut checker = Checker { is_yang_1_1, severity: Severity::Error, report };
    let root = source.root();
    checker.sections(root);
    for statement in std::iter::once(root).chain(root.descendants()) {
        checker.severity = Severity::Error;
        checker.statement(statement);
        if statement.keyword() == Prefixed {
            // RFC 7950 section 7.19 holds these to the grammar too, but vendors take liberties.
            checker.severity = Severity::Warning;
            statement.everything().for_each(|inner| checker.statement(inner));
        }
    }
}

/// RFC 7952 section 3. The compiler itself asks for the `type`, which it cannot do without.
pub(crate) fn check_annotation(annotation: Statement<'_>, report: &mut Report) {
    let mut checker = Checker { is_yang_1_1: true, severity: Severity::Warning, report };
    let rule = Rule { optional: DEFINED | set!(Type Units), repeated: set!(IfFeature), ..EMPTY };
    checker.substatements(annotation, rule);
}

struct Checker<'r> {
    is_yang_1_1: bool,
    /// What a breach of the grammar counts as in the statement at hand.
    severity: Severity,
    report: &'r mut Report,
}

impl Checker<'_> {
    fn statement(&mut self, statement: Statement<'_>) {
        if statement.keyword() != Prefixed {
            self.argument(statement);
            self.substatements(statement, rule(statement));
        }
    }

    fn fault(&mut self, statement: Statement<'_>, message: String) {
        if self.report.has_room(self.severity) {
            self.report.add(Diagnostic::new(self.severity, message).at(statement));
        }
    }

    fn argument(&mut self, statement: Statement<'_>) {
        let keyword = statement.keyword();
        let message = match (statement.argument(), keyword.argument_name()) {
            (None, None) => return,
            (Some(_), None) => format!("`{keyword}` takes no argument"),
            (None, Some(_)) => format!("`{keyword}` needs an argument"),
            (Some(text), Some(_)) => {
                let invalid =
                    |form| format!("`{text}` is not valid for `{keyword}`: expected {form}");
                if let Some(form) = argument::expected(statement, self.is_yang_1_1) {
                    self.fault(statement, invalid(form));
                } else if let Some(form) = argument::strictly_expected(statement) {
                    self.report.warn(statement, invalid(form));
                }
                return;
            }
        };
        self.fault(statement, message);
    }

    fn substatements(&mut self, parent: Statement<'_>, rule: Rule) {
        let allowed = rule.required | rule.optional | rule.repeated | set!(Prefixed);
        let mut repeatable = rule.repeated | set!(Prefixed);
        let mut too_new = 0;
        if !self.is_yang_1_1 {
            repeatable &= !rule.once_in_1_0;
            too_new = rule.since_1_1 | set!(Anydata);
        }
        let outer = || match parent.keyword() {
            Deviate => format!("deviate {}", parent.text()),
            _ => parent.name().to_owned(),
        };
        let mut seen = 0;
        for child in parent.children() {
            let keyword = child.keyword();
            if bit(keyword) & allowed == 0 {
                self.fault(child, format!("`{keyword}` is not allowed in `{}`", outer()));
            } else if bit(keyword) & too_new != 0 {
                let message = format!("`{keyword}` in `{}` needs `yang-version 1.1`", outer());
                self.fault(child, message);
            } else if bit(keyword) & seen & !repeatable != 0
                && self.report.has_room(self.severity)
                && let Some(first) = parent.find(keyword)
            {
                let message = format!("`{}` may have only one `{keyword}`", outer());
                let fault = Diagnostic::new(self.severity, message);
                self.report.add(fault.related("the first is here", first).at(child));
            }
            seen |= bit(keyword);
        }
        if rule.required & !seen != 0 {
            for missing in Keyword::ALL.iter().filter(|&&it| bit(it) & rule.required & !seen != 0) {
                self.fault(parent, format!("`{}` needs a `{missing}`", outer()));
            }
        }
        if rule.one_of != 0 && rule.one_of & seen == 0 {
            let message = format!("`{}` needs at least one data node", outer());
            match parent.keyword() {
                // Vendors ship these, and they do no harm.
                List | Augment => self.report.warn(parent, message),
                _ => self.fault(parent, message),
            }
        }
    }

    fn sections(&mut self, root: Statement<'_>) {
        let mut furthest = (0, root);
        for child in root.children() {
            let section = match child.keyword() {
                Prefixed => continue,
                YangVersion | Namespace | Prefix | BelongsTo => 0,
                Import | Include => 1,
                Organization | Contact | Description | Reference => 2,
                Revision => 3,
                _ => 4,
            };
            if section < furthest.0 {
                let message =
                    format!("`{}` must come before `{}`", child.keyword(), furthest.1.keyword());
                self.report.error(child, message);
            } else if section > furthest.0 {
                furthest = (section, child);
            }
        }
    }
}
