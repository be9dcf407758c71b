//! A notification that has been published.

use std::sync::Arc;

use jiff::Timestamp;
use parking_lot::Mutex;
use wasil_data::{Path, Tree};
use wasil_yang::{NodeId, Schema};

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

/// About how long `node`, which is an instance of `id` or a whole list, is in XML.
pub(super) fn approximate_size(schema: &Schema, id: NodeId, node: &wasil_data::Node) -> usize {
    if let Some(list) = node.as_list() {
        return list.iter().map(|(_, entry)| approximate_size(schema, id, entry)).sum();
    }
    let text = node.value().map_or(0, |value| value.text().len());
    let anydata = node.as_any().map_or(0, |any| any.to_xml(schema, "").to_string().len());
    let children = node.children().iter().map(|(id, child)| approximate_size(schema, *id, child));
    "<></>".len() + 2 * schema.node(id).name().len() + text + anydata + children.sum::<usize>()
}

/// The time, no finer than clients' date types can hold.
pub(crate) fn event_time() -> Timestamp {
    let now = Timestamp::now();
    Timestamp::from_microsecond(now.as_microsecond()).unwrap_or(now)
}
