//! A NETCONF session with a blocking face: one request at a time, and a queue of notifications.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::runtime::Runtime;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::{Notify, mpsc};
use wasil_data::ns;
use wasil_transport::ssh::{self, Prompt};
use wasil_transport::{Connection, Writer, local};

use crate::error::{Error, Result};
use crate::message::Message;

/// The notifications that wait to be shown. Beyond this the oldest are dropped, and counted.
const BACKLOG: usize = 10_000;
/// How long the first request of a session waits for its answer before it is sent again.
const FIRST_ANSWER: Duration = Duration::from_secs(1);

/// Where a server is.
pub enum Address {
    Ssh(ssh::Target, Arc<dyn Prompt>),
    Socket(PathBuf),
}

impl std::fmt::Display for Address {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Ssh(target, _) => {
                write!(formatter, "{}@{}:{}", target.user, target.host, target.port)
            }
            Self::Socket(path) => path.display().fmt(formatter),
        }
    }
}

pub(crate) struct Session {
    pub id: String,
    /// As the hello had them.
    pub capabilities: Vec<String>,
    timeout: Duration,
    exchange: Mutex<Exchange>,
    notifications: Arc<Notifications>,
    /// It remembers a Ctrl-C that comes between two waits.
    interrupts: Mutex<Signal>,
    runtime: Runtime,
}

struct Exchange {
    writer: Writer,
    replies: mpsc::Receiver<Result<Message>>,
    last_id: u64,
}

#[derive(Default)]
struct Notifications {
    /// With the number that were dropped before them.
    queue: Mutex<(VecDeque<Message>, usize)>,
    arrived: Notify,
}

impl Session {
    pub fn open(address: &Address, timeout: Duration) -> Result<Self> {
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
        let (Connection { reader, writer }, hello) = runtime.block_on(async {
            let mut connection = match address {
                Address::Ssh(target, prompt) => ssh::connect(target, Arc::clone(prompt)).await?,
                Address::Socket(path) => local::connect(path).await?,
            };
            let hello = tokio::time::timeout(timeout, connection.greet(&[])).await;
            Ok::<_, Error>((connection, Message::parse(hello.or(Err(Error::Timeout(timeout)))??)?))
        })?;
        // A server that is full says so in place of its hello.
        if hello.refusals().next().is_some() {
            return Err(Error::Refused(hello.refusals().collect()));
        }
        let texts = |path| hello.select(path).into_iter().map(|it| it.text().trim().to_owned());

        let (sender, replies) = mpsc::channel(1);
        let notifications = Arc::<Notifications>::default();
        runtime.spawn(receive(reader, sender, Arc::clone(&notifications)));
        Ok(Self {
            id: texts(&["session-id"]).collect(),
            capabilities: texts(&["capabilities", "capability"]).collect(),
            timeout,
            exchange: Mutex::new(Exchange { writer, replies, last_id: 0 }),
            notifications,
            interrupts: runtime.block_on(async { signal(SignalKind::interrupt()) })?.into(),
            runtime,
        })
    }

    /// Whether the server has one of the IETF's capabilities, such as `candidate`.
    pub fn can(&self, capability: &str) -> bool {
        let start = format!("urn:ietf:params:netconf:capability:{capability}:");
        self.capabilities.iter().any(|uri| uri.starts_with(&start))
    }

    /// Sends an operation's element, and returns the reply unless it holds an error.
    pub fn call(&self, operation: &str) -> Result<Message> {
        self.call_within(operation, self.timeout)
    }

    /// Like [`call`](Self::call), for an operation that may safely be sent twice. Yuma's netconfd
    /// leaves a request that arrives together with the hello unread until another one follows.
    pub fn ask(&self, operation: &str) -> Result<Message> {
        let is_first = self.exchange.lock().last_id == 0;
        match is_first.then(|| self.call_within(operation, FIRST_ANSWER.min(self.timeout))) {
            None | Some(Err(Error::Timeout(_))) => self.call(operation),
            Some(outcome) => outcome,
        }
    }

    pub fn call_within(&self, operation: &str, timeout: Duration) -> Result<Message> {
        let Exchange { writer, replies, last_id } = &mut *self.exchange.lock();
        *last_id += 1;
        let id = last_id.to_string();
        let request =
            format!(r#"<rpc xmlns="{}" message-id="{id}">{operation}</rpc>"#, ns::NETCONF);
        let exchange = async {
            writer.send(request.as_bytes()).await?;
            loop {
                let reply = replies.recv().await.ok_or(Error::Closed)??;
                // Any other id answers a request that was given up.
                if reply.root.attribute("", "message-id").is_none_or(|theirs| theirs == id) {
                    return Ok(reply);
                }
            }
        };
        let reply = self.wait(exchange, timeout).unwrap_or(Err(Error::Timeout(timeout)))?;
        if reply.refusals().any(|refusal| !refusal.is_warning) {
            return Err(Error::Refused(reply.refusals().collect()));
        }
        Ok(reply)
    }

    pub fn is_closed(&self) -> bool {
        self.exchange.lock().replies.is_closed()
    }

    /// The notifications that have come, and how many before them were dropped.
    pub fn take_notifications(&self) -> (VecDeque<Message>, usize) {
        std::mem::take(&mut self.notifications.queue.lock())
    }

    /// Waits until there is a notification to take, or the time is up.
    pub fn await_notification(&self, timeout: Duration) -> Result<()> {
        let arrival = async {
            while self.notifications.queue.lock().0.is_empty() {
                if self.is_closed() {
                    return Err(Error::Closed);
                }
                self.notifications.arrived.notified().await;
            }
            Ok(())
        };
        self.wait(arrival, timeout).unwrap_or(Ok(()))
    }

    /// Forgets a Ctrl-C that came too late for the command that it was meant for.
    pub fn forget_interrupt(&self) {
        self.wait(async { Ok(()) }, Duration::ZERO);
    }

    /// Sleeps, unless the user interrupts.
    pub fn pause(&self, time: Duration) -> Result<()> {
        self.wait(std::future::pending(), time).unwrap_or(Ok(()))
    }

    /// `None` is a time-out.
    fn wait<T>(
        &self,
        work: impl Future<Output = Result<T>>,
        timeout: Duration,
    ) -> Option<Result<T>> {
        let interrupts = &mut *self.interrupts.lock();
        self.runtime.block_on(async {
            tokio::select! {
                biased;
                _ = interrupts.recv() => Some(Err(Error::Interrupted)),
                outcome = tokio::time::timeout(timeout, work) => outcome.ok(),
            }
        })
    }
}

async fn receive(
    mut reader: wasil_transport::Reader,
    replies: mpsc::Sender<Result<Message>>,
    notifications: Arc<Notifications>,
) {
    while let Some(received) = reader.receive().await.transpose() {
        let is_broken = received.is_err();
        match received.map_err(Error::from).and_then(Message::parse) {
            Ok(message) if message.root.name == "notification" => notifications.push(message),
            reply => {
                if replies.send(reply).await.is_err() || is_broken {
                    break;
                }
            }
        }
    }
    drop(replies);
    notifications.arrived.notify_one();
}

impl Notifications {
    fn push(&self, notification: Message) {
        let (queue, dropped) = &mut *self.queue.lock();
        if queue.len() == BACKLOG {
            queue.pop_front();
            *dropped += 1;
        }
        queue.push_back(notification);
        self.arrived.notify_one();
    }
}
