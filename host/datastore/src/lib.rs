//! The datastores as values, and the feed that tells of their changes.
//!
//! A [`Snapshot`] holds running, the [`Candidate`], startup and the [`Locks`] at one moment. Nothing
//! here waits or does I/O: the engine's writer makes the next snapshot, and puts the [`Commit`] that
//! led to it on the [`Feed`].
//!
//! Internal to wasil: this API may change in any release.

mod candidate;
mod commit;
mod conditions;
mod event;
mod feed;
mod locks;
mod partial_locks;
mod snapshot;
mod validity;

pub use candidate::Candidate;
pub use commit::{Author, Commit};
pub use conditions::Conditions;
pub use event::{ConfirmEvent, Event, PluginEvent, SessionEnd};
pub use feed::{Feed, Listener};
pub use locks::{GlobalLock, Locks};
pub use partial_locks::{PartialLock, PartialLocks, lock_denied, memory_for_partial_lock};
pub use snapshot::Snapshot;
pub use validity::Validity;
