use std::fmt;

use crate::ErrorTag;
use crate::bindings::types;

/// What every handler returns.
pub type Result<T = (), E = Error> = std::result::Result<T, E>;

/// An `rpc-error`: the plugin's refusal, which reaches the client, or the server's.
///
/// `?` turns any standard error into an `operation-failed`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    fields: Box<types::Error>,
    incomplete: bool,
}

impl Error {
    /// An error with any of RFC 6241's tags.
    pub fn new(tag: ErrorTag, message: impl Into<String>) -> Self {
        let message = message.into();
        Self::from_wit(types::Error { tag, message, app_tag: None, path: None, info: Vec::new() })
    }

    /// `operation-failed`.
    pub fn failed(message: impl Into<String>) -> Self {
        Self::new(ErrorTag::OperationFailed, message)
    }

    /// `invalid-value`.
    pub fn invalid_value(message: impl Into<String>) -> Self {
        Self::new(ErrorTag::InvalidValue, message)
    }

    /// `in-use`.
    pub fn in_use(message: impl Into<String>) -> Self {
        Self::new(ErrorTag::InUse, message)
    }

    /// `resource-denied`.
    pub fn resource_denied(message: impl Into<String>) -> Self {
        Self::new(ErrorTag::ResourceDenied, message)
    }

    /// `operation-not-supported`.
    pub fn not_supported(message: impl Into<String>) -> Self {
        Self::new(ErrorTag::OperationNotSupported, message)
    }

    /// The mandatory leaf or choice `name` is not set.
    pub fn incomplete(name: &str) -> Self {
        let error = Self::new(ErrorTag::MissingElement, format!("the mandatory {name} is not set"));
        Self { incomplete: true, ..error.with_info("bad-element", name) }
    }

    /// Sets `error-app-tag`.
    #[must_use]
    pub fn with_app_tag(mut self, app_tag: impl Into<String>) -> Self {
        self.fields.app_tag = Some(app_tag.into());
        self
    }

    /// Sets `error-path`, which is otherwise the node that the handler was called for.
    #[must_use]
    pub fn with_path(mut self, path: impl fmt::Display) -> Self {
        self.fields.path = Some(path.to_string());
        self
    }

    /// Adds a child to `error-info`.
    #[must_use]
    pub fn with_info(mut self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.fields.info.push((name.into(), text.into()));
        self
    }

    /// `error-tag`.
    pub fn tag(&self) -> ErrorTag {
        self.fields.tag
    }

    /// `error-message`.
    pub fn message(&self) -> &str {
        &self.fields.message
    }

    /// `error-app-tag`.
    pub fn app_tag(&self) -> Option<&str> {
        self.fields.app_tag.as_deref()
    }

    /// `error-path`.
    pub fn path(&self) -> Option<&str> {
        self.fields.path.as_deref()
    }

    /// The children of `error-info`, each a name and its text.
    pub fn info(&self) -> &[(String, String)] {
        &self.fields.info
    }

    /// Whether typed data lacked something mandatory, as a candidate may until it is committed.
    pub fn is_incomplete(&self) -> bool {
        self.incomplete
    }

    pub(crate) fn from_wit(fields: types::Error) -> Self {
        Self { fields: Box::new(fields), incomplete: false }
    }

    pub(crate) fn into_wit(self) -> types::Error {
        *self.fields
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

impl<E: std::error::Error> From<E> for Error {
    fn from(error: E) -> Self {
        let causes = std::iter::successors(error.source(), |cause| cause.source());
        Self::failed(causes.fold(error.to_string(), |text, cause| format!("{text}: {cause}")))
    }
}
