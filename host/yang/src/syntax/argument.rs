//! The form that each statement's argument must have (RFC 7950 section 14).

use super::{Keyword, Statement};

/// Whether `text` can name a module or a node (RFC 7950 section 6.2).
pub fn is_identifier(text: &str) -> bool {
    let mut bytes = text.bytes();
    bytes.next().is_some_and(|first| first.is_ascii_alphabetic() || first == b'_')
        && bytes.all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.'))
}

/// Splits `prefix:name` or `name`.
pub(crate) fn split_prefix(reference: &str) -> (Option<&str>, &str) {
    reference.split_once(':').map_or((None, reference), |(prefix, name)| (Some(prefix), name))
}

/// What the argument should have been, if it is not well formed.
pub(super) fn expected(statement: Statement<'_>, is_yang_1_1: bool) -> Option<&'static str> {
    use Keyword::*;
    let text = statement.text();
    let one_of = |words: &[&str]| words.contains(&text);
    let is_integer = |low: i64, high: i64| integer(text).is_some_and(|n| (low..=high).contains(&n));
    let (is_valid, expected) = match statement.keyword() {
        Action | Anydata | Anyxml | Argument | BelongsTo | Bit | Case | Choice | Container
        | Extension | Feature | Grouping | Identity | Import | Include | Leaf | LeafList | List
        | Module | Notification | Prefix | Rpc | Submodule | Typedef => {
            if !is_yang_1_1 && text.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("xml"))
            {
                return Some("an identifier that does not start with `xml`, or `yang-version 1.1`");
            }
            (is_identifier(text), "an identifier: a letter or `_`, then letters, digits, `_-.`")
        }
        Base | Type | Uses => (is_reference(text), "a name, with a prefix or without"),
        IfFeature if !is_yang_1_1 => {
            (is_reference(text), "a feature's name; an expression needs `yang-version 1.1`")
        }
        Config | Mandatory | RequireInstance | YinElement => {
            (one_of(&["true", "false"]), "`true` or `false`")
        }
        Status => (
            one_of(&["current", "deprecated", "obsolete"]),
            "`current`, `deprecated` or `obsolete`",
        ),
        OrderedBy => (one_of(&["user", "system"]), "`user` or `system`"),
        Modifier => (one_of(&["invert-match"]), "`invert-match`"),
        YangVersion => (one_of(&["1", "1.1"]), "`1` or `1.1`"),
        Deviate => (
            one_of(&["not-supported", "add", "replace", "delete"]),
            "`not-supported`, `add`, `replace` or `delete`",
        ),
        Revision | RevisionDate => (is_date(text), "a date that exists, as YYYY-MM-DD"),
        FractionDigits => (is_integer(1, 18), "a number from 1 to 18"),
        MinElements | Position => (is_integer(0, u32::MAX.into()), "a number from 0 to 4294967295"),
        MaxElements => (
            text == "unbounded" || is_integer(1, u32::MAX.into()),
            "`unbounded` or a number from 1 to 4294967295",
        ),
        Value => (
            is_integer(i32::MIN.into(), i32::MAX.into()),
            "a number from -2147483648 to 2147483647",
        ),
        Enum => (!text.is_empty() && text.trim() == text, "a name with no white space around it"),
        Namespace => (is_uri(text), "a URI"),
        Key => (is_list_of(text, is_reference), "the names of leaves, parted by spaces"),
        Unique => (is_list_of(text, is_descendant_path), "paths to leaves, parted by spaces"),
        Augment if statement.parent().is_some_and(|parent| parent.keyword() == Uses) => {
            (is_descendant_path(text), "a path that does not start with `/`, such as `a/b`")
        }
        Refine => (is_descendant_path(text), "a path that does not start with `/`, such as `a/b`"),
        Augment | Deviation => (
            text.trim_start().strip_prefix('/').is_some_and(is_descendant_path),
            "a path from the root, such as `/p:a/p:b`",
        ),
        _ => return None,
    };
    (!is_valid).then_some(expected)
}

/// Like [`expected`], for the faults that leave no doubt about what is meant.
pub(super) fn strictly_expected(statement: Statement<'_>) -> Option<&'static str> {
    let text = statement.text();
    let (is_valid, expected) = match statement.keyword() {
        Keyword::Namespace => {
            (has_uri_scheme(text), "a URI that starts with a scheme, such as `urn:`")
        }
        Keyword::Range | Keyword::Length => (
            text.split('|').flat_map(|part| part.split("..")).all(is_plain_bound),
            "numbers with no `+` and no leading zero",
        ),
        _ => return None,
    };
    (!is_valid).then_some(expected)
}

fn has_uri_scheme(text: &str) -> bool {
    text.split_once(':').is_some_and(|(scheme, _)| {
        scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
    })
}

/// A bound that is no number at all is left to the compiler, which knows the type.
fn is_plain_bound(bound: &str) -> bool {
    !matches!(bound.trim().trim_start_matches('-').as_bytes(), [b'+', ..] | [b'0', b'0'..=b'9', ..])
}

fn is_reference(text: &str) -> bool {
    let (prefix, name) = split_prefix(text);
    prefix.is_none_or(is_identifier) && is_identifier(name)
}

/// Published modules break long paths across lines, so white space around a step passes.
fn is_descendant_path(text: &str) -> bool {
    text.split('/').map(str::trim).all(is_reference)
}

fn is_list_of(text: &str, is_item: fn(&str) -> bool) -> bool {
    !text.trim().is_empty() && text.split_whitespace().all(is_item)
}

fn is_uri(text: &str) -> bool {
    !text.is_empty() && !text.contains(|c: char| c.is_whitespace() || c.is_control())
}

/// YANG writes integers with no `+` and no leading zero.
fn integer(text: &str) -> Option<i64> {
    text.parse().ok().filter(|number: &i64| number.to_string() == text || text == "-0")
}

fn is_date(text: &str) -> bool {
    let field = |part: &str, digits| {
        let is_digits = part.len() == digits && part.bytes().all(|byte| byte.is_ascii_digit());
        part.parse::<u32>().ok().filter(|_| is_digits)
    };
    let mut parts = text.splitn(3, '-');
    let mut next = |digits| field(parts.next()?, digits);
    let (Some(year), Some(month), Some(day)) = (next(4), next(2), next(2)) else { return false };
    let days = match month {
        2 if year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        1..=12 => 31,
        _ => 0,
    };
    (1..=days).contains(&day)
}
