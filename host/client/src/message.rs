//! What a server sends, parsed.

use wasil_data::xml::{Element, Limits, Reader};

use crate::error::{Error, Refusal, Result};

/// An `rpc-reply` or a `notification`.
pub(crate) struct Message {
    text: String,
    pub root: Element,
}

impl Message {
    pub fn parse(bytes: Vec<u8>) -> Result<Self> {
        let text = mend(&String::from_utf8_lossy(&bytes));
        let root = Element::parse_with(text.trim_start(), limits()).map_err(Error::protocol)?;
        Ok(Self { text, root })
    }

    /// A reader inside the root element.
    pub fn reader(&self) -> Result<Reader<'_>> {
        let mut reader =
            Reader::with_limits(self.text.trim_start(), limits()).map_err(Error::protocol)?;
        reader.root().map_err(Error::protocol)?;
        Ok(reader)
    }

    pub fn refusals(&self) -> impl Iterator<Item = Refusal> {
        self.root.children().filter(|child| child.name == "rpc-error").map(Refusal::from)
    }

    /// The elements that a path of names leads to.
    pub fn select(&self, path: &[&str]) -> Vec<&Element> {
        path.iter().fold(vec![&self.root], |parents, &name| {
            parents.into_iter().flat_map(Element::children).filter(|it| it.name == name).collect()
        })
    }
}

/// Some servers pass on control characters that XML forbids. One of them must not cost the reply.
fn mend(text: &str) -> String {
    let is_forbidden = |c: char| c < ' ' && !matches!(c, '\t' | '\n' | '\r');
    let mut pieces = text.split("&#");
    let mut mended = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (number, rest) = piece.split_once(';').unwrap_or_default();
        let code = match number.strip_prefix('x') {
            Some(digits) => u8::from_str_radix(digits, 16),
            None => number.parse(),
        };
        let is_bad = code.is_ok_and(|code| is_forbidden(code.into()));
        mended.extend(if is_bad { ["\u{fffd}", rest] } else { ["&#", piece] });
    }
    mended.replace(is_forbidden, "\u{fffd}")
}

/// A whole datastore may come in one reply.
fn limits() -> Limits {
    Limits { free_elements: usize::MAX, ..Limits::default() }
}
