//! How a child node is held in its parent's struct, read, and written.

use wasil_yang::{Node, NodeKind};

use super::Generator;
use super::code::{Item, doc};
use super::layout::candidates;
use super::leaves::{self, EMPTY};
use super::names::{Case, Scope};
use super::view::{View, wire_name};

pub struct Field {
    pub name: String,
    pub doc: String,
    /// The type of one instance.
    pub single: String,
    pub holds: Holds,
    /// The node's name as a Rust string.
    wire: String,
}

pub enum Holds {
    /// A key or a mandatory node.
    Required,
    /// A leaf with a default, as an expression.
    Defaulted(String),
    /// A container without presence, where the server sends it.
    Container,
    Optional,
    /// A leaf of type `empty`, as a `bool`.
    Flag,
    Entries,
    RequiredChoice,
    OptionalChoice,
}

impl<'s> Generator<'s> {
    /// The fields for the children of a node or a case, as code in `module` writes them.
    pub(super) fn fields(&mut self, parent: Node<'s>, view: View, module: &[String]) -> Vec<Field> {
        let mut scope = Scope::default();
        let field = |node| {
            let single = self.content(node, view).seen_from(module);
            Field {
                name: scope.claim(Case::Snake, &candidates(node, "")),
                doc: describe(node),
                holds: holds(node, view, single == EMPTY),
                single,
                wire: format!("{:?}", wire_name(node)),
            }
        };
        view.fields(parent).map(field).collect()
    }

    /// The type of one instance of the node.
    pub(super) fn content(&mut self, node: Node<'s>, view: View) -> Item {
        match node.kind() {
            NodeKind::Leaf | NodeKind::LeafList | NodeKind::Anydata | NodeKind::Anyxml => {
                self.leaf_type(node)
            }
            _ => self.layout.ty(node, view).cloned().unwrap_or_else(|| Item::global("()")),
        }
    }
}

fn holds(node: Node<'_>, view: View, is_empty_leaf: bool) -> Holds {
    // A `when` or a feature may take away even a mandatory node.
    let certain = node.whens().is_empty() && node.if_features().next().is_none();
    let mandatory = certain && node.is_mandatory() && View::main(node) == view;
    let filled = certain && view.is_received(node);
    match (node.kind(), node.default()) {
        (NodeKind::List | NodeKind::LeafList, _) => Holds::Entries,
        (NodeKind::Choice, _) if mandatory && view.cases(node).count() == node.children().len() => {
            Holds::RequiredChoice
        }
        (NodeKind::Choice, _) => Holds::OptionalChoice,
        (NodeKind::Container, _) if filled && !node.is_presence() => Holds::Container,
        _ if mandatory || node.is_key() => Holds::Required,
        (_, Some(default)) if filled => Holds::Defaulted(leaves::literal(default)),
        _ if is_empty_leaf => Holds::Flag,
        _ => Holds::Optional,
    }
}

/// The node's description, with what else its reader should know.
pub fn describe(node: Node<'_>) -> String {
    let features: Vec<_> = node.if_features().collect();
    let paragraphs = [
        node.description().map(str::to_owned),
        node.units().map(|units| format!("Units: {units}.")),
        node.default().map(|default| format!("Default: `{default}`.")),
        (!features.is_empty()).then(|| format!("Needs the feature `{}`.", features.join("`, `"))),
    ];
    doc(Some(&paragraphs.into_iter().flatten().collect::<Vec<_>>().join("\n\n")))
}

impl Field {
    pub fn ty(&self) -> String {
        let single = &self.single;
        match self.holds {
            Holds::Optional | Holds::OptionalChoice => format!("Option<{single}>"),
            Holds::Flag => "bool".to_owned(),
            Holds::Entries => format!("Vec<{single}>"),
            _ => single.clone(),
        }
    }

    /// An expression for its value when nothing is set.
    pub fn default(&self) -> String {
        match &self.holds {
            Holds::Defaulted(default) => format!("wasil_sdk::__private::or_default({default})"),
            _ => "Default::default()".to_owned(),
        }
    }

    /// An expression that reads it from `element`, the parent.
    pub fn decode(&self) -> String {
        let Self { wire, single, .. } = self;
        match self.holds {
            Holds::Required => format!("element.require({wire})?"),
            Holds::Defaulted(_) => {
                format!("element.get({wire})?.unwrap_or_else(|| {})", self.default())
            }
            Holds::Container => format!("element.container({wire})?"),
            Holds::Optional => format!("element.get({wire})?"),
            Holds::Flag => format!("element.child({wire}).is_some()"),
            Holds::Entries => format!("element.all({wire})?"),
            Holds::RequiredChoice => format!(
                "{single}::choose(element)?.ok_or_else(|| wasil_sdk::Error::incomplete({wire}))?"
            ),
            Holds::OptionalChoice => format!("{single}::choose(element)?"),
        }
    }

    /// A statement that pushes it to `tree`, given an expression that refers to it.
    pub fn encode(&self, reference: &str) -> String {
        let wire = &self.wire;
        match self.holds {
            Holds::Required | Holds::Defaulted(_) | Holds::Container => {
                format!("tree.push({wire}, {reference});\n")
            }
            Holds::Optional | Holds::Entries => format!("tree.push_all({wire}, {reference});\n"),
            Holds::Flag => format!("tree.push_all({wire}, ({reference}).then_some({EMPTY}));\n"),
            Holds::RequiredChoice => format!("wasil_sdk::Encode::children({reference}, tree);\n"),
            Holds::OptionalChoice => format!(
                "if let Some(case) = {reference} {{ wasil_sdk::Encode::children(case, tree); }}\n"
            ),
        }
    }
}

/// `name: VALUE,` for each field.
pub fn initialisers(fields: &[Field], value: impl Fn(&Field) -> String) -> String {
    fields.iter().map(|field| format!("{}: {},\n", field.name, value(field))).collect()
}
