//! What reading a value needs beside its text and its type.

use std::sync::Arc;

use super::error::clip;
use super::{Identity, ModuleName, Type};
use crate::ids::{IdentityId, ModuleId, NodeId};

/// The parts of a schema that values can name.
pub trait Catalog {
    fn module_name(&self, module: ModuleId) -> Option<&Arc<ModuleName>>;

    fn module_named(&self, name: &str) -> Option<ModuleId>;

    /// An identity that is not disabled by an `if-feature`.
    fn identity_named(&self, module: ModuleId, name: &str) -> Option<&Arc<Identity>>;

    /// Whether `identity` derives from `base` in one step or more.
    fn is_derived(&self, identity: IdentityId, base: IdentityId) -> bool;

    /// A child in the data tree, looking through choices and cases. No `parent` means the root.
    fn data_child(&self, parent: Option<NodeId>, module: ModuleId, name: &str) -> Option<NodeId>;

    fn node_facts(&self, node: NodeId) -> Option<NodeFacts<'_>>;
}

/// What an instance-identifier must know of a schema node.
#[derive(Clone, Copy, Debug)]
pub struct NodeFacts<'a> {
    pub module: ModuleId,
    pub name: &'a str,
    /// Whether this is a list or a leaf-list.
    pub has_entries: bool,
    pub is_config: bool,
    pub keys: &'a [NodeId],
    /// The type of a leaf or a leaf-list.
    pub value_type: Option<&'a Type>,
}

/// The prefixes in scope where some text was written.
pub trait Prefixes {
    /// The module that `prefix` stands for, or with `None`, the one that a bare name belongs to.
    fn module(&self, prefix: Option<&str>) -> Option<ModuleId>;

    /// The XML namespace that `prefix` is bound to, even if no module has it.
    fn namespace(&self, _prefix: &str) -> Option<&str> {
        None
    }
}

impl<F: Fn(Option<&str>) -> Option<ModuleId>> Prefixes for F {
    fn module(&self, prefix: Option<&str>) -> Option<ModuleId> {
        self(prefix)
    }
}

/// No prefixes, and bare names belong to this module: all that JSON needs.
impl Prefixes for ModuleId {
    fn module(&self, prefix: Option<&str>) -> Option<ModuleId> {
        prefix.is_none().then_some(*self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// An element's text. White space around anything but a string is ignored.
    Xml,
    /// RFC 7951: the kind of JSON value must fit the type, and prefixes are module names.
    Json(JsonKind),
    /// What `Value`'s `Display` writes: prefixes are module names, and any type may match.
    Text,
    /// A `default` statement, in which an integer may also be hexadecimal or octal.
    Yang,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JsonKind {
    String,
    Number,
    Bool,
    /// `[null]`, whose text is empty.
    Empty,
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub catalog: &'a dyn Catalog,
    pub prefixes: &'a dyn Prefixes,
    pub encoding: Encoding,
    /// Whether the text was stored by a release that may have checked less, and must still be read.
    pub is_stored: bool,
}

impl<'a> Context<'a> {
    pub fn new(catalog: &'a dyn Catalog, prefixes: &'a dyn Prefixes, encoding: Encoding) -> Self {
        Self { catalog, prefixes, encoding, is_stored: false }
    }

    /// For canonical text in a leaf of `module`.
    pub fn text(catalog: &'a dyn Catalog, module: &'a ModuleId) -> Self {
        Self::new(catalog, module, Encoding::Text)
    }

    pub(super) fn prefixes_are_module_names(&self) -> bool {
        matches!(self.encoding, Encoding::Json(_) | Encoding::Text)
    }

    /// Whether this is a document that is being read for the first time, and so is held to every rule.
    pub(super) fn is_new_document(&self) -> bool {
        !self.is_stored && matches!(self.encoding, Encoding::Xml | Encoding::Json(_))
    }

    /// Whether this is XML with no `xmlns` for `prefix`.
    pub(super) fn is_undeclared(&self, prefix: &str) -> bool {
        self.encoding == Encoding::Xml
            && self.module(Some(prefix)).is_none()
            && self.prefixes.namespace(prefix).is_none()
    }

    /// Why `prefix` stands for no module, in words that follow "which".
    pub(super) fn explain_unknown_prefix(&self, prefix: &str) -> String {
        if self.is_undeclared(prefix) {
            let module =
                self.catalog.module_named(prefix).and_then(|id| self.catalog.module_name(id));
            let namespace = module.map_or("NAMESPACE", |module| &module.namespace);
            return format!("is not declared: add xmlns:{}=\"{namespace}\"", clip(prefix));
        }
        match self.prefixes.namespace(prefix) {
            Some(namespace) => {
                format!("stands for {:?}, the namespace of no loaded module", clip(namespace))
            }
            None => "names no known module".to_owned(),
        }
    }

    pub(super) fn module(&self, prefix: Option<&str>) -> Option<ModuleId> {
        match prefix {
            Some(name) if self.prefixes_are_module_names() => {
                self.catalog.module_named(name).or_else(|| self.prefixes.module(prefix))
            }
            _ => self.prefixes.module(prefix),
        }
    }
}
