//! Why a command, or the shell itself, failed.

use std::path::PathBuf;
use std::time::Duration;

use wasil_data::RpcError;
use wasil_data::xml::Element;
use wasil_transport::{local, ssh};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The command was not sent.
    #[error("{0}")]
    Usage(String),
    #[error("{}", .0.iter().map(Refusal::to_string).collect::<Vec<_>>().join("\n"))]
    Refused(Vec<Refusal>),
    #[error("the server sent something that is not NETCONF: {0}")]
    Protocol(String),
    #[error("the server did not answer within {} s", .0.as_secs())]
    Timeout(Duration),
    #[error("no notification came within {} s", .0.as_secs())]
    NoNotification(Duration),
    #[error("interrupted; the server may still carry out the request")]
    Interrupted,
    #[error("the server has closed the session")]
    Closed,
    #[error("cannot read {}: {cause}", file.display())]
    File { file: PathBuf, cause: std::io::Error },
    #[error("cannot write {}: {cause}", file.display())]
    Unwritable { file: PathBuf, cause: std::io::Error },
    /// With what may be behind it.
    #[error("{cause}\n  note: {note}")]
    Noted { cause: Box<Error>, note: String },
    #[error("{script}:{line}: {cause}")]
    InScript { script: String, line: usize, cause: Box<Error> },
    #[error(transparent)]
    Ssh(#[from] ssh::ConnectError),
    #[error(transparent)]
    Socket(#[from] local::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl Error {
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::Usage(message.into())
    }

    /// A usage error with "did you mean", if one of `known` is close to `written`.
    pub(crate) fn unknown<'a>(
        message: String,
        written: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        match wasil_yang::closest(written, known) {
            Some(name) => Self::Usage(format!("{message}; did you mean `{name}`?")),
            None => Self::Usage(message),
        }
    }

    pub(crate) fn protocol(error: RpcError) -> Self {
        Self::Protocol(error.message.clone())
    }
}

impl From<wasil_transport::Error> for Error {
    fn from(error: wasil_transport::Error) -> Self {
        match error {
            wasil_transport::Error::Closed => Self::Closed,
            other => Self::Protocol(other.to_string()),
        }
    }
}

/// An `rpc-error`, as any server may word it.
#[derive(Debug, Clone)]
pub struct Refusal {
    pub(crate) tag: String,
    pub(crate) is_warning: bool,
    message: String,
    /// The tag, the path and the rest, by name.
    details: Vec<(String, String)>,
}

impl From<&Element> for Refusal {
    fn from(error: &Element) -> Self {
        let text = |element: &Element| element.text().trim().to_owned();
        let field = |name: &str| error.child(&format!("error-{name}")).map(text);
        let info = error.child("error-info").into_iter().flat_map(Element::children);
        let details = ["tag", "app-tag", "path"]
            .into_iter()
            .filter_map(|name| Some((name.to_owned(), field(name)?)))
            .chain(info.map(|item| (item.name.clone(), text(item))))
            .filter(|(_, value)| !value.is_empty());
        let message = field("message");
        let message = message.as_deref().map(without_labels);
        Self {
            tag: field("tag").unwrap_or_default(),
            is_warning: field("severity").as_deref() == Some("warning"),
            message: message.filter(|it| !it.is_empty()).unwrap_or("the server refused").to_owned(),
            details: details.collect(),
        }
    }
}

/// The shell puts its own `error:` or `warning:` before a message.
fn without_labels(mut message: &str) -> &str {
    while let Some((label, rest)) = message.split_once(':')
        && ["error", "warning"].iter().any(|known| label.eq_ignore_ascii_case(known))
        && rest.chars().next().is_none_or(char::is_whitespace)
    {
        message = rest.trim_start();
    }
    message
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.message)?;
        self.details.iter().try_for_each(|(name, value)| write!(formatter, "\n  {name}: {value}"))
    }
}
