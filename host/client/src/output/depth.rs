//! `depth=`. The shell cuts the reply itself, so it works with any server.

use wasil_data::xml::{Content, Element};
use wasil_data::{Node as Data, Parsed, View};
use wasil_yang::{Node, Schema};

/// Keeps the top levels of `parsed`, and returns `holder` with as many. An entry keeps its keys.
pub(crate) fn limit(
    schema: &Schema,
    holder: &Element,
    parsed: &mut Parsed<Data>,
    levels: usize,
) -> Element {
    parsed.value = View { max_depth: Some(levels), ..View::new(schema) }.all(&parsed.value);
    parsed.unplaced.retain(|part| part.parent.len() < levels);
    for part in &mut parsed.unplaced {
        if let Ok(mut element) = Element::parse(&part.xml) {
            cut(&mut element, None, levels - part.parent.len() - 1);
            part.xml = element.to_string();
        }
    }
    let mut holder = holder.clone();
    cut(&mut holder, Some(schema.root()), levels);
    holder
}

/// Keeps this many levels below an element. The content of anydata counts as its value.
fn cut(element: &mut Element, node: Option<Node<'_>>, levels: usize) {
    element.content.retain_mut(|content| {
        let Content::Element(child) = content else { return true };
        let node = node.and_then(|it| it.child_in_namespace(&child.namespace, &child.name));
        if levels > 0 && node.is_none_or(|it| it.data_children().next().is_some()) {
            cut(child, node, levels - 1);
        }
        levels > 0 || node.is_some_and(Node::is_key)
    });
}
