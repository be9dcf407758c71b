//! RFC 6241's `rpc-error`, the error of this crate and of those above it.

use std::fmt;
use std::ops::{Deref, DerefMut};

use wasil_yang::Schema;

use crate::ns;
use crate::path::{Path, Step, XmlPath};
use crate::xml::{self, Element};

pub type Result<T, E = RpcError> = std::result::Result<T, E>;

/// The result of a request, which may be refused for several reasons at once.
pub type RequestResult<T = ()> = Result<T, Vec<RpcError>>;

/// Why a request was refused. Its fields are those of [`ErrorFields`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RpcError(Box<ErrorFields>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ErrorFields {
    pub error_type: ErrorType,
    pub tag: ErrorTag,
    pub app_tag: Option<String>,
    pub path: Option<ErrorPath>,
    pub message: String,
    /// The children of `error-info`.
    pub info: Vec<ErrorInfo>,
    /// Where the fault is, if it was found in a text.
    pub line: Option<usize>,
    /// The module that states the constraint, if one was broken.
    pub constraint_of: Option<wasil_yang::ModuleId>,
}

/// The node that an error is about, spelled out, since the error may outlive the schema.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ErrorPath {
    pub steps: Path,
    /// In RFC 7951's form.
    pub text: String,
    pub xml: XmlPath,
}

/// One child of `error-info`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ErrorInfo {
    /// One of RFC 6241's, such as `bad-element` and `session-id`, or a plugin's own.
    Text { name: String, text: String },
    /// The name of a mandatory choice that has no case (RFC 7950 section 15.6).
    MissingChoice(String),
    /// A leaf that breaks a `unique` (RFC 7950 section 15.1).
    NonUnique(ErrorPath),
    /// What another server or a sub-agent sent, which no schema describes.
    Anydata(Element),
}

impl ErrorInfo {
    pub fn to_xml(&self) -> Element {
        match self {
            Self::Text { name, text } if xml::is_name(name) => {
                Element::new(ns::NETCONF, name).with_text(text)
            }
            // A name that XML does not allow becomes part of the text.
            Self::Text { name, text } => {
                Element::new(ns::NETCONF, "info").with_text(format!("{name}: {text}"))
            }
            Self::MissingChoice(name) => Element::new(ns::YANG, "missing-choice").with_text(name),
            Self::NonUnique(path) => path.to_element(ns::YANG, "non-unique"),
            Self::Anydata(element) => element.clone(),
        }
    }
}

impl ErrorPath {
    pub fn new(schema: &Schema, steps: Path) -> Self {
        Self { text: steps.to_text(schema), xml: steps.to_xml(schema), steps }
    }

    fn to_element(&self, namespace: &str, name: &str) -> Element {
        let element = Element::new(namespace, name).with_text(&self.xml.text);
        Element { prefixes: self.xml.prefixes.clone(), ..element }
    }
}

/// Defines an enum whose variants have names on the wire.
macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name {
            $($variant,)*
        }

        impl $name {
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }

            pub fn from_name(name: &str) -> Option<Self> {
                match name {
                    $($text => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.as_str())
            }
        }
    };
}
pub(crate) use named;

named! {
    /// The layer at which an error arose.
    ErrorType {
        Transport = "transport",
        Rpc = "rpc",
        Protocol = "protocol",
        Application = "application",
    }
}

named! {
    /// RFC 6241 appendix A.
    ErrorTag {
        InUse = "in-use",
        InvalidValue = "invalid-value",
        TooBig = "too-big",
        MissingAttribute = "missing-attribute",
        BadAttribute = "bad-attribute",
        UnknownAttribute = "unknown-attribute",
        MissingElement = "missing-element",
        BadElement = "bad-element",
        UnknownElement = "unknown-element",
        UnknownNamespace = "unknown-namespace",
        AccessDenied = "access-denied",
        LockDenied = "lock-denied",
        ResourceDenied = "resource-denied",
        RollbackFailed = "rollback-failed",
        DataExists = "data-exists",
        DataMissing = "data-missing",
        OperationNotSupported = "operation-not-supported",
        OperationFailed = "operation-failed",
        PartialOperation = "partial-operation",
        MalformedMessage = "malformed-message",
    }
}

impl RpcError {
    /// An error of the application layer, unless appendix A has the tag only at another.
    pub fn new(tag: ErrorTag, message: impl Into<String>) -> Self {
        let error_type = match tag {
            ErrorTag::LockDenied => ErrorType::Protocol,
            ErrorTag::MalformedMessage => ErrorType::Rpc,
            _ => ErrorType::Application,
        };
        Self(Box::new(ErrorFields {
            error_type,
            tag,
            app_tag: None,
            path: None,
            message: message.into(),
            info: Vec::new(),
            line: None,
            constraint_of: None,
        }))
    }

    pub fn invalid_value(message: impl Into<String>) -> Self {
        Self::new(ErrorTag::InvalidValue, message)
    }

    pub fn operation_failed(message: impl Into<String>) -> Self {
        Self::new(ErrorTag::OperationFailed, message)
    }

    pub fn resource_denied(message: impl Into<String>) -> Self {
        Self::new(ErrorTag::ResourceDenied, message)
    }

    /// An error of the protocol layer.
    pub fn protocol(tag: ErrorTag, message: impl Into<String>) -> Self {
        Self::new(tag, message).with_type(ErrorType::Protocol)
    }

    pub fn unknown_element(name: &str) -> Self {
        let name = excerpt(name);
        Self::new(ErrorTag::UnknownElement, format!("\"{name}\" is not expected here"))
            .with_info("bad-element", name)
    }

    pub fn missing_element(name: &str) -> Self {
        Self::new(ErrorTag::MissingElement, format!("\"{name}\" is missing"))
            .with_info("bad-element", name)
    }

    pub fn bad_element(name: &str, message: impl Into<String>) -> Self {
        Self::new(ErrorTag::BadElement, message).with_info("bad-element", excerpt(name))
    }

    /// A `missing-attribute`, `bad-attribute` or `unknown-attribute`, with its `error-info`.
    pub fn attribute(
        tag: ErrorTag,
        element: &str,
        attribute: &str,
        message: impl Into<String>,
    ) -> Self {
        Self::new(tag, message)
            .with_info("bad-attribute", excerpt(attribute))
            .with_info("bad-element", excerpt(element))
    }

    #[must_use]
    pub fn with_type(mut self, error_type: ErrorType) -> Self {
        self.error_type = error_type;
        self
    }

    #[must_use]
    pub fn with_message(mut self, message: impl Into<String>) -> Self {
        self.message = message.into();
        self
    }

    #[must_use]
    pub fn with_app_tag(mut self, app_tag: impl Into<String>) -> Self {
        self.app_tag = Some(app_tag.into());
        self
    }

    /// Adds a named text to `error-info`.
    #[must_use]
    pub fn with_info(self, name: &str, text: impl Into<String>) -> Self {
        self.with_typed_info(ErrorInfo::Text { name: name.to_owned(), text: text.into() })
    }

    #[must_use]
    pub fn with_typed_info(mut self, info: ErrorInfo) -> Self {
        self.info.push(info);
        self
    }

    /// Names the node that the error is about. The root is not named.
    #[must_use]
    pub fn at(mut self, schema: &Schema, path: &[Step]) -> Self {
        self.path = (!path.is_empty()).then(|| ErrorPath::new(schema, path.into()));
        self
    }

    #[must_use]
    pub fn on_line(mut self, line: usize) -> Self {
        self.line = Some(line);
        self
    }

    /// Appends `<rpc-error>`, at a place where NETCONF's namespace is the default.
    pub fn write_xml(&self, out: &mut String) {
        out.push_str("<rpc-error>");
        xml::push_element(out, "error-type", self.error_type.as_str());
        xml::push_element(out, "error-tag", self.tag.as_str());
        xml::push_element(out, "error-severity", "error");
        if let Some(app_tag) = &self.app_tag {
            xml::push_element(out, "error-app-tag", app_tag);
        }
        if let Some(path) = &self.path {
            path.to_element(ns::NETCONF, "error-path").write(out, ns::NETCONF);
        }
        out.push_str("<error-message xml:lang=\"en\">");
        xml::escape_text(out, &self.message);
        if let Some(line) = self.line.filter(|_| self.tag == ErrorTag::MalformedMessage) {
            out.push_str(&format!(" (line {line})"));
        }
        out.push_str("</error-message>");
        if !self.info.is_empty() {
            out.push_str("<error-info>");
            self.info.iter().for_each(|info| info.to_xml().write(out, ns::NETCONF));
            out.push_str("</error-info>");
        }
        out.push_str("</rpc-error>");
    }
}

impl Deref for RpcError {
    type Target = ErrorFields;

    fn deref(&self) -> &ErrorFields {
        &self.0
    }
}

impl DerefMut for RpcError {
    fn deref_mut(&mut self) -> &mut ErrorFields {
        &mut self.0
    }
}

impl From<RpcError> for Vec<RpcError> {
    fn from(error: RpcError) -> Self {
        vec![error]
    }
}

impl fmt::Display for RpcError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        f.write_str(&self.message)?;
        match &self.path {
            Some(path) => write!(f, " ({} at {})", self.tag, path.text),
            None => write!(f, " ({})", self.tag),
        }
    }
}

impl std::error::Error for RpcError {}

/// The start of a text from outside, short enough to quote in a message.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 200;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
