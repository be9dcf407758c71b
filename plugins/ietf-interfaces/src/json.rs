//! What `ip -json` prints, which is not always JSON.

use serde::de::DeserializeOwned;
use wasil_sdk::Result;

/// `ip` passes on the bytes of a name or an alias as they are, and some versions escape `'`. What
/// JSON forbids becomes U+FFFD.
pub fn parse<T: DeserializeOwned>(output: &[u8]) -> Result<T> {
    let text = String::from_utf8_lossy(output);
    let is_plain = |it: &[u8]| it.iter().all(|&byte| byte >= b' ' && byte != b'\'');
    if is_plain(text.trim().as_bytes()) {
        return Ok(serde_json::from_str(&text)?);
    }
    let (mut mended, mut is_in_string) = (String::with_capacity(text.len()), false);
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        is_in_string ^= character == '"';
        match character {
            '\\' => match characters.next() {
                Some('\'') => mended.push('\''),
                escaped => mended.extend(['\\'].into_iter().chain(escaped)),
            },
            ..' ' if is_in_string => mended.push(char::REPLACEMENT_CHARACTER),
            _ => mended.push(character),
        }
    }
    Ok(serde_json::from_str(&mended)?)
}
