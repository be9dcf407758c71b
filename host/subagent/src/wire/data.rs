//! YANG data in messages: nodes as anydata, and places as a schema path with keys.

use wasil_data::xml::{self, Element, Reader};
use wasil_data::{Key, Node, Parser, Path, Result, RpcError, Step, Style, excerpt};
use wasil_yang::value::{Context, Encoding, Value};
use wasil_yang::{NodeId, NodeKind, Schema};

use super::{Field, Xml};

pub type Definition<'s> = wasil_yang::Node<'s>;

/// The children of a branch.
pub fn children(schema: &Schema, node: &Node) -> String {
    xml::to_string(schema, node, Style::EXACT)
}

/// The node at `step` itself.
pub fn whole(schema: &Schema, step: &Step, node: &Node) -> String {
    let mut parent = Node::new();
    parent.put(schema, step, node.clone());
    children(schema, &parent)
}

/// Leaves, and entries of leaf-lists, side by side.
pub fn leaves<'v>(schema: &Schema, all: impl IntoIterator<Item = (NodeId, &'v Value)>) -> String {
    let leaf = |(id, value): (NodeId, &Value)| match schema.node(id).kind() {
        NodeKind::List => format!(r#"<position xmlns="{}">{value}</position>"#, super::WASIL),
        _ => children(schema, &Node::branch([(id, value.clone().into())])),
    };
    all.into_iter().map(leaf).collect()
}

/// What tells the entries of `node` apart: its keys, a leaf-list's value, or a keyless list's position.
pub fn key_nodes(node: Definition<'_>) -> Vec<NodeId> {
    match (node.kind(), node.key_ids()) {
        (NodeKind::List | NodeKind::LeafList, []) => vec![node.id()],
        (_, keys) => keys.to_vec(),
    }
}

/// The keys of every entry on `path`, from the top down.
pub fn keys<'p>(schema: &Schema, path: &'p [Step]) -> impl Iterator<Item = (NodeId, &'p Value)> {
    let entries = path.iter().filter_map(|step| Some((step.id, step.key.as_ref()?)));
    entries.flat_map(|(id, key)| key_nodes(schema.node(id)).into_iter().zip(key.iter()))
}

/// `<path>` and `<keys>`.
pub fn write_place(xml: &mut Xml, schema: &Schema, path: &Path) {
    xml.leaf("path", schema.node(path.id()).path());
    let keys = leaves(schema, keys(schema, path));
    if !keys.is_empty() {
        xml.data("keys", &keys);
    }
}

/// The `<path>` of `field`, whose entries have either predicates or `<keys>`. Only the last step
/// may be left without its keys.
pub fn read_place(field: &Field, schema: &Schema) -> Result<Path> {
    let (path, rest) = read_place_and_rest(field, schema, true)?;
    match rest.first() {
        Some(extra) => Err(RpcError::unknown_element(&extra.name)),
        None => Ok(path),
    }
}

/// Also gives the keys that were not used, which unless `to_the_end` include the last step's.
pub fn read_place_and_rest(
    field: &Field,
    schema: &Schema,
    to_the_end: bool,
) -> Result<(Path, Vec<Element>)> {
    let bare = Path::parse(schema, field.need("path")?.token())?;
    let mut given = elements(field.get("keys"))?.into_iter().peekable();
    let mut path = Path::root();
    for step in bare.iter() {
        let ids = key_nodes(schema.node(step.id));
        let is_left_open = step.id == bare.id() && (!to_the_end || given.peek().is_none());
        if step.key.is_some() || ids.is_empty() || is_left_open {
            path.push(step.clone());
            continue;
        }
        let values = ids.into_iter().map(|id| schema.node(id)).map(|key| {
            value(key, &given.next().ok_or_else(|| RpcError::missing_element(key.name()))?)
        });
        path.push(Step::entry(step.id, values.collect::<Result<Key>>()?));
    }
    Ok((path, given.collect()))
}

/// The elements in some anydata that holds only leaves.
pub fn elements(anydata: Option<&Field>) -> Result<Vec<Element>> {
    match anydata.filter(|field| !field.text.is_empty()) {
        Some(field) => Ok(Element::parse(&field.text)?.children().cloned().collect()),
        None => Ok(Vec::new()),
    }
}

/// The child leaf of `parent` that `element` is, and its value.
pub fn child_value(parent: Definition<'_>, element: &Element) -> Result<(NodeId, Value)> {
    let leaf = parent.child_in_namespace(&element.namespace, &element.name);
    let leaf = leaf.ok_or_else(|| RpcError::unknown_element(&element.name))?;
    Ok((leaf.id(), value(leaf, element)?))
}

pub fn value(leaf: Definition<'_>, element: &Element) -> Result<Value> {
    let (schema, text) = (leaf.schema(), element.text());
    let Some(ty) = leaf.ty() else {
        let position = text.trim().parse().map(Value::Uint64);
        return position
            .map_err(|_| RpcError::invalid_value(format!("{:?} is no position", excerpt(&text))));
    };
    let prefixes =
        |prefix: Option<&str>| Some(schema.module_by_namespace(element.resolve(prefix)?)?.id);
    let value = ty.parse(&text, &Context::new(schema, &prefixes, Encoding::Xml));
    value
        .map_err(|error| RpcError::invalid_value(format!("{}: {}", leaf.name(), error.concealed())))
}

/// Some anydata as the children of the node at `parent`.
pub fn read_children(anydata: Option<&Field>, schema: &Schema, parent: &[Step]) -> Result<Node> {
    let Some(field) = anydata.filter(|field| !field.text.is_empty()) else {
        return Ok(Node::new());
    };
    let mut reader = Reader::new(&field.text)?;
    reader.root()?;
    Parser::new(schema).under(parent).xml_content(&mut reader)?.or_first_error()
}

/// The instances of the node at `path` that some anydata holds.
pub fn read_instances(anydata: Option<&Field>, schema: &Schema, path: &Path) -> Result<Vec<Node>> {
    let parent = read_children(anydata, schema, &path.parent().unwrap_or_default())?;
    if let Some((other, _)) = parent.children().iter().find(|(id, _)| *id != path.id()) {
        return Err(RpcError::unknown_element(schema.node(*other).name()));
    }
    let instances = parent.child(path.id()).into_iter().flat_map(|node| node.instances(path.id()));
    Ok(instances.map(|(_, node)| node.clone()).collect())
}
