use std::fmt;

use serde_json::Value;

pub type Result<T = (), E = Error> = std::result::Result<T, E>;

/// An `rpc-error`, which has a [`tag`](Self::tag), or a fault of the test itself, which has none.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(Box<Fields>);

#[derive(Clone, Default, PartialEq, Eq)]
struct Fields {
    tag: Option<String>,
    app_tag: Option<String>,
    path: Option<String>,
    message: String,
    step: String,
}

impl Error {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self(Box::new(Fields { message: message.to_string(), ..Fields::default() }))
    }

    pub(crate) fn of_step(step: &str, error: &Value) -> Self {
        let text = |name| error[name].as_str().map(str::to_owned);
        Self(Box::new(Fields {
            tag: text("tag"),
            app_tag: text("app-tag"),
            path: text("path"),
            message: text("message").unwrap_or_default(),
            step: step.to_owned(),
        }))
    }

    /// The `error-tag`, such as `in-use`.
    pub fn tag(&self) -> Option<&str> {
        self.0.tag.as_deref()
    }

    pub fn app_tag(&self) -> Option<&str> {
        self.0.app_tag.as_deref()
    }

    pub fn path(&self) -> Option<&str> {
        self.0.path.as_deref()
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(tag) = self.tag() {
            write!(f, "{tag}: ")?;
        }
        f.write_str(self.message())?;
        if let Some(path) = self.path() {
            write!(f, "\n  at {path}")?;
        }
        if !self.0.step.is_empty() {
            write!(f, "\n  in {}", self.0.step)?;
        }
        Ok(())
    }
}

/// Like `Display`, since this is what a test that returns an error prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
