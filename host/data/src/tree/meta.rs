//! What a node may carry beside modelled data.

use wasil_yang::ModuleId;
use wasil_yang::value::Value;

use crate::xml::Element;

/// A node's metadata. Few nodes have any.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Meta {
    /// The node is there only by default. A [`View`](crate::View) sets this; no datastore does.
    pub is_default: bool,
    pub annotations: Vec<Annotation>,
}

/// An RFC 7952 annotation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Annotation {
    pub module: ModuleId,
    pub name: Box<str>,
    pub value: Value,
}

/// The content of anydata or anyxml, in the encoding that it came in: without a schema, no
/// conversion between the two is exact.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Any {
    /// The content of this element, whose own name and attributes are empty.
    Xml(Element),
    Json(serde_json::Value),
}
