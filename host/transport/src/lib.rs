//! NETCONF framing, SSH and the local socket, both ends.
//!
//! Internal to wasil: this API may change in any release.
