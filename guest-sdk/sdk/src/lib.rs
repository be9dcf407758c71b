//! Write a wasil plugin in Rust.
