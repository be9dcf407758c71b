//! Runs a plugin against the real engine on a virtual clock.
//!
//! Internal to wasil: this API may change in any release.
