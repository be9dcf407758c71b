//! Characters: which are legal, how they are escaped, and how files encode them.

use std::borrow::Cow;

use super::reader::malformed;
use crate::error::Result;

/// Appends `text` as an element's content. A character that XML cannot carry becomes U+FFFD.
pub fn escape_text(out: &mut String, text: &str) {
    escape(out, text, false);
}

/// Appends `text` as the value of an attribute in double quotes.
pub fn escape_attribute(out: &mut String, text: &str) {
    escape(out, text, true);
}

fn escape(out: &mut String, text: &str, quoted: bool) {
    let is_plain = |byte: u8| !is_suspect(byte) && !matches!(byte, b'<' | b'>' | b'&' | b'"');
    if text.bytes().all(is_plain) {
        return out.push_str(text);
    }
    for character in text.chars() {
        match character {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '\r' => out.push_str("&#13;"),
            '"' if quoted => out.push_str("&quot;"),
            '\n' if quoted => out.push_str("&#10;"),
            '\t' if quoted => out.push_str("&#9;"),
            _ if is_legal(character) => out.push(character),
            _ => out.push(char::REPLACEMENT_CHARACTER),
        }
    }
}

/// Appends ` prefix:name="value"`, where the prefix may be empty.
pub fn push_attribute(out: &mut String, prefix: &str, name: &str, value: &str) {
    out.push(' ');
    if !prefix.is_empty() {
        out.extend([prefix, ":"]);
    }
    out.extend([name, "=\""]);
    escape_attribute(out, value);
    out.push('"');
}

/// Appends `<name>text</name>`.
pub fn push_element(out: &mut String, name: &str, text: &str) {
    out.extend(["<", name, ">"]);
    escape_text(out, text);
    out.extend(["</", name, ">"]);
}

/// Whether an illegal character may start with this byte.
fn is_suspect(byte: u8) -> bool {
    byte < 0x20 || byte == 0xef
}

pub(crate) fn is_legal(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

pub(crate) fn first_illegal(text: &str) -> Option<(usize, char)> {
    // Without an early exit, the compiler checks many bytes at once.
    let is_doubtful = |byte: u8| is_suspect(byte) & (byte != b'\n');
    if !text.bytes().fold(false, |found, byte| found | is_doubtful(byte)) {
        return None;
    }
    text.char_indices().find(|(_, character)| !is_legal(*character))
}

pub(crate) fn is_space(character: char) -> bool {
    matches!(character, ' ' | '\t' | '\n' | '\r')
}

pub(crate) fn is_blank(text: &str) -> bool {
    text.bytes().all(|byte| is_space(byte.into()))
}

/// Whether `text` can name an element or attribute, without a prefix.
pub fn is_name(text: &str) -> bool {
    let is_usual = |byte: u8| byte.is_ascii_alphanumeric() | (byte == b'-');
    text.starts_with(starts_name)
        && (text.bytes().all(is_usual) || text.chars().all(continues_name))
}

fn starts_name(character: char) -> bool {
    matches!(character,
        'a'..='z' | 'A'..='Z' | '_' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}'
        | '\u{f8}'..='\u{2ff}' | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}'
        | '\u{200c}'..='\u{200d}' | '\u{2070}'..='\u{218f}' | '\u{2c00}'..='\u{2fef}'
        | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}'
        | '\u{10000}'..='\u{effff}')
}

pub(crate) fn continues_name(character: char) -> bool {
    starts_name(character)
        || matches!(character,
            '-' | '.' | '0'..='9' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}'..='\u{2040}')
}

/// The text of an XML or JSON file: UTF-8 or UTF-16, with or without a byte-order mark, or Latin-1
/// where an XML declaration says so.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => decode_8(rest),
        [0xff, 0xfe, rest @ ..] => decode_16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => decode_16(rest, u16::from_be_bytes),
        [1..=0x7f, 0, ..] => decode_16(bytes, u16::from_le_bytes),
        [0, 1..=0x7f, ..] => decode_16(bytes, u16::from_be_bytes),
        _ if declares_latin_1(bytes) => Ok(bytes.iter().copied().map(char::from).collect()),
        _ => decode_8(bytes),
    }
}

fn decode_8(bytes: &[u8]) -> Result<Cow<'_, str>> {
    str::from_utf8(bytes).map(Cow::Borrowed).map_err(|error| {
        let line = memchr::memchr_iter(b'\n', &bytes[..error.valid_up_to()]).count() + 1;
        malformed("the file is not UTF-8; save it as UTF-8 or UTF-16").on_line(line)
    })
}

fn decode_16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Cow<'_, str>> {
    let (pairs, odd) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    let text = text.ok().filter(|_| odd.is_empty());
    text.map(Cow::Owned).ok_or_else(|| malformed("the file starts as UTF-16 but is damaged"))
}

fn declares_latin_1(bytes: &[u8]) -> bool {
    let Some(rest) = bytes.strip_prefix(b"<?xml") else { return false };
    let declaration = rest.iter().take(100).take_while(|&&byte| byte != b'>');
    let declaration: String =
        declaration.map(|byte| char::from(byte.to_ascii_lowercase())).collect();
    declaration.split(['"', '\'']).any(|word| matches!(word, "iso-8859-1" | "latin1" | "latin-1"))
}
