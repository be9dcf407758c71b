//! The data tree: encodings, edits, diffs, filters, XPath and validation.
//!
//! Internal to wasil: this API may change in any release.

pub mod validate;
pub mod xpath;
