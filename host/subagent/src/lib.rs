//! Instrumentation that runs in another process (SIL-SA), both ends.
//!
//! Internal to wasil: this API may change in any release.
