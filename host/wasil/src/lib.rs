//! The subcommands of `wasil`: their flags, their configuration, and the wiring of the other crates.
//!
//! `main.rs` only parses the command line and calls one of them.
//! Internal to wasil: this API may change in any release.

pub mod cli;
mod logging;
pub mod manual;
mod places;
pub mod plugin;
pub mod relay;
pub mod serve;
pub mod subsystem;
