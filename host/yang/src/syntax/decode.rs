//! Bytes to text, however an editor saved them.

use encoding_rs::{UTF_16BE, UTF_16LE};

/// The text of a file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decoded {
    /// With no byte-order mark, and with `\n` for every line end.
    pub text: String,
    /// Where in `text` the first byte is that was not UTF-8, and so was read as Latin-1.
    pub first_latin1: Option<usize>,
}

/// Reads UTF-8 or UTF-16, with a byte-order mark or without. Stray bytes are taken as Latin-1.
pub fn decode(bytes: Vec<u8>) -> Decoded {
    let text = match decode_utf16(&bytes) {
        Some(Ok(text) | Err(text)) => text,
        None => match String::from_utf8(bytes) {
            Ok(text) => text,
            Err(error) => return mixed(error.as_bytes(), error.utf8_error().valid_up_to()),
        },
    };
    Decoded { text: tidy(text), first_latin1: None }
}

/// The text of a UTF-16 file, or none if the file is in another encoding. One with no byte-order
/// mark is known by its first character, which is ASCII. The error is what can be read of a damaged file.
pub fn decode_utf16(bytes: &[u8]) -> Option<Result<String, String>> {
    let encoding = match bytes {
        [0xFF, 0xFE, ..] | [1..0x80, 0, ..] => UTF_16LE,
        [0xFE, 0xFF, ..] | [0, 1..0x80, ..] => UTF_16BE,
        _ => return None,
    };
    let (text, is_damaged) = encoding.decode_with_bom_removal(bytes);
    Some(if is_damaged { Err(text.into_owned()) } else { Ok(text.into_owned()) })
}

fn mixed(bytes: &[u8], valid: usize) -> Decoded {
    let read = |bytes: &[u8]| {
        let chunks = bytes.utf8_chunks().flat_map(|chunk| {
            chunk.valid().chars().chain(chunk.invalid().iter().copied().map(char::from))
        });
        tidy(chunks.collect())
    };
    Decoded { text: read(bytes), first_latin1: Some(read(&bytes[..valid]).len()) }
}

fn tidy(mut text: String) -> String {
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}
