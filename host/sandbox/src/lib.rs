//! Instrumentation that runs in wasmtime.
//!
//! Internal to wasil: this API may change in any release.
