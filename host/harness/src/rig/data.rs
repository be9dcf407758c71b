//! Between a step's paths and data, and trees.

use std::collections::BTreeMap;

use serde_json::Value;
use wasil_data::xml::Element;
use wasil_data::{Any, Cursor, Edit, Node, Operation, Parser, Path, Step, Style, Tree, flat, json};
use wasil_yang::{ModuleId, NodeKind, Schema};

use crate::failure::Failure;
use crate::step::Data;

/// Passwords are the test's own, and it may want to see them.
const STYLE: Style = Style::EXACT;

/// A wrong path is the test's fault, which no expectation should be met by.
pub(super) fn path(schema: &Schema, text: &str) -> Result<Path, Failure> {
    let absolute = if text.starts_with('/') { text.to_owned() } else { format!("/{text}") };
    Path::parse(schema, &absolute).map_err(|error| error.message.clone().into())
}

/// An edit of top-level nodes.
pub(super) fn edit(schema: &Schema, data: &Data) -> Result<Edit, Failure> {
    let parser = Parser::new(schema).config_only();
    match data {
        Data::Text(xml) => Ok(parser.edit(xml)?.strict()?),
        Data::Json(_) => children(parser, Some(data)).map(Edit::from),
    }
}

/// An edit that merges `data` at `path`.
pub(super) fn set(schema: &Schema, path: &Path, data: Option<Data>) -> Result<Edit, Failure> {
    let (Some(last), Some(parent)) = (path.last(), path.parent()) else {
        return edit(schema, &data.ok_or("expected JSON or XML")?);
    };
    let node = schema.node(last.id);
    let (parser, name) = (Parser::new(schema).config_only(), flat::name(node));
    let merge = |at: &Path, content: Option<Node>| match content {
        Some(content) if at.is_empty() => Ok(content.into()),
        content => Ok(Edit::at(schema, at, Operation::Merge, content, None)?),
    };
    let leaf = |text: String| {
        let item = flat::Item { depth: 0, name: name.clone(), value: Some(text.into()) };
        merge(&parent, Some(parser.under(&parent).flat([item]).strict()?))
    };
    match (node.kind(), &last.key, data) {
        (NodeKind::Container, _, data) | (NodeKind::List, Some(_), data) => {
            merge(path, Some(children(parser.under(path), data.as_ref())?))
        }
        (NodeKind::LeafList, Some(_), None) => merge(path, None),
        (.., Some(Data::Json(value))) => {
            let member = Data::Json(serde_json::json!({ name.as_str(): value }));
            merge(&parent, Some(children(parser.under(&parent), Some(&member))?))
        }
        (.., Some(Data::Text(text))) => leaf(text),
        (.., None) => leaf(String::new()),
    }
}

/// Data for a schema that is yet to be loaded.
pub(super) fn unparsed(data: Data) -> Result<Any, Failure> {
    Ok(match data {
        Data::Text(xml) => {
            // The text may start with an XML declaration, which the wrapping puts out of place.
            let wrapped = format!("<config>{xml}</config>");
            let reader = wasil_data::xml::Reader::new(&wrapped)?.tolerant();
            Any::from_element(Element::read_document(reader)?)
        }
        Data::Json(json) => Any::Json(json),
    })
}

fn children(parser: Parser<'_>, data: Option<&Data>) -> Result<Node, Failure> {
    let parsed = match data {
        None => return Ok(Node::new()),
        Some(Data::Text(xml)) => parser.xml(xml),
        Some(Data::Json(json)) => parser.json(&json.to_string()),
    };
    Ok(parsed?.strict()?)
}

/// The input of the rpc or action at `path`.
pub(super) fn input(schema: &Schema, path: &Path, data: Option<&Data>) -> Result<Node, Failure> {
    let input = schema.node(path.id()).input().filter(|_| path.is_complete(schema));
    let input = input.ok_or("this path does not name one rpc or action")?;
    children(Parser::new(schema).under(&path.join(Step::new(input.id()))), data)
}

/// The paths of the data nodes of `modules` whose parents are of other modules.
pub(super) fn outermost_nodes(schema: &Schema, modules: &[ModuleId]) -> Vec<Path> {
    let mut found = Vec::new();
    let mut pending: Vec<_> = schema.root().data_children().collect();
    while let Some(node) = pending.pop() {
        match modules.contains(&node.module_id()) {
            true => found.push(Path::of(node)),
            false => pending.extend(node.data_children()),
        }
    }
    found
}

/// What `tree` has at `path`, or null.
pub(super) fn result(schema: &Schema, tree: &Tree, path: &Path) -> Value {
    tree.get(path).map_or(Value::Null, |node| json::node_to_value(schema, path.id(), node, STYLE))
}

/// The path of the notification in a delivery's tree.
pub(super) fn notification_path(schema: &Schema, tree: &Tree) -> Option<Path> {
    let mut at = Cursor::new(tree.clone());
    while at.id().is_none_or(|id| schema.node(id).kind() != NodeKind::Notification) {
        let is_key = |child: &Cursor| child.id().is_some_and(|id| schema.node(id).is_key());
        let next = at.children(schema).find(|child| !is_key(child))?;
        at = next;
    }
    Some(at.path())
}

/// Every leaf by its path, and every empty branch, but for those at or below the paths `except`.
pub(super) fn leaves(
    wasil_instrumentation::Data { schema, tree }: &wasil_instrumentation::Data,
    except: &[String],
) -> Result<BTreeMap<String, Value>, Failure> {
    let except = except.iter().map(|text| path(schema, text)).collect::<Result<Vec<_>, _>>()?;
    let mut leaves = BTreeMap::new();
    let mut pending: Vec<_> = Cursor::new(tree.clone()).children(schema).collect();
    while let Some(at) = pending.pop() {
        let path = at.path();
        if at.node().children().is_empty() && !except.iter().any(|it| it.is_prefix_of(&path)) {
            leaves.insert(path.to_text(schema), result(schema, tree, &path));
        }
        pending.extend(at.children(schema));
    }
    Ok(leaves)
}
