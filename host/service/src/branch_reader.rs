//! Reading the data and the operations' parameters of built-in modules, whose nodes are known by name.

use wasil_data::{Any, Node as DataNode};
use wasil_yang::Node;
use wasil_yang::value::Value;

/// A branch that is being read.
#[derive(Clone, Copy)]
pub struct BranchReader<'a> {
    definition: Node<'a>,
    branch: &'a DataNode,
}

impl<'a> BranchReader<'a> {
    pub fn new(definition: Node<'a>, branch: &'a DataNode) -> Self {
        Self { definition, branch }
    }

    /// A leaf's value, if it was set.
    pub fn given(self, name: &str) -> Option<&'a Value> {
        self.container(name)?.branch.value()
    }

    /// A leaf's value, or else its default.
    pub fn value(self, name: &str) -> Option<&'a Value> {
        self.given(name).or_else(|| built_in_child(self.definition, name)?.default())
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

    /// The value of a leaf of an unsigned type, if it was set and fits `T`.
    pub fn number<T: TryFrom<u64>>(self, name: &str) -> Option<T> {
        self.given(name)?.as_u64()?.try_into().ok()
    }

    /// The entries of a leaf-list.
    pub fn values(self, name: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
        self.entries(name).filter_map(|entry| entry.branch.value())
    }

    /// The entries of a leaf-list of strings.
    pub fn texts(self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.values(name).filter_map(Value::as_str)
    }

    pub fn container(self, name: &str) -> Option<Self> {
        let definition = built_in_child(self.definition, name)?;
        Some(Self { definition, branch: self.branch.child(definition.id())? })
    }

    pub fn entries(self, name: &str) -> impl Iterator<Item = Self> + use<'a> {
        self.container(name).into_iter().flat_map(|list| {
            let entries = list.branch.as_list().into_iter().flatten();
            entries.map(move |(_, branch)| Self { branch, ..list })
        })
    }
}

/// A built-in module's child of this name. Another module may augment a node with a child of the same name.
pub(crate) fn built_in_child<'s>(parent: Node<'s>, name: &str) -> Option<Node<'s>> {
    let is_ours = |child: &Node<'_>| wasil_engine::built_in::is_built_in(&child.module().name);
    parent.child(parent.module_id(), name).or_else(|| parent.children_named(name).find(is_ours))
}
