//! YANG and YIN text to a compiled schema, with diagnostics.
//!
//! A [`Source`] is one parsed file. A [`ModuleSet`] says which to implement, and compiles them to
//! a [`Schema`], whose [`Node`]s everything else in wasil is driven by.
//!
//! Internal to wasil: this API may change in any release.

mod compile;
mod diagnostic;
mod ids;
pub mod limits;
mod module_path;
mod module_set;
mod odd_space;
pub mod pattern;
mod pattern_parts;
pub mod print;
mod report;
mod schema;
mod source;
mod syntax;
pub mod value;
pub mod xpath;

pub use diagnostic::{Diagnostic, Diagnostics, Location, Severity, closest};
pub use ids::{IdentityId, ModuleId, NodeId};
pub use module_path::ModulePath;
pub use module_set::{Allowance, Compiled, Features, ModuleSet, Template, compile};
pub use odd_space::OddSpace;
pub use schema::{
    Annotation, Extension, Feature, Identity, Module, Must, Node, NodeKind, Schema, SchemaChanges,
    Status, Typedef, Unique, When,
};
pub use source::{Format, Source};
pub use syntax::{Decoded, KeptStatement, Keyword, Statement, decode, decode_utf16, is_identifier};
