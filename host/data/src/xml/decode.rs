//! Bytes to text, however an editor saved them.

use std::borrow::Cow;

use super::reader::malformed;
use crate::error::Result;

/// The text of an XML or JSON file: UTF-8 or UTF-16, with or without a byte-order mark, or Latin-1
/// where an XML declaration says so.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    if let Some(text) = wasil_yang::decode_utf16(bytes) {
        let damaged = |_| malformed("the file starts as UTF-16 but is damaged");
        return text.map(Cow::Owned).map_err(damaged);
    }
    match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => decode_8(rest),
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

fn declares_latin_1(bytes: &[u8]) -> bool {
    let Some(rest) = bytes.strip_prefix(b"<?xml") else { return false };
    let declaration = rest.iter().take(100).take_while(|&&byte| byte != b'>');
    let declaration: String =
        declaration.map(|byte| char::from(byte.to_ascii_lowercase())).collect();
    declaration.split(['"', '\'']).any(|word| matches!(word, "iso-8859-1" | "latin1" | "latin-1"))
}
