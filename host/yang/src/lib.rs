//! YANG and YIN text to a compiled schema, with diagnostics.
//!
//! Internal to wasil: this API may change in any release.

pub mod pattern;
pub mod value;
pub mod xpath;
