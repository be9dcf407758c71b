//! Datastores, locks, transactions, access control, events and the module set.
//!
//! Internal to wasil: this API may change in any release.

pub mod access;
pub mod builtin;
pub mod events;
pub mod operations;
pub mod read;
