//! The data tree: encodings, edits, diffs, filters, XPath and validation.
//!
//! - A [`Tree`] is immutable and shares structure with its other versions. [`Path`]s and
//!   [`Cursor`]s name places in it.
//! - A [`Parser`] reads XML, JSON and the [`flat`] form; [`xml`] and [`json`] write.
//! - An [`Edit`] makes a new tree, and a [`Diff`] says what changed.
//! - A [`Filter`] selects from what a [`View`] shows.
//! - The [`meter`] counts all that work, for whoever pays for it.
//! - Whatever is refused is an [`RpcError`].
//!
//! Internal to wasil: this API may change in any release.

pub mod defaults;
pub mod diff;
mod edit;
mod error;
pub mod filter;
pub mod flat;
pub mod json;
pub mod meter;
mod model;
pub mod ns;
mod parse;
mod path;
pub mod tree;
pub mod validate;
mod view;
pub mod xml;
pub mod xpath;

pub use diff::{Change, ChangeKind, Diff, rebase};
pub use edit::{Edit, Item, Operation, Payload};
pub use error::{
    ErrorFields, ErrorInfo, ErrorPath, ErrorTag, ErrorType, RequestResult, Result, RpcError,
    excerpt,
};
pub use filter::{Filter, PathPattern, PatternStep};
pub use model::{MASK, is_password};
pub use parse::{Lines, Parsed, Parser, Unplaced};
pub use path::{Path, Step, XmlPath};
pub use tree::{Annotation, Any, Cursor, Key, List, Meta, Node, Position, Tree};
pub use view::{Access, Judge, View, WhenHolds, WithDefaults, origin};

/// The most errors that reading or applying one request reports.
pub const MAX_ERRORS: usize = 100;

/// How XML and JSON are written. The default suits a reply.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Style {
    /// Passwords are written as they are, and not as [`MASK`].
    pub reveal_passwords: bool,
    /// Defaults are tagged, for `report-all-tagged`.
    pub tag_defaults: bool,
    /// Configuration is annotated with its [`origin`], for `with-origin`.
    pub origins: bool,
    /// One node to a line, with the outermost indented by this many levels.
    pub indent: Option<usize>,
    /// The spaces in one level of XML, if not two.
    pub level_width: Option<usize>,
}

impl Style {
    /// For files that people read and that must hold everything.
    pub const FILE: Self = Self { indent: Some(0), ..Self::EXACT };

    /// For programs that must be told everything.
    pub const EXACT: Self = Self {
        reveal_passwords: true,
        tag_defaults: false,
        origins: false,
        indent: None,
        level_width: None,
    };
}
