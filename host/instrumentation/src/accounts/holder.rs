//! Whose an account is.

use std::fmt;
use std::sync::Arc;

/// Someone who pays for work. All sessions of one user share that user's account.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum AccountHolder {
    /// The server itself, which is never refused: what it has accepted, it must be able to keep.
    Server,
    Superuser(Arc<str>),
    User(Arc<str>),
    /// A plugin or sub-agent.
    Plugin(Arc<str>),
}

impl fmt::Display for AccountHolder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Server => formatter.write_str("the server"),
            Self::Superuser(name) | Self::User(name) => write!(formatter, "user {name:?}"),
            Self::Plugin(name) => write!(formatter, "plugin {name:?}"),
        }
    }
}
