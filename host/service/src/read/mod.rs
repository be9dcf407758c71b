//! Reading: `get`, `get-config` and `get-data`.
//!
//! A read takes a snapshot, gathers the state that its filter can reach, and filters the two as
//! its user may see them. The answer is a tree, which a protocol streams at its own pace.

mod answer;
mod demand;
mod gather;
mod in_use;
mod merge;
mod pages;
mod query;
mod reported;

pub(crate) use demand::Demand;
pub(crate) use gather::StateGathering;
pub(crate) use merge::Precedence;
pub use query::{Answer, Origins, Query, ReadSource};
