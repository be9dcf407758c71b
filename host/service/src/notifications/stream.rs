//! From the feed to the replay log, and to each subscriber's queue.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use jiff::Timestamp;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;
use wasil_data::xml::approximate_size;
use wasil_datastore::{Author, Commit, Event, Listener, Snapshot};
use wasil_instrumentation::Notification;
use wasil_yang::{NodeId, Schema};

use super::record::{Record, event_time};
use super::replay_log::ReplayLog;
use super::server_events::{Announcement, announcements};
use crate::config::NotificationConfig;

/// The name of the one stream, which carries every notification.
pub(crate) const STREAM: &str = "NETCONF";

pub(crate) struct Stream {
    pub config: NotificationConfig,
    /// When the replay log was started.
    pub created: Timestamp,
    state: Mutex<StreamState>,
}

#[derive(Default)]
struct StreamState {
    published: u64,
    log: ReplayLog,
    /// The subscriber of each session that has one.
    subscribers: FxHashMap<u32, Subscriber>,
}

/// A record on its way to a subscriber, with the schema that it was published in.
pub(crate) type Queued = (Arc<Record>, Arc<Schema>);

struct Subscriber {
    queue: mpsc::UnboundedSender<Queued>,
    backlog: Arc<Backlog>,
}

/// How far behind a subscriber is.
#[derive(Default)]
pub(crate) struct Backlog {
    pub bytes: AtomicUsize,
    /// This is cancelled when it has missed a notification.
    pub overflow: CancellationToken,
}

/// A subscriber's end of the stream.
pub(crate) struct Tap {
    /// What was published before the subscription began, and is wanted.
    pub replay: VecDeque<Arc<Record>>,
    pub live: mpsc::UnboundedReceiver<Queued>,
    pub backlog: Arc<Backlog>,
}

impl Stream {
    pub fn new(config: &NotificationConfig) -> Self {
        Self { config: config.clone(), created: event_time(), state: Mutex::default() }
    }

    pub fn supports_replay(&self) -> bool {
        self.config.replay_events > 0
    }

    /// A replay that starts after this time is complete. None while every replay is.
    pub fn aged(&self) -> Option<Timestamp> {
        self.state.lock().log.aged.filter(|_| self.supports_replay())
    }

    /// None if the session has a subscription already.
    pub fn subscribe(&self, session: u32, is_replayed: impl Fn(Timestamp) -> bool) -> Option<Tap> {
        let mut state = self.state.lock();
        if state.subscribers.contains_key(&session) {
            return None;
        }
        let ((queue, live), backlog) = (mpsc::unbounded_channel(), Arc::<Backlog>::default());
        state.subscribers.insert(session, Subscriber { queue, backlog: Arc::clone(&backlog) });
        Some(Tap { replay: state.log.records(is_replayed), live, backlog })
    }

    /// Ends a session's subscription once it has had what is queued.
    pub fn cancel(&self, session: u32) {
        self.state.lock().subscribers.remove(&session);
    }

    /// Whether `tap` was still registered. The session may have a newer subscription by now.
    pub fn unsubscribe(&self, session: u32, tap: &Tap) -> bool {
        let subscribers = &mut self.state.lock().subscribers;
        subscribers.get(&session).is_some_and(|it| Arc::ptr_eq(&it.backlog, &tap.backlog))
            && subscribers.remove(&session).is_some()
    }

    fn publish(&self, author: Option<Author>, announcement: Announcement) {
        let Announcement { notification: Notification { schema, path, tree, .. }, repeats } =
            announcement;
        let size = approximate_size(&schema, NodeId::ROOT, &tree);
        let mut state = self.state.lock();
        state.published += 1;
        let (number, time, encodings) = (state.published, event_time(), Mutex::default());
        let record = Arc::new(Record { number, time, path, tree, size, repeats, encodings });
        state.subscribers.retain(|_, it| it.offer(&record, &schema, self.config.backlog_bytes));
        state.log.push(author, record, &self.config);
    }
}

impl Listener for Stream {
    fn hear(&self, event: &Event, now: &Snapshot) {
        let author = author_of(event);
        announcements(event, &now.schema)
            .into_iter()
            .filter(|it| self.config.with_yuma_events || it.repeats.is_none())
            .for_each(|it| self.publish(author.clone(), it));
    }
}

/// Whose share of the replay log an event takes.
fn author_of(event: &Event) -> Option<Author> {
    match event {
        Event::Startup { .. } => None,
        Event::SessionStart(session) | Event::SessionEnd(session, _) => {
            Some(Author::User(session.user.as_str().into()))
        }
        Event::Commit(Commit { committer: by, .. })
        | Event::ModulesChanged { by, .. }
        | Event::ConfirmedCommit { by, .. } => Author::of(by),
        Event::Plugin { name, .. } => Some(Author::Plugin(Arc::clone(name))),
        Event::Notification(notification) => notification.sender.clone().map(Author::Plugin),
    }
}

impl Subscriber {
    /// Whether it is still a subscriber. One notification always fits, however large.
    fn offer(&self, record: &Arc<Record>, schema: &Arc<Schema>, limit: usize) -> bool {
        if self.backlog.bytes.fetch_add(record.size, Ordering::Relaxed) > limit {
            self.backlog.overflow.cancel();
            return false;
        }
        self.queue.send((Arc::clone(record), Arc::clone(schema))).is_ok()
    }
}
