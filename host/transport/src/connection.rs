//! A two-way stream of messages, whatever carries it.

use std::io;
use std::pin::Pin;

use bytes::BytesMut;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio_util::sync::CancellationToken;

use crate::framing::{Decoder, Framing, FramingError};
use crate::inbox::{Inbox, Intake, Overrun, Signals};

/// The capability of NETCONF 1.0, which ends messages with `]]>]]>`.
pub const BASE_1_0: &str = "urn:ietf:params:netconf:base:1.0";
/// The capability of NETCONF 1.1, which sends messages in chunks.
pub const BASE_1_1: &str = "urn:ietf:params:netconf:base:1.1";
/// The largest message that a [`Reader`] takes until told otherwise.
pub const DEFAULT_MAX_MESSAGE: usize = 512 << 20;

/// Why a message could not be sent or received.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The peer broke the framing.
    #[error(transparent)]
    Framing(#[from] FramingError),
    /// The peer has gone.
    #[error("the connection is closed")]
    Closed,
}

/// A connection. Its halves may move to different tasks; dropping the writer closes it.
pub struct Connection {
    /// The incoming messages.
    pub reader: Reader,
    /// The outgoing messages.
    pub writer: Writer,
}

/// The receiving half of a [`Connection`].
pub struct Reader {
    inbox: Inbox,
    decoder: Decoder,
}

/// The sending half of a [`Connection`].
pub struct Writer {
    sink: Pin<Box<dyn AsyncWrite + Send>>,
    framing: Framing,
    signals: Signals,
}

impl Connection {
    pub(crate) fn new(
        inbox: Inbox,
        sink: impl AsyncWrite + Send + 'static,
        signals: Signals,
    ) -> Self {
        Self {
            reader: Reader { inbox, decoder: Decoder::new(DEFAULT_MAX_MESSAGE) },
            writer: Writer { sink: Box::pin(sink), framing: Framing::EndOfMessage, signals },
        }
    }

    /// Settles the framing of both directions, once the hellos have been exchanged.
    pub fn set_framing(&mut self, framing: Framing) {
        self.reader.decoder.framing = Some(framing);
        self.writer.framing = framing;
    }

    /// The client's side of the hello exchange: offers both versions and the `extra` capabilities, settles the
    /// framing, and returns the server's hello.
    pub async fn greet(&mut self, extra: &[&str]) -> Result<Vec<u8>, Error> {
        let mut hello = String::from(
            r#"<hello xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"><capabilities>"#,
        );
        for capability in [BASE_1_0, BASE_1_1].iter().chain(extra) {
            let escaped = capability.replace('&', "&amp;").replace('<', "&lt;");
            hello.push_str(&format!("<capability>{escaped}</capability>"));
        }
        hello.push_str("</capabilities></hello>");
        self.writer.send(hello.as_bytes()).await?;
        let theirs = self.reader.receive().await?.ok_or(Error::Closed)?;
        let chunked = memchr::memmem::find(&theirs, BASE_1_1.as_bytes()).is_some();
        self.set_framing(if chunked { Framing::Chunked } else { Framing::EndOfMessage });
        Ok(theirs)
    }
}

impl Reader {
    /// The next whole message, or `None` at the end of input. It may be cancelled without losing anything.
    pub async fn receive(&mut self) -> Result<Option<Vec<u8>>, Error> {
        loop {
            if let Some(message) = self.decoder.next_message()? {
                return Ok(Some(message));
            }
            match self.inbox.next().await {
                Some(piece) => self.decoder.feed(&piece),
                None => return Ok(self.decoder.finish().map(|()| None)?),
            }
        }
    }

    /// Sets the size, in bytes, above which a message is refused.
    pub fn set_limit(&mut self, bytes: usize) {
        self.decoder.limit = bytes;
    }
}

impl Writer {
    /// Sends a whole message, or the last part of one, waiting while the peer is not reading.
    ///
    /// If it is cancelled, half a message may have been sent.
    pub async fn send(&mut self, message: &[u8]) -> Result<(), Error> {
        self.write(message, true).await
    }

    /// Sends a part of a message that [`send`](Self::send) will finish.
    pub async fn send_part(&mut self, part: &[u8]) -> Result<(), Error> {
        self.write(part, false).await
    }

    /// Fires when the peer is known to be gone, as opposed to having only ended its input.
    pub fn dropped(&self) -> CancellationToken {
        self.signals.dropped.child_token()
    }

    async fn write(&mut self, part: &[u8], last: bool) -> Result<(), Error> {
        let mut frame = Vec::with_capacity(part.len() + 32);
        self.framing.encode(part, last, &mut frame);
        match self.signals.dropped.run_until_cancelled(self.sink.write_all(&frame)).await {
            Some(Ok(())) => Ok(()),
            Some(Err(_)) | None => Err(Error::Closed),
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.signals.released.cancel();
    }
}

/// Moves all that `source` yields into the queue.
pub(crate) async fn drain(source: &mut (impl AsyncRead + Unpin), intake: Intake) -> io::Result<()> {
    let mut buffer = BytesMut::new();
    loop {
        if buffer.capacity() < 1 << 10 {
            buffer.reserve(32 << 10);
        }
        if source.read_buf(&mut buffer).await? == 0 {
            return Ok(());
        }
        intake.push(buffer.split().freeze()).await.map_err(|Overrun| io::ErrorKind::TimedOut)?;
    }
}
