//! The protocol's settings and limits.

use std::path::PathBuf;
use std::time::Duration;

use wasil_data::xml;

use crate::hello::Versions;

/// The protocol's settings and limits.
#[derive(Clone, Debug)]
pub struct Config {
    /// The versions of NETCONF to offer.
    pub versions: Versions,
    /// The size in bytes above which a message, or a file named by a URL, is refused.
    pub max_message_size: usize,
    /// The limits on a message's XML.
    pub xml: xml::Limits,
    /// How long a client has to send its hello.
    pub hello_timeout: Option<Duration>,
    /// How long a session without a subscription may go without a request.
    pub idle_timeout: Option<Duration>,
    /// The folder that `file:` URLs name files in. The service must advertise `:url` if there is one.
    pub url_dir: Option<PathBuf>,
}
