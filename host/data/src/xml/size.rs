//! How long data is as XML, without writing it.

use wasil_yang::{NodeId, Schema};

use crate::tree::Node;

/// About how long `node`, which is an instance of `id` or a whole list, is in XML.
pub fn approximate_size(schema: &Schema, id: NodeId, node: &Node) -> usize {
    if let Some(list) = node.as_list() {
        return list.iter().map(|(_, entry)| approximate_size(schema, id, entry)).sum();
    }
    let text = node.value().map_or(0, |value| value.text().len());
    let anydata = node.as_any().map_or(0, |any| any.to_xml(schema, "").to_string().len());
    let children = node.children().iter().map(|(id, child)| approximate_size(schema, *id, child));
    "<></>".len() + 2 * schema.node(id).name().len() + text + anydata + children.sum::<usize>()
}
