//! Tests a wasil plugin from cargo test, through the wasil binary's harness.
