//! Writing the data of built-in modules, whose nodes are known by name.

use std::collections::BTreeSet;
use std::fmt::Display;

use jiff::Timestamp;
use parking_lot::Mutex;
use wasil_data::xml::Element;
use wasil_data::{Any, List, Node as DataNode};
use wasil_yang::value::{Context, Value};
use wasil_yang::{Node, NodeKind};

use crate::branch_reader::built_in_child;

/// A branch that is being filled in. A name or value that does not fit the module is a fault of the
/// server's own, and is logged as an error; but a deviation may remove a node, or narrow its type.
pub(crate) struct BranchWriter<'s> {
    definition: Node<'s>,
    branch: DataNode,
}

impl<'s> BranchWriter<'s> {
    pub fn build(definition: Node<'s>, fill: impl FnOnce(&mut Self)) -> DataNode {
        let mut branch = Self { definition, branch: DataNode::new() };
        fill(&mut branch);
        branch.branch
    }

    /// Sets a leaf, or adds to a leaf-list, from canonical text.
    pub fn leaf(&mut self, name: &str, text: impl Display) -> &mut Self {
        let Some(leaf) = self.child(name) else { return self };
        let Some(ty) = leaf.ty() else { return self.misfit(name, "it is not a leaf") };
        let text = text.to_string().replace(is_illegal, "\u{fffd}");
        match ty.parse(&text, &Context::text(leaf.schema(), &leaf.module_id())) {
            Ok(value) => self.add(leaf, DataNode::leaf(value)),
            Err(error) => return self.misfit(name, error.concealed()),
        }
        self
    }

    pub fn optional(&mut self, name: &str, text: Option<impl Display>) -> &mut Self {
        self.leaves(name, text)
    }

    pub fn leaves(&mut self, name: &str, texts: impl IntoIterator<Item: Display>) -> &mut Self {
        texts.into_iter().fold(self, |branch, text| branch.leaf(name, text))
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

    /// None also once the reader's account has stopped the work.
    fn child(&mut self, name: &str) -> Option<Node<'s>> {
        wasil_data::meter::spend(1).ok()?;
        let child = built_in_child(self.definition, name);
        if child.is_none() {
            self.misfit(name, "the module has no such node");
        }
        child
    }

    fn misfit(&mut self, name: &str, why: impl Display) -> &mut Self {
        // Each is reported once, since a client could otherwise fill the log by reading.
        static REPORTED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
        let path = format!("{}/{name}", self.definition.path());
        if self.definition.module().deviated_by.is_empty() && REPORTED.lock().insert(path.clone()) {
            tracing::error!(
                "the server's own data does not fit its module: {path} is left out: {why}"
            );
        }
        self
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
