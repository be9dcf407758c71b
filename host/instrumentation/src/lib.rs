//! The contract between the engine and instrumentation, wherever that runs, and the [`accounts`]
//! that all work is charged to.
//!
//! A [`Loader`] finds a [`Plugin`], of which the engine starts an [`Instrumentation`] and gives it a
//! [`Host`] to call back. A sub-agent brings its own instance.
//!
//! Internal to wasil: this API may change in any release.

pub mod accounts;
pub mod deadlines;

mod actor;
mod authority;
mod change;
mod crypt_hash;
mod data;
mod defaults_in_use;
mod edit;
mod editor;
mod gateway;
mod grants;
mod host;
mod instrumentation;
mod liveness;
mod loader;
mod node_set;
mod notification;
mod operation;
mod registration;
mod secrets;
mod state;
mod transaction;
mod visibility;

pub use actor::{Actor, Counters, SessionInfo, Transport};
pub use authority::{Authority, PluginKind, SchemaAccess};
pub use change::{Change, ChangeOperation, check_references, nodes_named_by};
pub use crypt_hash::{hash_new_passwords, hash_stored_passwords};
pub use data::{Data, Datastore};
pub use defaults_in_use::{DefaultsInUse, has_defaults};
pub use edit::{Batch, EditCall, EditOperation, NodeEdit};
pub use editor::Editor;
pub use gateway::{Attachment, KnownSubagent, LoadedModules, MakeInstance, SubagentGateway};
pub use grants::Grants;
pub use host::{Backend, Host, Submitted};
pub use instrumentation::{
    BatchFault, DefaultCall, Fault, Instrumentation, Migration, NodeHook, TransactionHook, Usage,
};
pub use liveness::Liveness;
pub use loader::{Contents, LoadError, Loader, NoPlugins, Plugin, Profile};
pub use node_set::{NodeMap, NodeSet};
pub use notification::Notification;
pub use operation::{Call, Reply};
pub use registration::{GlobalRole, Handler, NodeHandlers, NodeRole, Registration, Scope};
pub use secrets::is_secret;
pub use state::{StateReply, StateRequest};
pub use transaction::{Phase, Proposal, Purpose, Transaction};
pub use visibility::Visibility;
