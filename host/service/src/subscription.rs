//! One session's view of the stream.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};
use std::time::Duration;

use jiff::Timestamp;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use wasil_data::{
    Access, Cursor, ErrorTag, ErrorType, Node, Path, RpcError, Step, Tree, View, excerpt,
};
use wasil_instrumentation::Notification;
use wasil_instrumentation::accounts::{Job, MemoryUse, Reservation};
use wasil_yang::Schema;
use wasil_yang::value::Value;

use crate::access::{Permissions, UserAccess};
use crate::notifications::{
    Queued, Record, STREAM, Stream, Tap, built_in_notification, event_time,
};
use crate::select::{CompiledSelect, Select};
use crate::service::Service;
use crate::session::Session;

/// A filter runs once for each notification, on a small tree.
const FILTER_STEPS: u64 = 200_000;

/// The parameters of `create-subscription`.
#[derive(Clone, Debug, Default)]
pub struct Subscribe {
    pub stream: Option<String>,
    pub filter: Option<Select>,
    pub start: Option<Timestamp>,
    pub stop: Option<Timestamp>,
}

/// A notification as one subscriber may see it.
#[derive(Clone)]
pub struct Delivery {
    pub time: Timestamp,
    pub schema: Arc<Schema>,
    /// The notification inside its ancestors.
    pub tree: Tree,
    /// The record that other subscribers get too, unless access rules took something out of it.
    shared: Option<Arc<Record>>,
}

impl Delivery {
    /// The tree in the encoding that has this name. `encode` is called once for all subscribers.
    pub fn encoded(
        &self,
        encoding: &'static str,
        encode: impl FnOnce(&Schema, &Tree) -> String,
    ) -> Arc<str> {
        let Some(record) = &self.shared else { return encode(&self.schema, &self.tree).into() };
        let mut encodings = record.encodings.lock();
        if let Some((_, text)) = encodings.iter().find(|(name, _)| *name == encoding) {
            return Arc::clone(text);
        }
        let text = Arc::from(encode(&self.schema, &self.tree));
        encodings.push((encoding, Arc::clone(&text)));
        text
    }
}

/// A subscriber has fallen so far behind that it has missed notifications.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error(
    "more than {limit} bytes of notifications were waiting for this session, which is the limit"
)]
pub struct Overflow {
    limit: usize,
}

/// The notifications for one session. Dropping it ends the subscription.
pub struct Subscription {
    service: Service,
    access: Arc<UserAccess>,
    abandoned: CancellationToken,
    filter: Option<Select>,
    /// The filter in the schema that it was last used with.
    compiled: Option<(Weak<Schema>, CompiledSelect)>,
    _filter_memory: Reservation,
    tap: Tap,
    /// Whether `replayComplete` is still to come.
    is_replaying: bool,
    /// The record that is being filtered, which a cancelled wait must not lose.
    in_hand: Option<Queued>,
    stop: Option<(Timestamp, Instant)>,
    has_ended: bool,
}

impl Session {
    pub async fn subscribe(&self, request: Subscribe) -> Result<Subscription, RpcError> {
        self.authorize_rpc("notifications", "create-subscription")?;
        let (stream, now, schema) = (&self.service.stream, event_time(), self.schema());
        let filter_memory = request.filter.as_ref().map_or(0, Select::memory);
        let _filter_memory = self.account().reserve(MemoryUse::Kept, filter_memory)?;
        let checked = self.new_job().compute(|| request.check(stream, &schema, now)).await?;
        checked.map_err(|error| error.with_type(ErrorType::Protocol))?;

        let Subscribe { filter, start, stop, .. } = request;
        let is_replayed =
            |time| start.is_some_and(|start| start <= time) && stop.is_none_or(|stop| time <= stop);
        let tap = stream.subscribe(self.info().id, is_replayed).ok_or_else(|| {
            RpcError::protocol(ErrorTag::OperationFailed, "this session already has a subscription")
        })?;
        let wait =
            |stop: Timestamp| Duration::try_from(stop.duration_since(now)).unwrap_or_default();
        Ok(Subscription {
            service: self.service.clone(),
            access: Arc::clone(&self.access),
            abandoned: self.abandoned.clone(),
            filter,
            compiled: None,
            _filter_memory,
            tap,
            is_replaying: start.is_some(),
            in_hand: None,
            stop: stop.and_then(|stop| Some((stop, Instant::now().checked_add(wait(stop))?))),
            has_ended: false,
        })
    }
}

impl Subscribe {
    /// RFC 5277 section 2.1.1.
    fn check(&self, stream: &Stream, schema: &Schema, now: Timestamp) -> Result<(), RpcError> {
        if let Some(stream) = self.stream.as_deref().filter(|&stream| stream != STREAM) {
            let message = format!("there is no stream \"{}\", only {STREAM}", excerpt(stream));
            return Err(RpcError::new(ErrorTag::InvalidValue, message));
        }
        self.filter.as_ref().map(|it| it.compile(schema)).transpose()?;
        match (self.start, self.stop) {
            (None, Some(_)) => Err(RpcError::missing_element("startTime")),
            (Some(_), _) if !stream.supports_replay() => {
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
            (self.tap.backlog.overflow.clone(), self.service.stream.config.backlog_bytes);
        async move {
            overflow.cancelled().await;
            Overflow { limit }
        }
    }

    /// The next notification, or none when the subscription has ended. Cancelling this loses nothing.
    pub async fn next(&mut self) -> Result<Option<Delivery>, Overflow> {
        while !self.has_ended {
            if self.tap.backlog.overflow.is_cancelled() {
                return Err(Overflow { limit: self.service.stream.config.backlog_bytes });
            }
            if self.in_hand.is_none() {
                self.in_hand = match self.tap.replay.pop_front() {
                    Some(record) => Some((record, Arc::clone(&self.service.snapshot().schema))),
                    None if std::mem::take(&mut self.is_replaying) => {
                        return Ok(self.marker("/nc-notifications:replayComplete"));
                    }
                    None => self.next_live().await,
                };
            }
            let Some((record, schema)) = self.in_hand.clone() else {
                if self.tap.backlog.overflow.is_cancelled() {
                    continue;
                }
                return Ok(self.end());
            };
            let delivery = self.deliver(record, schema).await;
            self.in_hand = None;
            if delivery.is_some() {
                return Ok(delivery);
            }
            if self.filter.is_some() {
                // A long run of records that the filter rejects must not keep the thread.
                tokio::task::yield_now().await;
            }
        }
        Ok(None)
    }

    /// None at the stop time, or when the subscription is cancelled.
    async fn next_live(&mut self) -> Option<Queued> {
        let (record, schema) = match self.stop {
            Some((stop, deadline)) => {
                let next = tokio::time::timeout_at(deadline, self.tap.live.recv()).await.ok()?;
                next.filter(|(record, _)| record.time <= stop)?
            }
            None => self.tap.live.recv().await?,
        };
        self.tap.backlog.bytes.fetch_sub(record.size, Ordering::Relaxed);
        Some((record, schema))
    }

    fn end(&mut self) -> Option<Delivery> {
        self.has_ended = true;
        self.unregister().then(|| self.marker("/nc-notifications:notificationComplete"))?
    }

    fn unregister(&self) -> bool {
        self.service.stream.unsubscribe(self.access.session.id, &self.tap)
    }

    fn marker(&self, path: &str) -> Option<Delivery> {
        let Notification { schema, tree, .. } =
            built_in_notification(&self.service.snapshot().schema, path, |_| {})?;
        Some(Delivery { time: event_time(), schema, tree, shared: None })
    }

    /// What the session gets of `record`. The filter sees only what the user may read.
    async fn deliver(&mut self, record: Arc<Record>, schema: Arc<Schema>) -> Option<Delivery> {
        schema.get(record.path.id())?;
        let UserAccess { control, session, account } = &*self.access;
        let permissions = control.permissions(&schema, &self.service.snapshot().running, session);
        let is_denied = |id| !permissions.may_read(&[Step::new(id)]);
        if !permissions.may_read(&record.path) || record.repeats.is_some_and(is_denied) {
            control.denials.notifications.fetch_add(1, Ordering::Relaxed);
            return None;
        }
        let job = Job::new(account, self.abandoned.clone());
        let (session, time) = (session.id, record.time);
        let tree = match self.selected(&job, &permissions, &record).await {
            Ok(tree) => tree?,
            Err(error) => {
                if job.account().admit_log_line().is_some() {
                    tracing::warn!(session, "a notification filter failed: {error}");
                }
                return None;
            }
        };
        Some(Delivery { time, schema, shared: (tree == record.tree).then_some(record), tree })
    }

    async fn selected(
        &mut self,
        job: &Job,
        permissions: &Permissions,
        record: &Record,
    ) -> Result<Option<Tree>, RpcError> {
        let schema = permissions.schema();
        if let Some(filter) = &self.filter
            && self.compiled.as_ref().is_none_or(|(known, _)| known.as_ptr() != Arc::as_ptr(schema))
        {
            self.compiled =
                Some((Arc::downgrade(schema), job.compute(|| filter.compile(schema)).await??));
        }
        let filter = self.compiled.as_ref().map(|(_, filter)| filter);
        let select = || {
            let tree = match permissions.is_unrestricted() {
                true => Some(record.tree.clone()),
                false => readable(permissions, record),
            };
            match (filter, &tree) {
                (Some(filter), Some(seen))
                    if !filter.matches(&View::new(schema), seen, FILTER_STEPS)? =>
                {
                    Ok(None)
                }
                _ => Ok(tree),
            }
        };
        job.compute(select).await?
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
