//! A message as it arrives. One growing buffer would be copied at each doubling, and for a large
//! message that stalls the thread which serves other connections too.

use std::borrow::Cow;

const BLOCK: usize = 256 << 10;

/// The bytes of a message, in pieces.
#[derive(Debug, Default)]
pub struct Blocks {
    full: Vec<Vec<u8>>,
    last: Vec<u8>,
    length: usize,
}

impl Blocks {
    pub fn len(&self) -> usize {
        self.length
    }

    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    /// The beginning of the message.
    pub fn head(&self) -> &[u8] {
        self.full.first().unwrap_or(&self.last)
    }

    /// The whole message. A large one is copied, which takes a while.
    pub fn joined(&self) -> Cow<'_, [u8]> {
        if self.full.is_empty() {
            return Cow::Borrowed(&self.last);
        }
        let blocks: Vec<&[u8]> = self.full.iter().chain([&self.last]).map(Vec::as_slice).collect();
        Cow::Owned(blocks.concat())
    }

    pub(crate) fn into_vec(self) -> Vec<u8> {
        if self.full.is_empty() { self.last } else { self.joined().into_owned() }
    }

    pub(crate) fn extend(&mut self, mut bytes: &[u8]) {
        self.length += bytes.len();
        while let Some((fitting, rest)) = bytes.split_at_checked(BLOCK - self.last.len()) {
            self.last.extend_from_slice(fitting);
            self.full.push(std::mem::replace(&mut self.last, Vec::with_capacity(BLOCK)));
            bytes = rest;
        }
        self.last.extend_from_slice(bytes);
    }

    /// Keeps at most `length` bytes of the [`head`](Self::head), and frees the rest.
    pub(crate) fn keep_head(&mut self, length: usize) {
        let last = self.head()[..length.min(self.head().len())].to_vec();
        *self = Self { length: last.len(), full: Vec::new(), last };
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    fn the_pieces_do_not_matter(
        #[values(0, 1, BLOCK - 1, BLOCK, 3 * BLOCK + 1)] length: usize,
        #[values(1000, BLOCK, 5 * BLOCK)] piece: usize,
    ) {
        let bytes: Vec<u8> = (0..251).cycle().take(length).collect();
        let mut blocks = Blocks::default();
        bytes.chunks(piece).for_each(|piece| blocks.extend(piece));
        assert_eq!(blocks.len(), length);
        assert!(bytes.starts_with(blocks.head()) && blocks.into_vec() == bytes);
    }
}
