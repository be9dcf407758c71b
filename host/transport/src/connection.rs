//! A two-way stream of messages, whatever carries it.

use std::io;
use std::pin::Pin;

use bytes::BytesMut;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio_util::sync::CancellationToken;

use crate::blocks::Blocks;
use crate::framing::{Decoder, Framing, FramingError};
use crate::inbox::{Inbox, Intake, Overrun, Signals};
use crate::payer::{Charge, MemoryPayer};

/// The capability of NETCONF 1.0, which ends messages with `]]>]]>`.
pub const BASE_1_0: &str = "urn:ietf:params:netconf:base:1.0";
/// The capability of NETCONF 1.1, which sends messages in chunks.
pub const BASE_1_1: &str = "urn:ietf:params:netconf:base:1.1";
/// The largest message that a [`Reader`] takes until told otherwise.
pub const DEFAULT_MAX_MESSAGE: usize = 512 << 20;

/// Up to this much of a message is not charged: it is part of what a session costs.
const FREE_BUFFER: usize = 32 << 10;

/// Why a message could not be sent or received.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The peer broke the framing.
    #[error(transparent)]
    Framing(#[from] FramingError),
    /// The peer could not pay for a message, which was passed over. The next one can be received.
    #[error("{why}")]
    Unaffordable {
        /// The beginning of the message.
        head: Vec<u8>,
        why: String,
    },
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
    /// What has been paid for the message that is arriving, or why it is being passed over.
    payment: Result<Payment, String>,
}

#[derive(Default)]
struct Payment {
    bytes: usize,
    charges: Vec<Charge>,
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
            reader: Reader {
                inbox,
                decoder: Decoder::new(DEFAULT_MAX_MESSAGE),
                payment: Ok(Payment::default()),
            },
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
        Ok(self.receive_charged().await?.map(|(message, _)| message.into_vec()))
    }

    /// Like [`receive`](Self::receive), with the charge for the message's memory.
    pub async fn receive_charged(&mut self) -> Result<Option<(Blocks, Charge)>, Error> {
        loop {
            if let Some(message) = self.decoder.next_message()? {
                return match std::mem::replace(&mut self.payment, Ok(Payment::default())) {
                    Ok(payment) => Ok(Some((message, Box::new(payment.charges)))),
                    Err(why) => Err(Error::Unaffordable { head: message.into_vec(), why }),
                };
            }
            let Some(piece) = self.inbox.next().await else {
                return Ok(self.decoder.finish().map(|()| None)?);
            };
            self.pay_for_buffer();
            self.decoder.feed(&piece);
        }
    }

    fn pay_for_buffer(&mut self) {
        // The blocks are copied when they are joined.
        let needed = 2 * self.decoder.buffered().saturating_sub(FREE_BUFFER);
        if let Ok(Payment { bytes, charges }) = &mut self.payment
            && needed > *bytes
        {
            // Paying ahead keeps the charges few, however small the pieces are.
            let paid = std::mem::replace(bytes, needed + FREE_BUFFER);
            match self.inbox.payer.charge(*bytes - paid) {
                Ok(charge) => charges.push(charge),
                Err(why) => self.payment = Err(why),
            }
        }
        if self.payment.is_err() {
            self.decoder.shed();
        }
    }

    /// From now on, `payer` pays for the input that is held. Only the first call counts.
    pub fn set_payer(&mut self, payer: Box<dyn MemoryPayer>) {
        let _ = self.inbox.payer.0.set(payer);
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
