//! One connection, at either end: numbered requests and their responses, and events.
//!
//! Sending never waits, so messages leave in the order of the calls that sent them.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{mpsc, oneshot};
use tokio_util::sync::CancellationToken;
use wasil_transport::{Connection, Reader, Writer};

use crate::wire::{Body, Field, Kind, Message, Side, Xml};

/// How many bytes may wait to be sent before another message ends the link.
const MAX_BACKLOG: usize = 512 << 20;
/// How long a closed link goes on trying to send its last messages.
const LINGER: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub struct Link(Arc<Shared>);

struct Shared {
    side: Side,
    subsystem: String,
    outbox: mpsc::UnboundedSender<String>,
    backlog: AtomicUsize,
    last_id: AtomicU32,
    waiting: Mutex<HashMap<u32, oneshot::Sender<Body<Field>>>>,
    closed: CancellationToken,
    flushed: CancellationToken,
    cause: OnceLock<String>,
}

/// The receiving half. Responses arrive only while it is read, and dropping it closes the link.
pub struct Incoming {
    link: Link,
    reader: Reader,
    max_fields: usize,
}

/// A request that has been sent.
pub struct Pending {
    link: Link,
    id: u32,
    response: oneshot::Receiver<Body<Field>>,
}

impl Link {
    pub fn open(
        connection: Connection,
        side: Side,
        subsystem: &str,
        max_fields: usize,
    ) -> (Self, Incoming) {
        let Connection { reader, writer } = connection;
        let (outbox, queue) = mpsc::unbounded_channel();
        let link = Self(Arc::new(Shared {
            side,
            subsystem: subsystem.to_owned(),
            outbox,
            backlog: AtomicUsize::new(0),
            last_id: AtomicU32::new(0),
            waiting: Mutex::default(),
            closed: CancellationToken::new(),
            flushed: CancellationToken::new(),
            cause: OnceLock::new(),
        }));
        tokio::spawn(link.clone().write(writer, queue));
        (link.clone(), Incoming { link, reader, max_fields })
    }

    pub fn request(&self, payload: Xml) -> Pending {
        let (id, (sender, response)) = (self.next_id(), oneshot::channel());
        self.0.waiting.lock().insert(id, sender);
        self.send(Kind::Request, id, &Body::Payload(payload));
        Pending { link: self.clone(), id, response }
    }

    pub fn event(&self, payload: Xml) {
        self.send(Kind::Event, self.next_id(), &Body::Payload(payload));
    }

    pub fn respond(&self, id: u32, body: &Body<Xml>) {
        self.send(Kind::Response, id, body);
    }

    pub fn announce_shutdown(&self) {
        self.send(Kind::Event, self.next_id(), &Body::Shutdown);
    }

    /// The first cause is the one that is kept.
    pub fn close(&self, cause: impl Into<String>) {
        self.0.cause.get_or_init(|| cause.into());
        self.0.closed.cancel();
    }

    pub fn is_closed(&self) -> bool {
        self.0.closed.is_cancelled()
    }

    /// Waits for the end, and gives its cause.
    pub async fn closed(&self) -> String {
        self.0.closed.cancelled().await;
        self.0.cause.get().cloned().unwrap_or_default()
    }

    /// Waits until the link is closed, and its last messages are sent or given up.
    pub async fn flushed(&self) {
        self.0.flushed.cancelled().await;
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    fn next_id(&self) -> u32 {
        self.0.last_id.fetch_add(1, Ordering::Relaxed).wrapping_add(1).max(1)
    }

    fn send(&self, kind: Kind, id: u32, body: &Body<Xml>) {
        if self.is_closed() {
            return;
        }
        let message = Message::write(self.0.side, kind, id, &self.0.subsystem, body);
        if self.0.backlog.fetch_add(message.len(), Ordering::Relaxed) > MAX_BACKLOG {
            return self.close(format!("it has left more than {} MiB unread", MAX_BACKLOG >> 20));
        }
        // The writer is gone only once the link is closed.
        let _ = self.0.outbox.send(message);
    }

    async fn write(self, mut writer: Writer, mut queue: mpsc::UnboundedReceiver<String>) {
        let send_all = async {
            loop {
                let message = tokio::select! {
                    biased;
                    Some(message) = queue.recv() => message,
                    _ = self.closed() => return,
                };
                if let Err(error) = writer.send(message.as_bytes()).await {
                    return self.close(error.to_string());
                }
                self.0.backlog.fetch_sub(message.len(), Ordering::Relaxed);
            }
        };
        let give_up = async {
            self.closed().await;
            tokio::time::sleep(LINGER).await;
        };
        tokio::select! {
            () = send_all => {}
            () = give_up => {}
        }
        self.0.flushed.cancel();
    }
}

impl Incoming {
    /// The next request or event; `None` once the link is closed. It may be cancelled.
    pub async fn next(&mut self) -> Option<Message> {
        loop {
            let received = self.link.0.closed.run_until_cancelled(self.reader.receive()).await?;
            let message = match received {
                Ok(Some(bytes)) => Message::read(&bytes, self.max_fields)
                    .map_err(|error| format!("a message cannot be read: {}", error.message)),
                Ok(None) => Err("the connection was closed".to_owned()),
                Err(error) => Err(error.to_string()),
            };
            let message = message.map_err(|cause| self.link.close(cause)).ok()?;
            if message.kind != Kind::Response {
                return Some(message);
            }
            // Whoever asked may have stopped waiting.
            if let Some(waiting) = self.link.0.waiting.lock().remove(&message.id) {
                let _ = waiting.send(message.body);
            }
            tokio::task::coop::consume_budget().await;
        }
    }
}

impl Drop for Incoming {
    fn drop(&mut self) {
        self.link.close("the connection was closed");
    }
}

impl Pending {
    /// The error is why the link has closed.
    pub async fn response(&mut self) -> Result<Body<Field>, String> {
        tokio::select! {
            biased;
            Ok(body) = &mut self.response => Ok(body),
            cause = self.link.closed() => Err(cause),
        }
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        self.link.0.waiting.lock().remove(&self.id);
    }
}
