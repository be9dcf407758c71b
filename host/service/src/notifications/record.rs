//! A notification that has been published.

use std::sync::Arc;

use jiff::Timestamp;
use parking_lot::Mutex;
use wasil_data::{Path, Tree};
use wasil_yang::NodeId;

/// It holds no schema, so that the replay log keeps no unloaded module in memory.
pub(crate) struct Record {
    /// Its place in the stream.
    pub number: u64,
    pub time: Timestamp,
    pub path: Path,
    /// The notification inside its ancestors.
    pub tree: Tree,
    /// About the length of its XML.
    pub size: usize,
    /// The standard notification that this one repeats, and whose access rules it shares.
    pub repeats: Option<NodeId>,
    /// The tree in each encoding that a subscriber has asked for, by the encoding's name.
    pub encodings: Mutex<Vec<(&'static str, Arc<str>)>>,
}

/// The time, no finer than clients' date types can hold.
pub(crate) fn event_time() -> Timestamp {
    let now = Timestamp::now();
    Timestamp::from_microsecond(now.as_microsecond()).unwrap_or(now)
}
