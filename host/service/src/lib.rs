//! What every protocol calls: reads, writes, operations and subscriptions.
//!
//! A front end gets a [`Principal`] from the [`Service`], or a [`Session`], which is a principal with
//! locks and a lifetime. Nothing can be read or changed without one. Each of its calls applies access
//! control, and charges its work to the user's account.
//!
//! Internal to wasil: this API may change in any release.

mod access;
mod audit;
mod branch_reader;
mod branch_writer;
mod built_in;
mod capabilities;
mod config;
mod gateway;
mod key_test;
mod modules;
mod notifications;
mod operations;
mod patch;
mod principal;
mod read;
mod select;
mod service;
mod session;
mod sessions;
mod subscription;
mod writes;

pub use access::Standing;
pub use branch_reader::BranchReader;
pub use config::{AccessConfig, AccessMode, Config, NotificationConfig, ReadConfig, StartReport};
pub use gateway::Gateway;
pub use operations::{Invocation, OperationReply};
pub use patch::{ErrorOption, Patch, PatchEdit, TestOption};
pub use principal::{Login, Principal};
pub use read::{Answer, Origins, Query, ReadSource};
pub use select::Select;
pub use service::{Exit, Service};
pub use session::{LockedNodes, Session};
pub use subscription::{Delivery, Overflow, Subscribe, Subscription};
pub use wasil_datastore::SessionEnd;
pub use wasil_engine::{CommitOptions, Confirmed, Load};
pub use writes::ConfigSource;
