//! The data tree through its public API, on modules that have every kind of node.
#![expect(clippy::unwrap_used, reason = "a helper that fails should fail its test")]

mod carry;
mod diff;
mod edit;
mod encodings;
mod filter;
mod list;
mod path;
mod properties;
mod reader;
mod support;
mod view;
