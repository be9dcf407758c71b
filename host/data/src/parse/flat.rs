use wasil_yang::NodeKind;
use wasil_yang::value::{Context, Kind, Type, Value};

use super::builder::Marks;
use super::lookup::find_member;
use super::{Builder, Parsed, Parser};
use crate::error::{Result, RpcError, excerpt};
use crate::flat::Item;
use crate::tree::{Any, Node};
use crate::xml::{Element, Reader};

impl Parser<'_> {
    /// Reads the flat form into a branch.
    pub fn flat(&self, items: impl IntoIterator<Item = Item>) -> Parsed<Node> {
        let mut builder = Builder::new(*self, false);
        // The depth of a refused item, whose descendants are passed over.
        let mut refused = None;
        for item in items {
            let depth = usize::from(item.depth);
            if refused.is_some_and(|refused| depth > refused) {
                continue;
            }
            close_to(&mut builder, depth);
            refused = add(&mut builder, item).err().map(|error| {
                builder.report(error, || None);
                builder.depth()
            });
        }
        close_to(&mut builder, 0);
        builder.finish_tree()
    }
}

fn close_to(builder: &mut Builder<'_>, depth: usize) {
    while builder.depth() > depth {
        if let Err(error) = builder.close() {
            builder.report(error, || None);
        }
    }
}

fn add(builder: &mut Builder<'_>, item: Item) -> Result<()> {
    if usize::from(item.depth) != builder.depth() {
        let (name, depth) = (excerpt(&item.name), item.depth);
        let message = format!("\"{name}\" has depth {depth}, but no parent is open at that depth");
        return Err(RpcError::bad_element(&item.name, message));
    }
    let definition = builder.admit(&item.name, |parent| find_member(parent, &item.name))?;
    let (schema, module) = (builder.parser.schema, definition.module_id());
    let refusal = |why: &str| {
        let message = format!("the {} \"{}\" {why}", definition.kind(), definition.name());
        builder.at(definition, RpcError::bad_element(definition.name(), message))
    };
    match (definition.kind(), item.value) {
        (NodeKind::Container | NodeKind::List, None) => {
            builder.open(definition, Marks::default());
            Ok(())
        }
        (NodeKind::Container | NodeKind::List, Some(_)) => Err(refusal("cannot have a value")),
        (NodeKind::Leaf | NodeKind::LeafList, None) => Err(refusal("needs a value")),
        (NodeKind::Leaf | NodeKind::LeafList, Some(value)) => {
            // What is saved, or names an entry, must be the member of a union that XML would give.
            let is_named_by_text = definition.is_config() || definition.is_key();
            let adopt = |ty: &Type| match (&ty.resolved().kind, &value) {
                (Kind::Union(_), value) if is_named_by_text && !value.has_prefixes() => {
                    ty.parse(&value.text(), &Context::text(schema, &module))
                }
                _ => ty.adopt(&value, schema, module),
            };
            builder.leaf(definition, value.as_str(), adopt, Marks::default())
        }
        (_, value) => {
            let text =
                format!("<any>{}</any>", value.as_ref().map(Value::text).unwrap_or_default());
            let element = Reader::new(&text)
                .and_then(|reader| Element::read_document(reader.tolerant()))
                .map_err(|error| refusal(&format!("must hold XML: {}", error.message)))?;
            builder.terminal(definition, Node::any(Any::from_element(element)), Marks::default())
        }
    }
}
