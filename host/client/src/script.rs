//! The lines of a script, however an editor saved them.

use std::collections::VecDeque;
use std::io::{self, BufRead};

use crate::words;

/// It reads no further than it must, since a program may wait for one answer before it writes more.
pub(crate) struct Lines<R> {
    reader: R,
    pending: VecDeque<String>,
    /// How many lines have been taken.
    count: usize,
}

impl<R: BufRead> Lines<R> {
    pub fn new(reader: R) -> Self {
        Self { reader, pending: VecDeque::new(), count: 0 }
    }

    /// A line's number, and its text together with the lines that a `\` at the end adds to it.
    pub fn next_joined(&mut self) -> io::Result<Option<(usize, String)>> {
        let Some(mut text) = self.next()? else { return Ok(None) };
        let number = self.count;
        while text.ends_with('\\') {
            text.pop();
            text.extend(self.next()?);
        }
        Ok(Some((number, text)))
    }

    fn next(&mut self) -> io::Result<Option<String>> {
        if self.pending.is_empty() {
            self.read_more()?;
        }
        self.count += 1;
        Ok(self.pending.pop_front())
    }

    fn read_more(&mut self) -> io::Result<()> {
        let mut bytes = Vec::new();
        self.reader.read_until(b'\n', &mut bytes)?;
        // UTF-16 cannot be cut into lines before it is decoded.
        let is_utf16 = self.count == 0 && matches!(bytes[..], [0xFE | 0xFF | 0, ..] | [_, 0, ..]);
        let text = match is_utf16 {
            true => self.reader.read_to_end(&mut bytes).map(|_| wasil_yang::decode(bytes).text)?,
            false => String::from_utf8(bytes)
                .unwrap_or_else(|error| wasil_yang::decode(error.into_bytes()).text),
        };
        let lines = text.lines().map(|line| line.trim_start_matches('\u{feff}'));
        let lines = lines.flat_map(words::split_at_carriage_returns);
        self.pending.extend(lines.map(str::to_owned));
        Ok(())
    }
}
