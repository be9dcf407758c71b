//! One session, from the end of its hello to its own end.

use std::fmt;
use std::future::pending;
use std::pin::pin;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use tokio::time::{sleep, timeout};
use wasil_data::{ErrorTag, ErrorType, RpcError};
use wasil_engine::events::{Delivery, Overflow, Subscription};
use wasil_engine::{Outcome, Session, SessionEnd};
use wasil_transport::{Connection, Error, FramingError};

use crate::execute::{Done, execute};
use crate::reply::{self, Echo, Reply};
use crate::request::{self, Message};
use crate::{Server, off_thread};

/// Larger messages are parsed on a thread of their own.
const SMALL_MESSAGE: usize = 32 << 10;
/// A request that takes longer is slow: notifications overtake it, and it is dropped with its connection.
const PROMPT: Duration = Duration::from_millis(100);
/// How long the last message of a session may wait for its reader.
const FAREWELL: Duration = Duration::from_secs(30);

/// Why a session ends.
pub(crate) enum End {
    /// By the `close-session` with these attributes.
    Closed(Echo),
    Dropped,
    Killed,
    Idle,
    Shutdown,
    BadFraming(FramingError),
    Backlog(Overflow),
}

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Closed(_) => "closed",
            Self::Dropped => "dropped",
            Self::Killed => "killed",
            Self::Idle => "idle for too long",
            Self::Shutdown => "the server stops",
            Self::BadFraming(error) => return error.fmt(f),
            Self::Backlog(overflow) => return write!(f, "it fell too far behind: {overflow}"),
        })
    }
}

impl From<Error> for End {
    fn from(error: Error) -> Self {
        match error {
            Error::Closed | Error::Framing(FramingError::Truncated) => Self::Dropped,
            Error::Framing(error) => Self::BadFraming(error),
        }
    }
}

pub(crate) struct Conversation<'a> {
    server: &'a Server,
    session: &'a Session,
    connection: Connection,
    is_base_1_1: bool,
    subscription: Option<Subscription>,
}

impl<'a> Conversation<'a> {
    pub fn new(
        server: &'a Server,
        session: &'a Session,
        connection: Connection,
        is_base_1_1: bool,
    ) -> Self {
        Self { server, session, connection, is_base_1_1, subscription: None }
    }

    pub async fn run(mut self) -> End {
        let (server, session) = (self.server, self.session);
        let end = tokio::select! {
            biased;
            () = server.stopping.cancelled() => End::Shutdown,
            () = session.killed() => End::Killed,
            end = self.converse() => end,
        };
        self.subscription = None;
        let (reason, farewell) = match &end {
            End::Closed(echo) => (SessionEnd::Closed, Some((echo.clone(), Reply::Ok))),
            End::BadFraming(error) => {
                (SessionEnd::Other, Some((Echo::default(), self.refuse_framing(error))))
            }
            End::Dropped => (SessionEnd::Dropped, None),
            End::Idle => (SessionEnd::Timeout, None),
            End::Killed | End::Shutdown | End::Backlog(_) => (SessionEnd::Other, None),
        };
        // The locks go first, so that a client which has its <ok/> finds them free.
        session.close(reason).await;
        if let Some((echo, reply)) = farewell {
            let _ = reply::send(&mut self.connection.writer, &echo, reply, Some(FAREWELL)).await;
        }
        end
    }

    async fn converse(&mut self) -> End {
        loop {
            let outcome = match self.subscription.as_ref().map(Subscription::overflowed) {
                // A subscriber that has stopped reading is in the middle of a step.
                Some(overflowed) => tokio::select! {
                    outcome = self.step() => outcome,
                    overflow = overflowed => Err(End::Backlog(overflow)),
                },
                None => self.step().await,
            };
            if let Err(end) = outcome {
                return end;
            }
        }
    }

    async fn step(&mut self) -> Result<(), End> {
        let patience = self.server.config.idle_timeout.filter(|_| self.subscription.is_none());
        tokio::select! {
            message = self.connection.reader.receive() => self.answer(message?.ok_or(End::Dropped)?).await,
            event = next_event(&mut self.subscription) => self.forward(event?).await,
            () = async { sleep(patience.unwrap_or_default()).await }, if patience.is_some() => Err(End::Idle),
        }
    }

    async fn answer(&mut self, message: Vec<u8>) -> Result<(), End> {
        let (server, session) = (self.server, self.session);
        let (schema, limits) = (session.engine().snapshot().schema.clone(), server.config.xml);
        let Message { echo, request } = if message.len() <= SMALL_MESSAGE {
            request::parse(&message, &schema, limits)
        } else {
            let parsed = off_thread(move || request::parse(&message, &schema, limits)).await;
            parsed.unwrap_or_else(|error| Message { echo: Echo::default(), request: Err(error) })
        };
        let outcome = match request {
            Ok(request) => {
                count(&session.info().counters.in_rpcs);
                self.await_outcome(execute(server, session, request)).await?
            }
            Err(error) => {
                count(&session.info().counters.in_bad_rpcs);
                Err(error.into())
            }
        };
        let (reply, invoked) = match outcome {
            Ok(Done::Reply(reply)) => (reply, None),
            Ok(Done::Invoked(outcome)) => {
                let output = outcome.to_xml();
                (if output.is_empty() { Reply::Ok } else { Reply::Output(output) }, Some(outcome))
            }
            Ok(Done::Subscribed(subscription)) => {
                self.subscription = Some(*subscription);
                (Reply::Ok, None)
            }
            Ok(Done::Close) => return Err(End::Closed(echo)),
            Err(errors) => (self.refusal(errors), None),
        };
        let patience = server.config.idle_timeout;
        let sent = reply::send(&mut self.connection.writer, &echo, reply, patience).await;
        if let Some(outcome) = invoked {
            outcome.replied();
        }
        Ok(sent?)
    }

    async fn await_outcome(
        &mut self,
        work: impl Future<Output = Outcome<Done>>,
    ) -> Result<Outcome<Done>, End> {
        let mut work = pin!(work);
        if let Ok(outcome) = timeout(PROMPT, &mut work).await {
            return Ok(outcome);
        }
        let dropped = self.connection.writer.dropped();
        loop {
            tokio::select! {
                biased;
                outcome = &mut work => return Ok(outcome),
                () = dropped.cancelled() => return Err(End::Dropped),
                event = next_event(&mut self.subscription) => self.forward(event?).await?,
            }
        }
    }

    /// `None` is the end of the subscription, after which the session may make another.
    async fn forward(&mut self, event: Option<Delivery>) -> Result<(), End> {
        let Some(event) = event else {
            self.subscription = None;
            return Ok(());
        };
        count(&self.session.info().counters.out_notifications);
        Ok(reply::notify(&mut self.connection.writer, &event).await?)
    }

    fn refuse_framing(&self, error: &FramingError) -> Reply {
        count(&self.session.info().counters.in_bad_rpcs);
        let tag = if matches!(error, FramingError::TooBig(_)) {
            ErrorTag::TooBig
        } else {
            ErrorTag::MalformedMessage
        };
        self.refusal(RpcError::new(tag, error.to_string()).with_type(ErrorType::Rpc).into())
    }

    fn refusal(&self, mut errors: Vec<RpcError>) -> Reply {
        count(&self.session.info().counters.out_rpc_errors);
        // RFC 6241 appendix A forbids sending this tag to an older client.
        for error in errors
            .iter_mut()
            .filter(|error| error.tag == ErrorTag::MalformedMessage && !self.is_base_1_1)
        {
            error.tag = ErrorTag::OperationFailed;
        }
        Reply::Errors(errors)
    }
}

async fn next_event(subscription: &mut Option<Subscription>) -> Result<Option<Delivery>, End> {
    match subscription {
        Some(subscription) => subscription.next().await.map_err(End::Backlog),
        None => pending().await,
    }
}

fn count(counter: &AtomicU32) {
    counter.fetch_add(1, Ordering::Relaxed);
}
