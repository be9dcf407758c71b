//! Reading the data of built-in modules, whose nodes are known by name.

use wasil_data::{Any, Node as DataNode};
use wasil_yang::Node;
use wasil_yang::value::Value;

use super::draft::child;

/// A branch that is being read.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a> {
    definition: Node<'a>,
    branch: &'a DataNode,
}

impl<'a> Fields<'a> {
    pub fn new(definition: Node<'a>, branch: &'a DataNode) -> Self {
        Self { definition, branch }
    }

    /// A leaf's value, if it was set.
    pub fn given(self, name: &str) -> Option<&'a Value> {
        self.container(name)?.branch.value()
    }

    /// A leaf's value, or else its default.
    pub fn value(self, name: &str) -> Option<&'a Value> {
        self.given(name).or_else(|| child(self.definition, name)?.default())
    }

    pub fn text(self, name: &str) -> Option<&'a str> {
        self.value(name)?.as_str()
    }

    pub fn is_true(self, name: &str) -> bool {
        self.value(name) == Some(&Value::Bool(true))
    }

    pub fn any(self, name: &str) -> Option<&'a Any> {
        self.container(name)?.branch.as_any()
    }

    /// The entries of a leaf-list of strings.
    pub fn texts(self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.entries(name).filter_map(|entry| entry.branch.value()?.as_str())
    }

    pub fn container(self, name: &str) -> Option<Self> {
        let definition = child(self.definition, name)?;
        Some(Self { definition, branch: self.branch.child(definition.id())? })
    }

    pub fn entries(self, name: &str) -> impl Iterator<Item = Self> + use<'a> {
        self.container(name).into_iter().flat_map(|list| {
            let entries = list.branch.as_list().into_iter().flatten();
            entries.map(move |(_, branch)| Self { branch, ..list })
        })
    }
}
