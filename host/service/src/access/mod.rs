//! Access control: NACM (RFC 8341) and Yuma's marks.
//!
//! `/nacm` is compiled for each user into `Permissions`, which last until the rules or the schema
//! change. What they say of a schema node is worked out once, so a check costs a table look-up and
//! one more for each key that rules name, however many rules do.

mod control;
mod keyed_rules;
mod marks;
mod pattern;
mod permissions;
mod policy;
mod redact;
mod right;
mod standing;
mod user;
mod write;

#[cfg(test)]
mod tests;

pub(crate) use control::AccessControl;
pub(crate) use permissions::Permissions;
pub use standing::Standing;
pub(crate) use user::UserAccess;
