//! The modules that are loaded, and the schema that they compile to.

mod set;
mod unit;
mod vet;

pub use set::Modules;
pub(crate) use set::unfit_yang;
pub(crate) use unit::Unit;
pub use vet::grants_needed;
