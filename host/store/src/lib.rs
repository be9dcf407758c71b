//! What survives a restart.
//!
//! Internal to wasil: this API may change in any release.
