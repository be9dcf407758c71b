//! XPath's tokens. Whether a name or `*` is an operator is left to the parser, which knows.

use super::{XPathError, is_name_char, is_name_start, is_space};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// `name`, `prefix:name` or `prefix:*`.
    Name(Option<&'a str>, &'a str),
    Literal(&'a str),
    Number(f64),
    Mark(&'static str),
    End,
}

/// The longer before the shorter that it starts with.
const MARKS: [&str; 21] = [
    "//", "::", "..", "!=", "<=", ">=", "/", ".", "(", ")", "[", "]", "@", ",", "|", "+", "-", "=",
    "<", ">", "*",
];

/// Each token with its offset.
pub(super) fn tokenize(text: &str) -> Result<Vec<(usize, Token<'_>)>, XPathError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start_matches(is_space);
    while let Some(first) = rest.chars().next() {
        let offset = text.len() - rest.len();
        let (token, after) = token(first, rest).map_err(|why| XPathError::new(offset, why))?;
        tokens.push((offset, token));
        rest = after.trim_start_matches(is_space);
    }
    tokens.push((text.len(), Token::End));
    Ok(tokens)
}

fn token(first: char, text: &str) -> Result<(Token<'_>, &str), String> {
    let after_first = &text[first.len_utf8()..];
    match first {
        '\'' | '"' => match after_first.split_once(first) {
            Some((literal, rest)) => Ok((Token::Literal(literal), rest)),
            None => Err(format!("this literal has no closing {first}")),
        },
        '0'..='9' => Ok(number(text)),
        '.' if after_first.starts_with(|c: char| c.is_ascii_digit()) => Ok(number(text)),
        '$' => Ok((Token::Mark("$"), after_first)),
        _ if is_name_start(first) => Ok(qualified_name(text)),
        _ => MARKS
            .iter()
            .find_map(|&mark| Some((Token::Mark(mark), text.strip_prefix(mark)?)))
            .ok_or_else(|| format!("unexpected {first:?}")),
    }
}

fn number(text: &str) -> (Token<'_>, &str) {
    let is_digit = |c: char| c.is_ascii_digit();
    let rest = text.trim_start_matches(is_digit);
    let rest =
        rest.strip_prefix('.').map_or(rest, |fraction| fraction.trim_start_matches(is_digit));
    (Token::Number(text[..text.len() - rest.len()].parse().unwrap_or(f64::NAN)), rest)
}

fn qualified_name(text: &str) -> (Token<'_>, &str) {
    let (first, rest) = split_name(text);
    let (local, rest) = match rest.strip_prefix(':') {
        Some(local) if local.starts_with('*') => local.split_at(1),
        Some(local) if local.starts_with(is_name_start) => split_name(local),
        _ => return (Token::Name(None, first), rest),
    };
    (Token::Name(Some(first), local), rest)
}

fn split_name(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !is_name_char(c)).unwrap_or(text.len()))
}
