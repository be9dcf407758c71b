//! NETCONF (RFC 6241) in front of the service: the hello, each operation's envelope, replies and notifications.
//!
//! A message is read to its end into a typed request before anything is done, so one that is cut
//! short or malformed changes nothing. A session runs one request at a time and answers in order.
//! While it waits for a slow reader it holds a snapshot, never a lock.
//!
//! Internal to wasil: this API may change in any release.

mod config;
mod execute;
mod hello;
mod reply;
mod request;
mod server;
mod session;
mod url;
mod url_owner;

pub use config::Config;
pub use hello::Versions;
pub use server::{Server, StartError};

/// The namespaces of the operations whose envelopes are read here.
mod ns {
    pub use wasil_data::ns::NETCONF;

    pub const NMDA: &str = "urn:ietf:params:xml:ns:yang:ietf-netconf-nmda";
    pub const NOTIFICATION: &str = "urn:ietf:params:xml:ns:netconf:notification:1.0";
    pub const PARTIAL_LOCK: &str = "urn:ietf:params:xml:ns:netconf:partial-lock:1.0";
    pub const WITH_DEFAULTS: &str = "urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults";
}
