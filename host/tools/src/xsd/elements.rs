//! Schema nodes as element declarations and complex types.

use std::collections::BTreeSet;

use wasil_yang::{Node, NodeKind};

use super::document::{Document, group_name};
use super::tag::Tag;

impl<'s> Document<'s> {
    /// The element of a data node, an rpc or a notification.
    pub fn element(&mut self, node: Node<'s>) -> Tag {
        // Parameters are the children of their operation's element.
        let holder = node.input().unwrap_or(node);
        let mut definition = Tag::new("complexType");
        let mut name = node.name();
        if let Some(ty) = node.ty() {
            name = ty.resolved().name();
            let text = Tag::new("extension").attribute("base", self.simple_type(ty));
            let content = Tag::new("simpleContent").child(text.child(self.any_annotation()));
            definition = definition.child(content);
        } else {
            if node.kind() == NodeKind::Anyxml {
                definition = definition.attribute("mixed", true);
            }
            definition = definition.child(self.content(holder)).child(self.any_annotation());
        }
        Tag::new("element")
            .attribute("name", node.name())
            .attribute("type", self.define_type(&format!("{name}-element"), definition))
            .documented(node.description())
            .children(self.uniqueness_constraints(holder))
    }

    fn content(&mut self, parent: Node<'s>) -> Tag {
        let is_free = matches!(parent.kind(), NodeKind::Anydata | NodeKind::Anyxml);
        if is_free || parent.extension("yuma-ncx", "root").is_some() {
            return any_order(vec![unchecked("any", "##any")]);
        }
        let module = self.module;
        let is_own = |node: &Node<'_>| node.module_id() == module;
        // `xs:all` can count its elements, but has no room for a repeated or a foreign one.
        if parent.data_children().all(|child| is_own(&child) && !has_entries(child)) {
            return Tag::new("all").children(parent.data_children().map(|child| {
                let element = self.element(child);
                if is_always_there(child) { element } else { element.attribute("minOccurs", 0) }
            }));
        }
        let own = parent.data_children().filter(is_own);
        let mut members: Vec<_> = own.map(|child| self.element(child)).collect();
        let foreign = parent.data_children().filter(|child| !is_own(child));
        for other in foreign.map(Node::module_id).collect::<BTreeSet<_>>() {
            members.push(match self.has_siblings {
                true => Tag::new("group").attribute("ref", self.import(other, &group_name(parent))),
                false => unchecked("any", &self.schema.module(other).namespace),
            });
        }
        any_order(members)
    }

    /// That list entries have their keys and differ in them, and that configured values differ.
    pub fn uniqueness_constraints(&mut self, parent: Node<'s>) -> Vec<Tag> {
        let mut constraints = Vec::new();
        for child in parent.data_children() {
            if !self.has_siblings && child.module_id() != self.module {
                continue;
            }
            let mut name_of = |node: Node<'_>| self.qualify(node.module_id(), node.name());
            let fields: Vec<_> = match child.kind() {
                NodeKind::LeafList if child.is_config() => vec![".".to_owned()],
                _ => child.keys().map(&mut name_of).collect(),
            };
            if !fields.is_empty() {
                let selector = Tag::new("selector").attribute("xpath", name_of(child));
                let fields = fields.iter().map(|field| Tag::new("field").attribute("xpath", field));
                let name = self.unique_name(&format!("{}-key", child.name()));
                constraints
                    .push(Tag::new("key").attribute("name", name).child(selector).children(fields));
            }
        }
        constraints
    }

    /// Any loaded module can define an annotation, so attributes with a namespace pass unchecked.
    fn any_annotation(&self) -> Tag {
        let defines_some = !self.schema.module(self.module).annotations.is_empty();
        unchecked("anyAttribute", if defines_some { "##any" } else { "##other" })
    }
}

/// YANG lets siblings come in any order, with the entries of a list among them.
pub fn any_order(members: Vec<Tag>) -> Tag {
    let choice = Tag::new("choice").attribute("minOccurs", 0).attribute("maxOccurs", "unbounded");
    choice.children(members)
}

/// Whether some element has this node's children. Outputs, actions and nested notifications have none.
pub fn is_described(node: Node<'_>) -> bool {
    let is_left_out = |node: Node<'_>| match node.kind() {
        NodeKind::Output | NodeKind::Action => true,
        NodeKind::Notification => node.parent().is_some_and(|it| it.kind() != NodeKind::Root),
        _ => false,
    };
    !node.kind().is_choice_or_case()
        && !std::iter::once(node).chain(node.ancestors()).any(is_left_out)
}

fn unchecked(wildcard: &'static str, namespace: &str) -> Tag {
    Tag::new(wildcard).attribute("namespace", namespace).attribute("processContents", "skip")
}

fn has_entries(node: Node<'_>) -> bool {
    matches!(node.kind(), NodeKind::List | NodeKind::LeafList)
}

/// Mandatory state is not, since one schema serves configuration too.
fn is_always_there(node: Node<'_>) -> bool {
    let is_conditional = node.cases().next().is_some() || !node.whens().is_empty();
    node.is_key() || (node.is_mandatory() && node.is_config() && !is_conditional)
}
