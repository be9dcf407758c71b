//! Characters that come with text from a web page, a word processor or a terminal, and that a reader
//! takes for others or does not see.

use crate::error::Error;

/// Adds to a command's error the first such character in its text.
pub(crate) fn blame(error: Error, command: &str) -> Error {
    let found = command.chars().zip(1..).find_map(|(it, place)| Some((it, place, describe(it)?)));
    match (&error, found) {
        (Error::Usage(_) | Error::Refused(_) | Error::File { .. }, Some((it, place, what))) => {
            // The text around it is not quoted, since it may be a password.
            let code = u32::from(it);
            let note = format!("character {place} of the command is {what} (U+{code:04X})");
            Error::Noted { cause: error.into(), note }
        }
        _ => error,
    }
}

fn describe(character: char) -> Option<&'static str> {
    Some(match character {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => "a no-break space",
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' => "invisible",
        '\u{2018}'..='\u{201f}' => "a curly quote, which quotes nothing",
        '\u{2010}'..='\u{2015}' | '\u{2212}' => "a typographic dash, and not a hyphen",
        '\r' => "a carriage return",
        '\u{1b}' => "the start of a terminal's code, as for a colour",
        _ if character.is_control() && !character.is_whitespace() => "a control character",
        _ if character.is_whitespace() && !character.is_ascii() => "an unusual space",
        _ => return None,
    })
}
