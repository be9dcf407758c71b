//! The one writer, and each change that it can make to the datastores and their locks.

mod candidate;
mod confirmed;
mod edits;
mod locking;
mod log;
mod passwords;
mod publish;
mod queue;
mod requester;
mod running;
mod startup;
mod state;
mod submissions;
mod turn;

pub use confirmed::{CommitOptions, Confirmed};
pub(crate) use publish::CommitDraft;
pub(crate) use queue::WriteQueue;
pub use requester::{Requester, WriteRules};
pub(crate) use submissions::run_submissions;
pub use turn::{EditedTree, Writer};
