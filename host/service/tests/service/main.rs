//! The server through the API that its protocols use, with plugins that run in this process.
//! Real plugins are tested in `tests/transactions`.

#![allow(clippy::unwrap_used)]

mod boot;
mod candidate;
mod confirmed;
mod device;
mod locks;
mod model;
mod patches;
mod replay;
mod rig;
mod selects;
mod sessions;
mod state;
mod subagents;
mod transactions;
