//! XML namespaces that the encodings give a meaning.

pub const NETCONF: &str = "urn:ietf:params:xml:ns:netconf:base:1.0";
/// Of `insert` and its companions, `<action>`, and YANG's `error-info`.
pub const YANG: &str = "urn:ietf:params:xml:ns:yang:1";
/// Of RFC 6243's `default` attribute.
pub const DEFAULT: &str = "urn:ietf:params:xml:ns:netconf:default:1.0";
/// Of RFC 8342's `origin` annotation.
pub const ORIGIN: &str = "urn:ietf:params:xml:ns:yang:ietf-origin";
