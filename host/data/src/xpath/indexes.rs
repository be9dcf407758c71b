//! What XPath asks of the indexes that the validator keeps.

use std::collections::BTreeSet;
use std::sync::Arc;

use compact_str::CompactString;
use wasil_yang::NodeId;

use crate::tree::{Cursor, Key};

pub(crate) type Lazy<'a, T> = Box<dyn Iterator<Item = T> + 'a>;

/// What an index files the instances of a node under.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum FiledBy {
    Text,
    /// All instances alike, under the empty text.
    Existence,
    /// What `substring-before()` makes of the text, with this separator.
    TextBefore(CompactString),
    /// What `substring-after()` makes of the text, with this separator.
    TextAfter(CompactString),
    /// The path that an instance-identifier names, unless that ends at one of these nodes.
    Target {
        conditional: Arc<BTreeSet<NodeId>>,
    },
}

/// Indexes from a node's text to the entries that have it. Each method gives `None` if there is no
/// such index.
pub(crate) trait ValueIndexes {
    /// The keys of the entries of `list` below `parent` that may have a `column` filed under `text`.
    /// The column may be in a further list inside the entry, and then a key may come repeatedly.
    fn entries(
        &self,
        parent: &Cursor,
        list: NodeId,
        column: (NodeId, FiledBy),
        text: CompactString,
    ) -> Option<Lazy<'_, Key>>;

    /// The different texts that the instances of `column` may have, anywhere in the tree.
    fn texts(&self, column: NodeId) -> Option<Lazy<'_, CompactString>>;
}
