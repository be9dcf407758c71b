//! RFC 6242's two ways of marking where a message ends. No I/O happens here.

use bytes::{Buf, BytesMut};
use memchr::memmem;

use crate::blocks::Blocks;

const END_OF_MESSAGE: &[u8] = b"]]>]]>";
const END_OF_CHUNKS: &[u8] = b"\n##\n";
const DECLARATION: &[u8] = b"<?xml ";
const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";
const LONGEST_DECLARATION: usize = 256;
/// `#4294967295\n`
const LONGEST_HEADER: usize = 12;
/// Far below the protocol's 4 GiB, since some clients allocate a chunk at once.
const LARGEST_CHUNK_SENT: usize = 1 << 20;

/// How much is kept of a message that cannot be held, which is enough to answer it.
const HEAD: usize = 4096;

/// How messages are delimited.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Framing {
    /// Each message is followed by `]]>]]>`: the hello, and all of base:1.0.
    EndOfMessage,
    /// Each message is a series of counted chunks: base:1.1.
    Chunked,
}

/// Why the input cannot be split into messages. Nothing after the fault can be trusted.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum FramingError {
    /// The message is larger than the reader's limit.
    #[error("the message is larger than the limit of {0} bytes")]
    TooBig(usize),
    /// Something else stands where a chunk header must.
    #[error("expected a chunk header such as \"\\n#42\\n\" (base:1.1 framing), but found \"{0}\"")]
    BadChunk(String),
    /// The input ended inside a message.
    #[error("the input ended in the middle of a message")]
    Truncated,
}

impl Framing {
    /// Appends a part of a message to `out`, and the end mark if it is the `last`.
    pub(crate) fn encode(self, part: &[u8], last: bool, out: &mut Vec<u8>) {
        let end = match self {
            Self::EndOfMessage => {
                out.extend_from_slice(part);
                END_OF_MESSAGE
            }
            Self::Chunked => {
                for chunk in part.chunks(LARGEST_CHUNK_SENT) {
                    out.extend_from_slice(format!("\n#{}\n", chunk.len()).as_bytes());
                    out.extend_from_slice(chunk);
                }
                END_OF_CHUNKS
            }
        };
        if last {
            out.extend_from_slice(end);
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    BetweenMessages,
    /// Looking for `]]>]]>`.
    Delimited,
    /// At the `#` of a chunk header.
    Header,
    InChunk {
        left: usize,
    },
    AfterChunk,
}

/// Splits a stream of bytes into messages.
#[derive(Debug)]
pub(crate) struct Decoder {
    /// `None` until the hellos have settled it: some clients send even their hello in chunks.
    pub framing: Option<Framing>,
    pub limit: usize,
    state: State,
    input: BytesMut,
    /// What has arrived of the present message.
    message: Blocks,
    /// How many bytes of the present message were dropped, by [`shed`](Self::shed) or as leading space.
    shed: usize,
}

impl Decoder {
    pub fn new(limit: usize) -> Self {
        Self {
            framing: None,
            limit,
            state: State::BetweenMessages,
            input: BytesMut::new(),
            message: Blocks::default(),
            shed: 0,
        }
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        self.input.extend_from_slice(bytes);
    }

    /// How many bytes it holds.
    pub fn buffered(&self) -> usize {
        self.input.len() + self.message.len()
    }

    /// Drops all but the beginning of the present message, and goes on looking for its end.
    pub fn shed(&mut self) {
        if let Some(beyond @ 1..) = self.message.len().checked_sub(HEAD) {
            self.shed += beyond;
            self.message.keep_head(HEAD);
        }
    }

    /// Checks that the input may end here.
    pub fn finish(&self) -> Result<(), FramingError> {
        let clean = self.state == State::BetweenMessages && self.input.is_empty();
        if clean { Ok(()) } else { Err(FramingError::Truncated) }
    }

    /// The next message, or `None` until more has been fed.
    pub fn next_message(&mut self) -> Result<Option<Blocks>, FramingError> {
        loop {
            if self.state == State::BetweenMessages {
                self.shed = 0;
            }
            self.state = match self.state {
                State::BetweenMessages => match (self.skip_filler(), self.framing) {
                    (None, _) => return Ok(None),
                    (Some(b'#'), None) | (_, Some(Framing::Chunked)) => State::Header,
                    _ => State::Delimited,
                },
                State::Delimited => match self.delimited()? {
                    Some(message) if message.is_empty() => State::BetweenMessages,
                    outcome => return Ok(outcome),
                },
                State::Header
                    if self.input.starts_with(&END_OF_CHUNKS[1..]) && self.length() > 0 =>
                {
                    self.input.advance(END_OF_CHUNKS.len() - 1);
                    self.state = State::BetweenMessages;
                    return Ok(Some(std::mem::take(&mut self.message)));
                }
                State::Header => match self.chunk_size()? {
                    Some(left) => State::InChunk { left },
                    None => return Ok(None),
                },
                State::InChunk { .. } | State::AfterChunk if self.input.is_empty() => {
                    return Ok(None);
                }
                State::InChunk { left } => {
                    let taken = left.min(self.input.len());
                    let piece = &self.input[..taken];
                    // An XML declaration is legal only at the very start.
                    let kept =
                        if self.message.is_empty() { piece.trim_ascii_start() } else { piece };
                    self.shed += taken - kept.len();
                    self.message.extend(kept);
                    self.input.advance(taken);
                    if taken == left {
                        State::AfterChunk
                    } else {
                        State::InChunk { left: left - taken }
                    }
                }
                State::AfterChunk if self.input.starts_with(b"\n") => {
                    self.input.advance(1);
                    State::Header
                }
                State::AfterChunk => return Err(self.bad_chunk()),
            };
        }
    }

    /// Drops what clients put between messages, and returns the first byte after it once that is certain.
    fn skip_filler(&mut self) -> Option<u8> {
        loop {
            self.input.advance(self.input.len() - self.input.trim_ascii_start().len());
            let head = &self.input[..self.input.len().min(LONGEST_DECLARATION)];
            if DECLARATION.starts_with(head) || BYTE_ORDER_MARK[..2].starts_with(head) {
                return None;
            } else if head.starts_with(BYTE_ORDER_MARK) {
                self.input.advance(BYTE_ORDER_MARK.len());
            } else if !head.starts_with(DECLARATION) {
                return head.first().copied();
            } else {
                match memchr::memchr(b'>', head) {
                    Some(end) if head[..end].ends_with(b"?") => self.input.advance(end + 1),
                    None if head.len() < LONGEST_DECLARATION => return None,
                    _ => return head.first().copied(),
                }
            }
        }
    }

    /// How much of the present message has been sent.
    fn length(&self) -> usize {
        self.shed + self.message.len()
    }

    fn delimited(&mut self) -> Result<Option<Blocks>, FramingError> {
        let end = memmem::find(&self.input, END_OF_MESSAGE);
        let taken = end.unwrap_or(self.input.len().saturating_sub(END_OF_MESSAGE.len() - 1));
        if self.length() + taken > self.limit {
            return Err(FramingError::TooBig(self.limit));
        }
        self.message.extend(&self.input[..taken]);
        self.input.advance(taken);
        Ok(end.map(|_| {
            self.input.advance(END_OF_MESSAGE.len());
            self.state = State::BetweenMessages;
            std::mem::take(&mut self.message)
        }))
    }

    fn chunk_size(&mut self) -> Result<Option<usize>, FramingError> {
        let head = &self.input[..self.input.len().min(LONGEST_HEADER)];
        let (digits, after) = match head {
            [] | [b'#'] | [b'#', b'#'] => return Ok(None),
            [b'#', rest @ ..] if rest[0] != b'0' => {
                rest.split_at(rest.iter().take_while(|b| b.is_ascii_digit()).count())
            }
            _ => return Err(self.bad_chunk()),
        };
        let size = str::from_utf8(digits).ok().and_then(|digits| digits.parse::<u32>().ok());
        match (size, after.first()) {
            (Some(_), None) => Ok(None),
            (Some(size), Some(b'\n'))
                if size as usize > self.limit.saturating_sub(self.length()) =>
            {
                Err(FramingError::TooBig(self.limit))
            }
            (Some(size), Some(b'\n')) => {
                self.input.advance(digits.len() + 2);
                Ok(Some(size as usize))
            }
            _ => Err(self.bad_chunk()),
        }
    }

    fn bad_chunk(&self) -> FramingError {
        FramingError::BadChunk(
            self.input[..self.input.len().min(LONGEST_HEADER)].escape_ascii().to_string(),
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use rstest::rstest;

    use super::Framing::{Chunked, EndOfMessage};
    use super::*;

    fn decode(
        framing: Option<Framing>,
        input: &[u8],
        step: usize,
    ) -> Result<Vec<String>, FramingError> {
        let mut decoder = Decoder { framing, ..Decoder::new(100) };
        let mut messages = Vec::new();
        for piece in input.chunks(step) {
            decoder.feed(piece);
            while let Some(message) = decoder.next_message()? {
                messages.push(String::from_utf8_lossy(&message.joined()).into_owned());
            }
        }
        decoder.finish().map(|()| messages)
    }

    #[rstest]
    #[case::two_in_one_packet(Some(EndOfMessage), b"<a/>]]>]]><b/>]]>]]>", &["<a/>", "<b/>"])]
    #[case::almost_a_delimiter(Some(EndOfMessage), b"<a>]]>]]</a>]]>]]>\n", &["<a>]]>]]</a>"])]
    #[case::empty_message(Some(EndOfMessage), b"\n]]>]]><a/>]]>]]>", &["<a/>"])]
    #[case::filler(Some(EndOfMessage), b"\xEF\xBB\xBF\r\n<?xml version='1.0'?>\n<?xml v?><a/>]]>]]>", &["<a/>"])]
    #[case::chunks(Some(Chunked), b"\n#2\n<a\n#2\n/>\n##\n\n#4\n<b/>\n##\n", &["<a/>", "<b/>"])]
    #[case::marks_in_a_chunk(Some(Chunked), b"\n#11\n<]]>]]>\n##\n\n##\n", &["<]]>]]>\n##\n"])]
    #[case::split_character(Some(Chunked), b"\n#1\n\xC5\n#1\n\xBC\n##\n", &["ż"])]
    #[case::filler_between_chunked(Some(Chunked), b"\n\n<?xml version='1.0'?>\n#5\n\n<a/>\n##\n\r\n", &["<a/>"])]
    #[case::shared_line_feed(Some(Chunked), b"#1\na\n##\n#1\nb\n##\n", &["a", "b"])]
    #[case::chunked_hello(None, b"\n#8\n<hello/>\n##\n", &["<hello/>"])]
    #[case::plain_hello(None, b"<hello/>]]>]]>", &["<hello/>"])]
    fn accepts(#[case] framing: Option<Framing>, #[case] input: &[u8], #[case] expected: &[&str]) {
        for step in [1, 2, 7, input.len()] {
            assert_eq!(decode(framing, input, step).unwrap(), expected, "in steps of {step}");
        }
    }

    #[rstest]
    #[case::zero(b"\n#0\n\n##\n")]
    #[case::leading_zero(b"\n#01\na\n##\n")]
    #[case::no_size(b"\n#\na\n##\n")]
    #[case::no_chunks(b"\n##\n")]
    #[case::beyond_32_bits(b"\n#4294967296\n")]
    #[case::size_too_small(b"\n#1\nab\n##\n")]
    #[case::other_framing(b"<rpc/>]]>]]>")]
    fn refuses_bad_chunks(#[case] input: &[u8]) {
        for step in [1, input.len()] {
            assert!(matches!(decode(Some(Chunked), input, step), Err(FramingError::BadChunk(_))));
        }
    }

    #[rstest]
    #[case::announced(Chunked, b"\n#101\n".to_vec(), FramingError::TooBig(100))]
    #[case::accumulated(Chunked, b"\n#1\na".repeat(101), FramingError::TooBig(100))]
    #[case::endless(EndOfMessage, vec![b'a'; 200], FramingError::TooBig(100))]
    #[case::cut_chunk(Chunked, b"\n#5\nab".to_vec(), FramingError::Truncated)]
    #[case::cut_message(EndOfMessage, b"<a/>]]>".to_vec(), FramingError::Truncated)]
    fn refuses(#[case] framing: Framing, #[case] input: Vec<u8>, #[case] expected: FramingError) {
        assert_eq!(decode(Some(framing), &input, 3), Err(expected));
    }

    #[rstest]
    fn a_message_that_is_shed_keeps_its_beginning_and_the_next_is_whole(
        #[values(Chunked, EndOfMessage)] framing: Framing,
    ) {
        let mut wire = Vec::new();
        framing.encode(format!("<a>{}</a>", "]]> ".repeat(50_000)).as_bytes(), true, &mut wire);
        framing.encode(b"<b/>", true, &mut wire);
        let (mut decoder, mut messages) =
            (Decoder { framing: Some(framing), ..Decoder::new(1 << 20) }, Vec::new());
        for piece in wire.chunks(1001) {
            decoder.shed();
            decoder.feed(piece);
            assert!(decoder.buffered() < 2 * HEAD);
            messages.extend(
                std::iter::from_fn(|| decoder.next_message().unwrap()).map(Blocks::into_vec),
            );
        }
        assert!(messages[0].starts_with(b"<a>]]> "));
        assert_eq!(messages[1..], [b"<b/>"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6242), ..ProptestConfig::default() })]

        #[test]
        fn round_trips(messages in prop::collection::vec("<a[a#\n\\]ż]{0,30}/>", 1..5), cut in 0..5usize, step in 1..40usize) {
            for framing in [EndOfMessage, Chunked] {
                let mut wire = Vec::new();
                for message in &messages {
                    let (first, second) = message.as_bytes().split_at(cut);
                    framing.encode(first, false, &mut wire);
                    framing.encode(second, true, &mut wire);
                }
                prop_assert_eq!(&decode(Some(framing), &wire, step).unwrap(), &messages);
            }
        }

        #[test]
        fn the_split_does_not_matter(input in "(\n|#|#1|[0-9]|<\\?xml |\\?>|\\]\\]>|a){1,20}") {
            let outcome = |step| decode(None, input.as_bytes(), step).ok();
            prop_assert_eq!(outcome(1), outcome(input.len()));
        }
    }
}
