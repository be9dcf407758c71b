//! One session's view of the stream.

use std::collections::VecDeque;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};
use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::mpsc;
use tokio::time::Instant;
use wasil_data::{Access, Cursor, ErrorTag, ErrorType, Node, Path, RpcError, Step, Style, Tree};
use wasil_data::{View, excerpt, xml};
use wasil_yang::Schema;
use wasil_yang::value::Value;

use super::{Backlog, Notification, Record, STREAM, Subscriber, now};
use crate::access::Permissions;
use crate::read::{Compiled, Filter};
use crate::{Engine, Session, SessionInfo};

/// A filter runs once for each notification, on a small tree.
const FILTER_STEPS: u64 = 200_000;

/// The parameters of `create-subscription`.
#[derive(Clone, Debug, Default)]
pub struct Subscribe {
    pub stream: Option<String>,
    pub filter: Option<Filter>,
    pub start: Option<Timestamp>,
    pub stop: Option<Timestamp>,
}

/// A notification as one subscriber may see it.
#[derive(Clone, Debug)]
pub struct Delivery {
    pub time: Timestamp,
    /// `tree`, as it goes inside `<notification>`.
    pub xml: Arc<str>,
    pub schema: Arc<Schema>,
    /// The notification inside its ancestors.
    pub tree: Tree,
}

/// A subscriber has fallen so far behind that it has missed notifications.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error(
    "more than {limit} bytes of notifications were waiting for this session, which is the limit"
)]
pub struct Overflow {
    limit: usize,
}

/// Dropping it ends the subscription.
pub struct Subscription {
    engine: Engine,
    session: Arc<SessionInfo>,
    filter: Option<Filter>,
    /// The filter in the schema that it was last used with.
    compiled: Option<(Weak<Schema>, Compiled)>,
    /// What is left to replay, until `replayComplete` has been delivered.
    replay: Option<VecDeque<Arc<Record>>>,
    live: mpsc::UnboundedReceiver<(Arc<Record>, Arc<Schema>)>,
    backlog: Arc<Backlog>,
    stop: Option<(Timestamp, Instant)>,
    has_ended: bool,
}

impl Session {
    pub fn subscribe(&self, request: Subscribe) -> Result<Subscription, RpcError> {
        let (engine, now) = (self.engine(), now());
        request.check(engine, now).map_err(|error| error.with_type(ErrorType::Protocol))?;
        let Subscribe { filter, start, stop, .. } = request;
        let mut stream = engine.events.stream.lock();
        if stream.subscribers.contains_key(&self.info().id) {
            let error = RpcError::operation_failed("this session already has a subscription");
            return Err(error.with_type(ErrorType::Protocol));
        }
        let (queue, live) = mpsc::unbounded_channel();
        let backlog = Arc::new(Backlog::default());
        stream
            .subscribers
            .insert(self.info().id, Subscriber { queue, backlog: Arc::clone(&backlog) });
        let replay = start.map(|start| {
            let is_wanted = |time| start <= time && stop.is_none_or(|stop| time <= stop);
            stream.log.iter().filter(|record| is_wanted(record.time)).cloned().collect()
        });
        let wait =
            |stop: Timestamp| Duration::try_from(stop.duration_since(now)).unwrap_or_default();
        Ok(Subscription {
            engine: engine.clone(),
            session: Arc::clone(self.info()),
            filter,
            compiled: None,
            replay,
            live,
            backlog,
            stop: stop.and_then(|stop| Some((stop, Instant::now().checked_add(wait(stop))?))),
            has_ended: false,
        })
    }
}

impl Subscribe {
    /// RFC 5277 section 2.1.1.
    fn check(&self, engine: &Engine, now: Timestamp) -> Result<(), RpcError> {
        if let Some(stream) = self.stream.as_deref().filter(|&stream| stream != STREAM) {
            let message = format!("there is no stream \"{}\", only {STREAM}", excerpt(stream));
            return Err(RpcError::new(ErrorTag::InvalidValue, message));
        }
        self.filter.as_ref().map(|it| it.compile(&engine.snapshot().schema)).transpose()?;
        match (self.start, self.stop) {
            (None, Some(_)) => Err(RpcError::missing_element("startTime")),
            (Some(_), _) if !engine.events.supports_replay() => {
                Err(RpcError::operation_failed("this server keeps no notifications for replay"))
            }
            (Some(start), _) if start > now => {
                Err(RpcError::bad_element("startTime", "startTime is in the future"))
            }
            (Some(start), Some(stop)) if stop < start => {
                Err(RpcError::bad_element("stopTime", "stopTime is before startTime"))
            }
            _ => Ok(()),
        }
    }
}

impl Subscription {
    /// Completes when the subscriber has fallen too far behind, even while it is not being read.
    pub fn overflowed(&self) -> impl Future<Output = Overflow> + use<> {
        let (overflow, limit) =
            (self.backlog.overflow.clone(), self.engine.events.config.backlog_bytes);
        async move {
            overflow.cancelled().await;
            Overflow { limit }
        }
    }

    /// The next notification, or none when the subscription has ended. Cancelling this loses nothing.
    pub async fn next(&mut self) -> Result<Option<Delivery>, Overflow> {
        while !self.has_ended {
            if self.backlog.overflow.is_cancelled() {
                return Err(Overflow { limit: self.engine.events.config.backlog_bytes });
            }
            let (record, schema) = match self.replay.as_mut().map(VecDeque::pop_front) {
                Some(Some(record)) => (record, Arc::clone(&self.engine.snapshot().schema)),
                Some(None) => {
                    self.replay = None;
                    return Ok(self.marker("/nc-notifications:replayComplete"));
                }
                None => match self.next_live().await {
                    Some(live) => live,
                    None if self.backlog.overflow.is_cancelled() => continue,
                    None => return Ok(self.end()),
                },
            };
            if let Some(delivery) = self.deliver(&record, schema) {
                return Ok(Some(delivery));
            }
        }
        Ok(None)
    }

    /// None at the stop time, or when the subscription is cancelled.
    async fn next_live(&mut self) -> Option<(Arc<Record>, Arc<Schema>)> {
        let (record, schema) = match self.stop {
            Some((stop, deadline)) => {
                let next = tokio::time::timeout_at(deadline, self.live.recv()).await.ok()?;
                next.filter(|(record, _)| record.time <= stop)?
            }
            None => self.live.recv().await?,
        };
        self.backlog.bytes.fetch_sub(record.xml.len(), Ordering::Relaxed);
        Some((record, schema))
    }

    fn end(&mut self) -> Option<Delivery> {
        self.has_ended = true;
        self.unregister().then(|| self.marker("/nc-notifications:notificationComplete"))?
    }

    /// Whether it was still registered. The session may have a newer subscription by now.
    fn unregister(&self) -> bool {
        let subscribers = &mut self.engine.events.stream.lock().subscribers;
        let is_this = |it: &Subscriber| Arc::ptr_eq(&it.backlog, &self.backlog);
        subscribers.get(&self.session.id).is_some_and(is_this)
            && subscribers.remove(&self.session.id).is_some()
    }

    fn marker(&self, path: &str) -> Option<Delivery> {
        let Notification { schema, tree, .. } =
            Notification::draft(&self.engine.snapshot().schema, path, |_| {})?;
        let xml = xml::to_string(&schema, &tree, Style::default()).into();
        Some(Delivery { time: now(), xml, schema, tree })
    }

    /// What the session gets of `record`. The filter sees only what the user may read.
    fn deliver(&mut self, record: &Record, schema: Arc<Schema>) -> Option<Delivery> {
        schema.get(record.path.id())?;
        let (access, snapshot) = (&self.engine.access, self.engine.snapshot());
        let permissions = access.permissions_in(&schema, &snapshot.running, &self.session);
        let is_denied = |id| !permissions.may_read(&[Step::new(id)]);
        if !permissions.may_read(&record.path) || record.repeats.is_some_and(is_denied) {
            access.denials.notifications.fetch_add(1, Ordering::Relaxed);
            return None;
        }
        let tree = match permissions.is_unrestricted() {
            true => record.tree.clone(),
            false => readable(&permissions, record)?,
        };
        if !self.is_selected(&schema, &tree) {
            return None;
        }
        let xml = match tree == record.tree {
            true => Arc::clone(&record.xml),
            false => xml::to_string(&schema, &tree, Style::default()).into(),
        };
        Some(Delivery { time: record.time, xml, schema, tree })
    }

    fn is_selected(&mut self, schema: &Arc<Schema>, tree: &Tree) -> bool {
        let Some(filter) = &self.filter else { return true };
        if self.compiled.as_ref().is_none_or(|(known, _)| known.as_ptr() != Arc::as_ptr(schema)) {
            self.compiled = filter.compile(schema).ok().map(|it| (Arc::downgrade(schema), it));
        }
        self.compiled.as_ref().is_some_and(|(_, filter)| {
            filter.matches(&View::new(schema), tree, FILTER_STEPS).unwrap_or_else(|error| {
                tracing::warn!(session = self.session.id, "a notification filter failed: {error}");
                false
            })
        })
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.unregister();
    }
}

/// The record's tree without its marked nodes, and without whatever names an unreadable node.
fn readable(permissions: &Permissions, record: &Record) -> Option<Tree> {
    let schema = permissions.schema();
    let names_hidden = |node: &Node| match node.value() {
        Some(Value::Instance(target)) => !permissions.may_read(&Path::from(&**target)),
        _ => false,
    };
    let sight = |at: &Cursor| {
        // Without its target, an entry such as an edit record would still say that there was one.
        let is_entry = at.key().is_some() && at.depth() > record.path.len();
        let mut children = at.node().children().iter().map(|(_, child)| child);
        if names_hidden(at.node()) || (is_entry && children.any(names_hidden)) {
            return Access::Denied;
        }
        match permissions.sight(at) {
            Access::Denied => Access::Denied,
            Access::Partial | Access::Granted => Access::Partial,
        }
    };
    let tree = View { access: Some(&sight), ..View::new(schema) }.all(&record.tree);
    tree.get(&record.path).is_some().then_some(tree)
}
