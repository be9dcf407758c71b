//! NETCONF sessions and operations.
//!
//! Internal to wasil: this API may change in any release.
