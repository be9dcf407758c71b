//! Characters: which are legal, and how they are escaped.

pub(crate) use wasil_yang::xpath::is_space;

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
