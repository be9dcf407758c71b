//! The enum of a choice, with a variant for each case.

use wasil_yang::Node;

use super::Generator;
use super::code::doc;
use super::fields::{Field, Holds, describe, initialisers};
use super::layout::candidates;
use super::names::{Case, Scope};
use super::structs::{braced, default_impl, encode_impl, implement};
use super::view::{View, wire_name};

struct Variant {
    name: String,
    doc: String,
    fields: Vec<Field>,
    /// The nodes whose presence makes it the active case.
    nodes: Vec<String>,
}

impl<'s> Generator<'s> {
    pub(super) fn choice(&mut self, choice: Node<'s>, view: View) {
        let item = self.content(choice, view);
        let mut scope = Scope::default();
        let variant = |case: Node<'s>| {
            let mut fields = self.fields(case, view, &item.module);
            // A case is active only through its nodes, so an only node is certain to be there.
            if let [only] = &mut fields[..]
                && matches!(only.holds, Holds::Optional | Holds::Flag)
            {
                only.holds = Holds::Required;
            }
            let nodes = case.data_children().filter(|&node| view.has(node));
            Variant {
                name: scope.claim(Case::Camel, &candidates(case, "")),
                doc: doc(case.description()),
                fields,
                nodes: nodes.map(wire_name).collect(),
            }
        };
        let variants: Vec<_> = view.cases(choice).map(variant).collect();
        let Some(first) = variants.first() else { return };

        let name = &item.name;
        let head =
            format!("{}#[derive(Clone, Debug, PartialEq, Eq)]\npub enum {name}", describe(choice));
        let mut items = vec![
            braced(&head, &variants.iter().map(Variant::declaration).collect::<String>()) + "\n",
            default_impl(name, &first.construct(Field::default)),
        ];
        if view.is_received(choice) {
            let head = "#[doc(hidden)]\n\
                pub fn choose(element: wasil_sdk::Element<'_>) -> wasil_sdk::Result<Option<Self>>";
            let tests: String = variants.iter().map(Variant::decode).collect();
            items.push(implement(name, head, &(tests + "Ok(None)")));
        }
        if view.is_sent(choice) {
            let arms: String = variants.iter().map(Variant::encode).collect();
            items.push(encode_impl(name, &braced("match self", &arms)));
        }
        self.code.add(&item.module, items.join("\n"));
    }
}

/// A case with one node is a tuple variant, and one with several has named fields.
impl Variant {
    fn declaration(&self) -> String {
        let Self { name, doc, .. } = self;
        if let [only] = &self.fields[..] {
            let doc = if doc.is_empty() { &only.doc } else { doc };
            return format!("{doc}{name}({}),\n", only.ty());
        }
        let fields = self.fields.iter().map(|it| format!("{}{}: {},\n", it.doc, it.name, it.ty()));
        braced(&format!("{doc}{name}"), &fields.collect::<String>()) + ",\n"
    }

    fn construct(&self, value: impl Fn(&Field) -> String) -> String {
        match &self.fields[..] {
            [only] => format!("Self::{}({})", self.name, value(only)),
            fields => braced(&format!("Self::{}", self.name), &initialisers(fields, value)),
        }
    }

    fn decode(&self) -> String {
        let found = format!("return Ok(Some({}));", self.construct(Field::decode));
        braced(&format!("if element.has_any(&{:?})", self.nodes), &found) + "\n"
    }

    fn encode(&self) -> String {
        let binding = |field: &Field| {
            let index = self.fields.iter().position(|other| other.name == field.name);
            format!("field_{}", index.unwrap_or_default())
        };
        let pushes: String = self.fields.iter().map(|it| it.encode(&binding(it))).collect();
        braced(&format!("{} =>", self.construct(binding)), &pushes) + "\n"
    }
}
