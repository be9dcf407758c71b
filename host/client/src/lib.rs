//! The operator's shell.
//!
//! Internal to wasil: this API may change in any release.
