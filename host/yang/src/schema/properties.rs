//! The constraints and marks that a node can carry.

use std::sync::Arc;

use compact_str::CompactString;

use crate::xpath::XPath;
use crate::{KeptStatement, Keyword, ModuleId, NodeId};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    #[default]
    Current,
    Deprecated,
    Obsolete,
}

impl Status {
    /// Reads the argument of a `status` statement.
    pub fn from_argument(text: &str) -> Self {
        match text {
            "deprecated" => Self::Deprecated,
            "obsolete" => Self::Obsolete,
            _ => Self::Current,
        }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Current => "current",
            Self::Deprecated => "deprecated",
            Self::Obsolete => "obsolete",
        }
    }
}

/// A `must`. Its context is the node that has it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Must {
    pub xpath: Arc<XPath>,
    /// The module that wrote it: the node's, or one that deviates it.
    pub module: ModuleId,
    pub statement: KeptStatement,
}

impl Must {
    /// The expression as written.
    pub fn text(&self) -> &str {
        self.statement.get().text()
    }

    pub fn error_message(&self) -> Option<&str> {
        self.statement.get().value_of(Keyword::ErrorMessage)
    }

    pub fn error_app_tag(&self) -> Option<&str> {
        self.statement.get().value_of(Keyword::ErrorAppTag)
    }
}

/// A `when`: a node's own, or that of the `uses` or `augment` that brought it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct When {
    pub xpath: Arc<XPath>,
    /// The context node (RFC 7950 section 7.21.5): the node itself for a data node's own `when`,
    /// and otherwise its [`data_parent`](crate::Node::data_parent).
    pub context: NodeId,
    /// All nodes that one `uses` or `augment` brought have the same statement.
    pub statement: KeptStatement,
}

impl When {
    /// The expression as written.
    pub fn text(&self) -> &str {
        self.statement.get().text()
    }
}

/// A `unique` of a list.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Unique {
    /// Leaves below the list, with only containers, choices and cases between.
    pub leaves: Vec<NodeId>,
    pub statement: KeptStatement,
}

/// The use of an extension, such as `nacm:default-deny-all`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Extension {
    /// The module that defines the extension.
    pub module: ModuleId,
    pub module_name: CompactString,
    /// With whatever is written inside it.
    pub statement: KeptStatement,
}

impl Extension {
    /// The extension's name, with no prefix.
    pub fn name(&self) -> &str {
        let keyword = self.statement.get().name();
        keyword.split_once(':').map_or(keyword, |(_, name)| name)
    }

    pub fn argument(&self) -> Option<&str> {
        self.statement.get().argument()
    }
}
