//! The engine through its own API, on a paused clock. Real plugins are tested in `tests/transactions`.

#![allow(clippy::unwrap_used)]

mod boot;
mod candidate;
mod confirmed;
mod locks;
mod rig;
mod subagents;
