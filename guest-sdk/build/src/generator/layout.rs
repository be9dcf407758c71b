//! Gives every node its Rust names, before any code is written.

use std::collections::HashMap;

use wasil_yang::value::Kind;
use wasil_yang::{Node, NodeId, NodeKind, Schema};

use super::code::{self, Item, ModulePath};
use super::names::{Case, Scope};
use super::view::{self, View};

/// What generated code itself needs to see in each module.
const RESERVED: &[&str] =
    &["Default", "Err", "None", "Ok", "Option", "Some", "String", "Vec", "std", "wasil_sdk"];

/// The root's modules for what belongs to no node.
pub const TYPES: &str = "types";
pub const FEATURES: &str = "features";

#[derive(Debug, Default)]
pub struct Layout {
    types: HashMap<(NodeId, View), Item>,
    constants: HashMap<(NodeId, View), Item>,
    keys: HashMap<NodeId, Item>,
    type_scopes: HashMap<ModulePath, Scope>,
    constant_scopes: HashMap<ModulePath, Scope>,
}

impl Layout {
    pub fn of(schema: &Schema) -> Self {
        let mut layout = Self::default();
        let root_names = [RESERVED, &[TYPES, FEATURES]].concat();
        layout.type_scopes.insert(code::root(), Scope::reserving(&root_names));
        layout.name_members(schema.root(), &code::root());
        layout
    }

    /// The node's struct or enum, if it declares one.
    pub fn ty(&self, node: Node<'_>, view: View) -> Option<&Item> {
        self.types.get(&(node.id(), view))
    }

    pub fn constant(&self, node: Node<'_>, view: View) -> Option<&Item> {
        self.constants.get(&(node.id(), view))
    }

    /// The key type of a list.
    pub fn own_keys(&self, node: Node<'_>) -> Option<&Item> {
        self.keys.get(&node.id())
    }

    /// The key type of the nearest list among the nodes, or `()`.
    pub fn nearest_keys<'s>(&self, mut nodes: impl Iterator<Item = Node<'s>>) -> Item {
        nodes.find_map(|node| self.own_keys(node)).cloned().unwrap_or_else(|| Item::global("()"))
    }

    pub fn claim_type(&mut self, module: &ModulePath, names: &[String]) -> Item {
        Item { module: module.clone(), name: self.type_scope(module).claim(Case::Camel, names) }
    }

    pub fn claim_constant(&mut self, module: &ModulePath, names: &[String]) -> Item {
        let scope = self.constant_scopes.entry(module.clone()).or_default();
        Item { module: module.clone(), name: scope.claim(Case::Shouty, names) }
    }

    fn type_scope(&mut self, module: &ModulePath) -> &mut Scope {
        self.type_scopes.entry(module.clone()).or_insert_with(|| Scope::reserving(RESERVED))
    }

    /// Names that YANG gave come first, so that a made-up one never displaces them.
    fn name_members(&mut self, parent: Node<'_>, module: &ModulePath) {
        let members = members(parent);
        let (choices, nodes): (Vec<_>, Vec<_>) =
            members.iter().partition(|node| node.kind() == NodeKind::Choice);
        for &node in &nodes {
            self.name(node, View::main(node), module, &candidates(node, ""));
        }
        for &choice in &choices {
            let names = [choice.name().to_owned(), format!("{} choice", choice.name())];
            self.name(choice, View::main(choice), module, &names);
        }
        for &node in &members {
            if node.is_config() && View::State.has(node) {
                let names = ["state", "operational"].map(|it| format!("{} {it}", node.name()));
                self.name(node, View::State, module, &names);
            }
            if node.keys().len() > 0 && !view::is_in_message(node) {
                let keys = self.claim_type(module, &candidates(node, "keys"));
                self.keys.insert(node.id(), keys);
            }
        }
        for node in nodes.into_iter().filter(|&node| view::has_struct(node)) {
            let name = self.type_scope(module).claim(Case::Snake, &candidates(node, ""));
            self.name_members(node, &[module.clone(), vec![name]].concat());
        }
    }

    fn name(&mut self, node: Node<'_>, view: View, module: &ModulePath, names: &[String]) {
        let is_choice = node.kind() == NodeKind::Choice;
        if view::has_struct(node) || is_choice || declares_leaf_type(node) {
            let ty = self.claim_type(module, names);
            self.types.insert((node.id(), view), ty);
        }
        if !is_choice && !view::is_in_message(node) {
            let constant = self.claim_constant(module, names);
            self.constants.insert((node.id(), view), constant);
        }
    }
}

/// What is declared in the parent's Rust module: its children, seen through choices, cases and
/// operations.
fn members(parent: Node<'_>) -> Vec<Node<'_>> {
    let with_members = |child| [vec![child], members(child)].concat();
    let of_child = |child| match Node::kind(child) {
        NodeKind::Case => members(child),
        NodeKind::Choice | NodeKind::Rpc | NodeKind::Action => with_members(child),
        _ => vec![child],
    };
    parent.children().flat_map(of_child).collect()
}

/// The node's name, and for a clash that name with its module's.
pub fn candidates(node: Node<'_>, suffix: &str) -> [String; 2] {
    let name = match (node.kind(), node.parent()) {
        (NodeKind::Input | NodeKind::Output, Some(operation)) => {
            format!("{} {}", operation.name(), node.kind())
        }
        _ => format!("{} {suffix}", node.name()),
    };
    let qualified = format!("{} {name}", node.module().name);
    [name, qualified]
}

fn declares_leaf_type(node: Node<'_>) -> bool {
    node.ty().is_some_and(|ty| {
        ty.typedefs.is_empty()
            && matches!(ty.kind, Kind::Enumeration(_) | Kind::Bits(_) | Kind::Union(_))
    })
}
