//! The one writer, transactions and hooks, the module set, and supervision.
//!
//! An [`Engine`] publishes immutable [`ServerSnapshot`]s, so a reader never waits. Every change is
//! made by a [`Writer`], of which there is one at a time, and reaches plugins through the traits of
//! `wasil-instrumentation`. `docs/transactions.md` follows a write from end to end.
//!
//! Internal to wasil: this API may change in any release.

pub mod built_in;

mod backend;
mod boot;
mod config;
mod configuration_quota;
mod doubts;
mod engine;
mod installation;
mod loading;
mod module_data;
mod module_set;
mod providers;
mod shared;
mod snapshot;
mod staging;
mod subagents;
mod submission;
mod supervision;
mod system_role;
mod transaction;
mod writer;

pub use boot::BootError;
pub use config::{Config, Limits, Supervision, Target};
pub use engine::Engine;
pub use loading::Load;
pub use module_set::{Modules, grants_needed, references_of};
pub use providers::{PluginState, PluginStatus, Provider, Route, Routes};
pub use shared::{Surroundings, store_error};
pub use snapshot::ServerSnapshot;
pub use writer::{CommitOptions, Confirmed, EditedTree, Requester, WriteRules, Writer};
