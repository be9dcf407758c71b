//! Datastores, locks, transactions, access control, events and the module set.
//!
//! An [`Engine`] publishes immutable [`Snapshot`]s, so a reader never waits. Writes come through a
//! [`Session`], one at a time, and reach plugins through the traits in [`sil`].
//! `docs/transactions.md` follows one from end to end.
//!
//! Internal to wasil: this API may change in any release.

pub mod access;
pub mod builtin;
pub mod events;
pub mod operations;
pub mod read;
pub mod sil;

mod boot;
mod config;
mod engine;
mod happening;
mod locks;
mod modules;
mod providers;
mod session;
mod snapshot;
mod transaction;
mod write;

pub use boot::BootError;
pub use config::{Config, Limits, Supervision, Target};
pub use engine::{Engine, Exit, Shared};
pub use happening::{Actor, ConfirmEvent, PluginEvent, ServerEvent};
pub use locks::{GlobalLock, Locks, PartialLock};
pub use modules::{Load, Modules, grants_needed};
pub use providers::{Attachment, PluginKind, PluginState, PluginStatus, Provider, Route, Routes};
pub use session::{Counters, Login, Session, SessionEnd, SessionInfo, Transport};
pub use snapshot::{Data, Datastore, Snapshot};
pub use write::{Commit, Confirmed, EditConfig, ErrorOption, Inline, Source, TestOption};

/// The result of a request, which may be refused for several reasons at once.
pub type Outcome<T = ()> = Result<T, Vec<wasil_data::RpcError>>;
