//! The modules that are loaded, and the schema that they compile to.
//!
//! A plugin's YANG is the plugin's code. So it is the schema that is judged, after every compile:
//! `vet` finds the grants that each plugin's modules need, and `interference` what a plugin changes
//! in the modules of others.

mod admission;
mod alone;
mod copies;
mod findings;
mod imports;
mod interference;
mod set;
mod unit;
mod vet;

pub(crate) use admission::Admitted;
pub use alone::references_of;
pub use set::Modules;
pub(crate) use set::unfit_yang;
pub(crate) use unit::Unit;
pub use vet::grants_needed;
