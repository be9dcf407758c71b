//! The one way by which commits and other events reach those who record or forward them.

use std::sync::Arc;

use crate::event::Event;
use crate::snapshot::Snapshot;

/// Hears of every event. It hears of commits in their order.
pub trait Listener: Send + Sync {
    /// `now` is what has been published, with the event's effect. This must not wait.
    fn hear(&self, event: &Event, now: &Snapshot);
}

/// The listeners of one server. They are fixed before it boots, so that none misses an event.
#[derive(Default)]
pub struct Feed(Vec<Arc<dyn Listener>>);

impl Feed {
    pub fn new(listeners: Vec<Arc<dyn Listener>>) -> Self {
        Self(listeners)
    }

    pub fn publish(&self, event: &Event, now: &Snapshot) {
        self.0.iter().for_each(|listener| listener.hear(event, now));
    }
}
