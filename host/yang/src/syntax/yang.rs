//! The parser for YANG's own syntax (RFC 7950 section 6).

use std::ops::Range;

use super::tree::Span;
use super::{Builder, Halt};
use crate::Diagnostic;

const TAB_WIDTH: usize = 8;

pub(crate) fn parse(builder: &mut Builder<'_>) -> Result<(), Halt> {
    Parser { text: builder.text, builder, at: 0, buffer: String::new() }.file()
}

struct Parser<'b, 't> {
    builder: &'b mut Builder<'t>,
    text: &'t str,
    at: usize,
    /// The value of the quoted argument in hand.
    buffer: String,
}

impl<'t> Parser<'_, 't> {
    fn file(mut self) -> Result<(), Halt> {
        self.skip_blanks()?;
        if self.peek().is_none() {
            return self.builder.halt(0..0, "the file holds no module");
        }
        self.statement()?;
        while self.builder.depth() > 0 {
            self.skip_blanks()?;
            match self.peek() {
                Some(b'}') => {
                    self.at += 1;
                    self.builder.close();
                }
                Some(b';') => {
                    self.builder.error(self.here(), "this `;` ends no statement");
                    self.at += 1;
                }
                Some(_) => self.statement()?,
                None => {
                    let opened = self.builder.innermost().map(|entry| entry.written.range());
                    let message = "the file ends before the `}` of this statement";
                    return self.builder.halt(opened.unwrap_or(self.here()), message);
                }
            }
        }
        self.skip_blanks()?;
        if self.peek().is_some() {
            let fault = Diagnostic::error("there is text after the end of the module")
                .help("look for a `}` too many above it");
            self.builder.report(self.here(), fault);
            return Err(Halt);
        }
        Ok(())
    }

    /// Reads a statement up to its `;` or `{`.
    fn statement(&mut self) -> Result<(), Halt> {
        let name = self.word(true);
        if name.is_empty() {
            return self.builder.halt(self.here(), "expected a keyword");
        }
        self.skip_blanks()?;
        let (argument, end) = match self.peek() {
            None | Some(b';' | b'{' | b'}') => (None, name.end),
            Some(b'"' | b'\'') => {
                if self.at == name.end {
                    self.builder.error(self.here(), "a space must follow the keyword");
                }
                self.quoted().map(|(value, end)| (Some(value), end))?
            }
            Some(_) => (Some(self.unquoted()), self.at),
        };
        self.builder.open(name.clone().into(), argument, name.start..end)?;
        self.skip_blanks()?;
        match self.peek() {
            Some(b'{') => self.at += 1,
            Some(b';') => {
                self.at += 1;
                self.builder.close();
            }
            next => {
                self.builder.error(end..end, "expected `;` or `{`");
                // A forgotten `;` at the end of a line leaves the rest readable.
                if next != Some(b'}') && !self.text[end..self.at].contains('\n') {
                    return Err(Halt);
                }
                self.builder.close();
            }
        }
        Ok(())
    }

    fn word(&mut self, ends_at_quote: bool) -> Range<usize> {
        let start = self.at;
        loop {
            match self.rest() {
                [] | [b' ' | b'\t' | b'\n' | b';' | b'{' | b'}', ..] | [b'/', b'/' | b'*', ..] => {
                    break;
                }
                [b'"' | b'\'', ..] if ends_at_quote => break,
                _ => self.at += 1,
            }
        }
        start..self.at
    }

    fn unquoted(&mut self) -> Span {
        let word = self.word(false);
        let value = &self.text[word.clone()];
        if value.contains(['"', '\'']) || value.contains("*/") {
            let message = "a string with no quotes around it cannot hold a quote or `*/`";
            self.builder.lax(word.clone(), message.to_owned());
        }
        word.into()
    }

    /// Reads quoted strings joined by `+`, and returns their value and where they end.
    fn quoted(&mut self) -> Result<(Span, usize), Halt> {
        let start = self.at;
        self.buffer.clear();
        let end = loop {
            self.string()?;
            let end = self.at;
            self.skip_blanks()?;
            if self.peek() != Some(b'+') {
                break end;
            }
            self.at += 1;
            self.skip_blanks()?;
            if !matches!(self.peek(), Some(b'"' | b'\'')) {
                return self.builder.halt(self.here(), "a quoted string must follow `+`");
            }
        };
        let inside = start + 1..end - 1;
        let is_verbatim = self.text[inside.clone()] == self.buffer;
        Ok((if is_verbatim { inside.into() } else { self.builder.cook(&self.buffer) }, end))
    }

    fn string(&mut self) -> Result<(), Halt> {
        let opening = self.at;
        self.at += 1;
        if self.text.as_bytes()[opening] == b'"' {
            return self.double_quoted(opening);
        }
        let Some(length) = memchr::memchr(b'\'', self.rest()) else {
            return self.builder.halt(opening..self.at, "this string is never closed");
        };
        self.buffer.push_str(&self.text[self.at..self.at + length]);
        self.at += length + 1;
        Ok(())
    }

    fn double_quoted(&mut self, opening: usize) -> Result<(), Halt> {
        let mut indentation = None;
        loop {
            let Some(length) = memchr::memchr3(b'"', b'\\', b'\n', self.rest()) else {
                return self.builder.halt(opening..opening + 1, "this string is never closed");
            };
            let plain = &self.text[self.at..self.at + length];
            let stop = self.rest()[length];
            self.at += length + 1;
            match stop {
                b'\n' => {
                    self.buffer.push_str(plain.trim_end_matches([' ', '\t']));
                    self.buffer.push('\n');
                    let width = *indentation.get_or_insert_with(|| self.column(opening) + 1);
                    self.skip_indentation(width);
                }
                b'\\' => {
                    self.buffer.push_str(plain);
                    self.escape();
                }
                _ => {
                    self.buffer.push_str(plain);
                    return Ok(());
                }
            }
        }
    }

    fn escape(&mut self) {
        let value = match self.peek() {
            Some(b'n') => '\n',
            Some(b't') => '\t',
            Some(b'"') => '"',
            Some(b'\\') => '\\',
            _ => {
                let message =
                    r#"only \n, \t, \" and \\ are escapes; in single quotes a backslash is plain"#;
                self.builder.lax(self.at - 1..self.at + 1, message.to_owned());
                self.buffer.push('\\');
                return;
            }
        };
        self.buffer.push(value);
        self.at += 1;
    }

    fn column(&self, at: usize) -> usize {
        let line = self.text[..at].rsplit('\n').next().unwrap_or_default();
        line.chars().count() + line.matches('\t').count() * (TAB_WIDTH - 1)
    }

    fn skip_indentation(&mut self, width: usize) {
        let mut skipped = 0;
        while skipped < width {
            skipped += match self.peek() {
                Some(b' ') => 1,
                Some(b'\t') => TAB_WIDTH,
                _ => return,
            };
            self.at += 1;
        }
        // What is left of a tab stays, as spaces, unless the line holds nothing else.
        if self.peek() != Some(b'\n') {
            self.buffer.extend(std::iter::repeat_n(' ', skipped - width));
        }
    }

    fn skip_blanks(&mut self) -> Result<(), Halt> {
        loop {
            self.at += match self.rest() {
                [b' ' | b'\t' | b'\n', ..] => 1,
                line @ [b'/', b'/', ..] => memchr::memchr(b'\n', line).unwrap_or(line.len()),
                [b'/', b'*', inside @ ..] => match memchr::memmem::find(inside, b"*/") {
                    Some(length) => length + 4,
                    None => {
                        return self
                            .builder
                            .halt(self.at..self.at + 2, "this comment is never closed");
                    }
                },
                _ => return Ok(()),
            };
        }
    }

    fn rest(&self) -> &'t [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    fn here(&self) -> Range<usize> {
        self.at..self.at + 1
    }
}
