//! The subcommands of `wasil`: their flags, their configuration, and the wiring of the other crates.
//!
//! They are apart from `main.rs` so that `build/layout.ld` can tell their code from what every run needs.
//! Internal to wasil: this API may change in any release.

pub mod cli;
mod logging;
pub mod manual;
mod places;
pub mod plugin;
pub mod relay;
pub mod serve;
pub mod subsystem;
