//! The stream of notifications (RFC 5277): the feed's events as YANG has them, and their replay log.
//!
//! Publishing never waits. Each subscriber's task applies its own filter and access rules.

mod edit_records;
mod record;
mod replay_log;
mod server_events;
mod stream;

pub(crate) use record::Record;
pub(crate) use record::event_time;
pub(crate) use server_events::built_in_notification;
pub(crate) use stream::Queued;
pub(crate) use stream::STREAM;
pub(crate) use stream::Stream;
pub(crate) use stream::Tap;
