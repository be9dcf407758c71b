//! Generates a wasil plugin's typed code from its YANG, in build.rs.
