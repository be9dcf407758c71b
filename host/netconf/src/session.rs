//! One session, from the end of its hello to its own end.

use std::fmt;
use std::future::pending;
use std::pin::pin;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use wasil_data::{ErrorTag, ErrorType, RequestResult, RpcError};
use wasil_instrumentation::accounts::{Job, off_workers};
use wasil_service::{Delivery, Overflow, Session, SessionEnd, Subscription};
use wasil_transport::{Blocks, Charge, Connection, Error, FramingError};

use crate::config::Config;
use crate::execute::{Executed, Executor};
use crate::reply::{self, Echo, Patience, Reply};
use crate::request::{self, Message};

/// Nothing that is done for a larger message is done on the threads that serve sessions.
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
            Error::Closed
            | Error::Unaffordable { .. }
            | Error::Framing(FramingError::Truncated) => Self::Dropped,
            Error::Framing(error) => Self::BadFraming(error),
        }
    }
}

pub(crate) struct Conversation<'a> {
    config: &'a Config,
    session: &'a Session,
    executor: Executor<'a>,
    connection: Connection,
    is_base_1_1: bool,
    subscription: Option<Subscription>,
}

impl<'a> Conversation<'a> {
    pub fn new(
        config: &'a Config,
        executor: Executor<'a>,
        connection: Connection,
        is_base_1_1: bool,
    ) -> Self {
        Self {
            config,
            session: executor.session,
            executor,
            connection,
            is_base_1_1,
            subscription: None,
        }
    }

    pub async fn run(mut self, stopping: &CancellationToken) -> End {
        let session = self.session;
        let end = tokio::select! {
            biased;
            () = stopping.cancelled() => End::Shutdown,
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
            let _ = reply::send(
                &mut self.connection.writer,
                &echo,
                reply,
                Patience::fixed(Some(FAREWELL)),
            )
            .await;
        }
        end
    }

    async fn converse(&mut self) -> End {
        loop {
            let result = match self.subscription.as_ref().map(Subscription::overflowed) {
                // A subscriber that has stopped reading is in the middle of a step.
                Some(overflowed) => tokio::select! {
                    result = self.step() => result,
                    overflow = overflowed => Err(End::Backlog(overflow)),
                },
                None => self.step().await,
            };
            if let Err(end) = result {
                return end;
            }
        }
    }

    async fn step(&mut self) -> Result<(), End> {
        let patience = self.config.idle_timeout.filter(|_| self.subscription.is_none());
        tokio::select! {
            received = self.connection.reader.receive_charged() => self.answer(received).await,
            event = next_event(&mut self.subscription) => self.forward(event?).await,
            () = async { sleep(patience.unwrap_or_default()).await }, if patience.is_some() => Err(End::Idle),
        }
    }

    async fn answer(
        &mut self,
        received: Result<Option<(Blocks, Charge)>, Error>,
    ) -> Result<(), End> {
        // The parsed request stays charged to this until it has been answered.
        let job = self.session.new_job();
        let (echo, result) = match received {
            Ok(Some((message, charge))) => {
                let is_large = message.len() > SMALL_MESSAGE;
                let work = process(self.config, self.executor, &job, message, charge);
                self.await_result(async {
                    if is_large { off_workers(work).await } else { work.await }
                })
                .await?
            }
            Ok(None) => return Err(End::Dropped),
            Err(Error::Unaffordable { head, why }) => {
                count(&self.session.info().counters.in_bad_rpcs);
                let refusal = RpcError::resource_denied(why).with_type(ErrorType::Rpc);
                (request::salvage_echo(&head, self.config.xml), Err(refusal.into()))
            }
            Err(error) => return Err(error.into()),
        };
        let (reply, invoked) = match result {
            Ok(Executed::Reply(reply)) => (reply, None),
            Ok(Executed::Invoked(reply, invoked)) => (reply, Some(invoked)),
            Ok(Executed::Subscribed(subscription)) => {
                self.subscription = Some(*subscription);
                (Reply::Ok, None)
            }
            Ok(Executed::Close) => return Err(End::Closed(echo)),
            Err(errors) => (self.refusal(errors), None),
        };
        let patience =
            Patience { limit: self.config.idle_timeout, account: Some(self.session.account()) };
        let sent = reply::send(&mut self.connection.writer, &echo, reply, patience).await;
        if let Some(invoked) = invoked {
            invoked.replied();
        }
        sent?;
        // A client that sends many requests ahead must not keep this thread from other sessions.
        tokio::task::yield_now().await;
        Ok(())
    }

    async fn await_result<T>(&mut self, work: impl Future<Output = T>) -> Result<T, End> {
        let mut work = pin!(work);
        if let Ok(result) = timeout(PROMPT, &mut work).await {
            return Ok(result);
        }
        let dropped = self.connection.writer.dropped();
        loop {
            tokio::select! {
                biased;
                result = &mut work => return Ok(result),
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

/// Reads a message, and does what it asks.
async fn process(
    config: &Config,
    executor: Executor<'_>,
    job: &Job,
    message: Blocks,
    charge: Charge,
) -> (Echo, RequestResult<Executed>) {
    let parse = || request::parse(&message.joined(), executor.session, config.xml);
    let parsed = match message.len() > SMALL_MESSAGE {
        true => job.compute_at_length(parse).await,
        false => job.compute(parse).await,
    };
    let Message { echo, request } = parsed.unwrap_or_else(|refusal| Message {
        echo: request::salvage_echo(message.head(), config.xml),
        request: Err(refusal.with_type(ErrorType::Rpc)),
    });
    drop((message, charge));
    let counters = &executor.session.info().counters;
    count(if request.is_ok() { &counters.in_rpcs } else { &counters.in_bad_rpcs });
    (echo, async { executor.execute(request?, job).await }.await)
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
