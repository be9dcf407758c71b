//! Writing the data of built-in modules, whose nodes are known by name.

use std::fmt::Display;

use jiff::Timestamp;
use wasil_data::xml::Element;
use wasil_data::{Any, List, Node as DataNode};
use wasil_yang::value::{Context, Value};
use wasil_yang::{Node, NodeKind};

/// A branch that is being filled in. A child that a deviation has removed is passed over.
pub(crate) struct Draft<'s> {
    definition: Node<'s>,
    branch: DataNode,
}

impl<'s> Draft<'s> {
    pub fn build(definition: Node<'s>, fill: impl FnOnce(&mut Self)) -> DataNode {
        let mut draft = Self { definition, branch: DataNode::new() };
        fill(&mut draft);
        draft.branch
    }

    /// Sets a leaf, or adds to a leaf-list, from canonical text.
    pub fn leaf(&mut self, name: &str, text: impl Display) -> &mut Self {
        let Some((leaf, ty)) = self.child(name).and_then(|it| Some((it, it.ty()?))) else {
            return self;
        };
        let text = text.to_string().replace(is_illegal, "\u{fffd}");
        match ty.parse(&text, &Context::text(leaf.schema(), &leaf.module_id())) {
            Ok(value) => self.add(leaf, DataNode::leaf(value)),
            Err(error) => tracing::debug!("{} is left out: {error}", leaf.path()),
        }
        self
    }

    pub fn optional(&mut self, name: &str, text: Option<impl Display>) -> &mut Self {
        self.leaves(name, text)
    }

    pub fn leaves(&mut self, name: &str, texts: impl IntoIterator<Item: Display>) -> &mut Self {
        texts.into_iter().fold(self, |draft, text| draft.leaf(name, text))
    }

    /// Sets a `date-and-time`, to the second.
    pub fn time(&mut self, name: &str, time: impl TryInto<Timestamp>) -> &mut Self {
        self.optional(name, time.try_into().ok().map(|it| format!("{it:.0}")))
    }

    pub fn value(&mut self, name: &str, value: &Value) -> &mut Self {
        self.node(name, |_| DataNode::leaf(value.clone()))
    }

    /// Sets anyxml to the content of `element`.
    pub fn any(&mut self, name: &str, element: Element) -> &mut Self {
        self.node(name, |_| DataNode::any(Any::Xml(element)))
    }

    pub fn container(&mut self, name: &str, fill: impl FnOnce(&mut Self)) -> &mut Self {
        self.node(name, |container| Self::build(container, fill))
    }

    /// Adds an entry to a list.
    pub fn entry(&mut self, name: &str, fill: impl FnOnce(&mut Self)) -> &mut Self {
        self.container(name, fill)
    }

    fn node(&mut self, name: &str, make: impl FnOnce(Node<'s>) -> DataNode) -> &mut Self {
        if let Some(child) = self.child(name) {
            self.add(child, make(child));
        }
        self
    }

    fn child(&self, name: &str) -> Option<Node<'s>> {
        child(self.definition, name)
    }

    fn add(&mut self, child: Node<'_>, node: DataNode) {
        let (schema, id) = (child.schema(), child.id());
        if !matches!(child.kind(), NodeKind::List | NodeKind::LeafList) {
            if !node.is_empty() || child.is_presence() {
                self.branch.set_child(id, node);
            }
            return;
        }
        if self.branch.child(id).is_none() {
            self.branch.set_child(id, DataNode::list(List::new(schema, id)));
        }
        let Some(list) = self.branch.child_mut(id).and_then(DataNode::as_list_mut) else { return };
        match node.value() {
            Some(_) => list.push_value(node),
            None => {
                _ = list.insert(node.key(schema, id).unwrap_or_else(|| list.next_position()), node)
            }
        }
    }
}

/// A character that XML cannot carry.
fn is_illegal(c: char) -> bool {
    matches!(c, '\0'..='\u{8}' | '\u{b}' | '\u{c}' | '\u{e}'..='\u{1f}' | '\u{fffe}' | '\u{ffff}')
}

/// Another module may augment a node with a child of the same name.
pub(super) fn child<'s>(parent: Node<'s>, name: &str) -> Option<Node<'s>> {
    let is_ours = |child: &Node<'_>| super::is_built_in(&child.module().name);
    parent.child(parent.module_id(), name).or_else(|| parent.children_named(name).find(is_ours))
}
