//! `create`, `merge`, `replace`, `insert`, `delete` and `remove`.

use std::sync::atomic::Ordering;

use wasil_data::xml::Reader;
use wasil_data::{Edit, Key, Node as Data, Operation, Parser, Position, RpcError, Step};
use wasil_yang::{Node, NodeKind};

use super::{INSERT_OPERATIONS, ORDERS};
use crate::error::{Error, Result};
use crate::parameters::{self, Parameters};
use crate::paths::{self, Level};
use crate::remote::Remote;
use crate::shell::Shell;
use crate::values;
use crate::words::Word;

pub(super) fn create(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    edit(&shell.remote, Operation::Create, None, parameters)
}

pub(super) fn merge(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    edit(&shell.remote, Operation::Merge, None, parameters)
}

pub(super) fn replace(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    edit(&shell.remote, Operation::Replace, None, parameters)
}

pub(super) fn delete(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    edit(&shell.remote, Operation::Delete, None, parameters)
}

pub(super) fn remove(shell: &mut Shell, parameters: Parameters) -> Result<()> {
    match edit(&shell.remote, Operation::Remove, None, parameters) {
        // An ancestor is missing, so the node is too.
        Err(Error::Refused(all)) if all.iter().all(|it| it.tag == "data-missing") => {
            shell.remote.output.ok()
        }
        outcome => outcome,
    }
}

pub(super) fn insert(shell: &mut Shell, mut parameters: Parameters) -> Result<()> {
    let operation = parameters.one_of("operation", INSERT_OPERATIONS)?;
    let order = parameters.one_of("order", ORDERS)?.unwrap_or("last");
    let anchor = parameters.named("edit-target").map(|word| word.value);
    let operation = operation.and_then(Operation::from_attribute).unwrap_or(Operation::Merge);
    edit(&shell.remote, operation, Some(Order { order, anchor }), parameters)
}

struct Order {
    order: &'static str,
    /// The entry to go before or after: its keys in brackets, or its one value.
    anchor: Option<String>,
}

impl Order {
    fn position(self, list: Node<'_>) -> Result<Position> {
        let key = |anchor: &str| -> Result<Option<Key>> {
            if anchor.starts_with('[') {
                return Level { node: list, keys: paths::keys(list, anchor)? }.key();
            }
            let key = list.keys().next().unwrap_or(list);
            Level { node: list, keys: vec![(key, values::parse(key, anchor)?)] }.key()
        };
        match (self.order, self.anchor.as_deref().map(key).transpose()?.flatten()) {
            ("first", None) => Ok(Position::First),
            ("last", None) => Ok(Position::Last),
            ("before", Some(key)) => Ok(Position::Before(key)),
            ("after", Some(key)) => Ok(Position::After(key)),
            _ => Err(Error::usage("edit-target= goes with order=before and order=after")),
        }
    }
}

fn edit(
    remote: &Remote,
    operation: Operation,
    order: Option<Order>,
    mut parameters: Parameters,
) -> Result<()> {
    let schema = remote.schema();
    let working_path = remote.working_path();
    let text = match working_path.is_root() {
        true => target(&mut parameters),
        false => target_after_cd(&mut parameters, operation),
    };
    let text = text.ok_or_else(|| match working_path.is_root() {
        true => Error::usage("the command needs a path, such as /system/hostname"),
        false => Error::usage(format!("the command needs a path; `.` is {}", working_path.text())),
    })?;
    let mut place = working_path
        .readings(&schema, &text)?
        .prefer(|node| node.kind().is_data() && node.is_config())
        .prefer(|node| parameters.are_all_below(node))
        .only()?;
    let node = place.node();
    if !node.kind().is_data() || !node.is_config() {
        return Err(Error::usage(format!("{} is not a node of the configuration", node.path())));
    }
    parameters.fill_keys(&mut place)?;
    if let Some(level) = place.levels.last_mut().filter(|it| it.keys.is_empty())
        && node.kind() == NodeKind::LeafList
    {
        let value =
            parameters::terminal(node, value_of(&mut parameters).as_ref())?.value().cloned();
        level.keys.extend(value.map(|value| (node, value)));
    }
    place.levels.last().map(Level::key).transpose()?;
    let path = place.path()?;

    let content = match node.kind() {
        NodeKind::Container | NodeKind::List if operation.writes() => {
            Some(branch(node, &path, parameters)?)
        }
        kind if kind == NodeKind::LeafList || operation.deletes() => {
            parameters.finish().map(|()| None)?
        }
        _ => {
            let content = parameters::terminal(node, value_of(&mut parameters).as_ref())?;
            parameters.finish().map(|()| Some(content))?
        }
    };
    let position = order.map(|order| order.position(node)).transpose()?;
    let edit = Edit::at(&schema, &path, operation, content, position).map_err(unsendable)?;
    // A deletion must not create the ancestors that it passes through.
    let default = if operation.deletes() { "none" } else { "merge" };
    remote.has_edited.store(true, Ordering::Relaxed);
    remote.call(&format!(
        "<edit-config><target><{}/></target><default-operation>{default}</default-operation>{}</edit-config>",
        remote.target(),
        edit.to_xml(&schema),
    ))?;
    remote.output.ok()
}

/// `PATH`, `target=PATH` or `PATH=VALUE`.
fn target(parameters: &mut Parameters) -> Option<String> {
    if let Some(word) =
        parameters.take(|it| it.name.as_ref().is_some_and(|name| name.starts_with('/')))
    {
        parameters.push(Word { name: None, ..word.clone() });
        return word.name;
    }
    let path = parameters
        .take(|word| word.name.is_none() && word.value.starts_with('/') && !word.is_quoted);
    path.map(|word| word.value).or_else(|| parameters.main("target"))
}

/// After `cd` the path comes first, as a value after it may start with a `/` too. Only a merge is
/// safe to aim at a node that was not named.
fn target_after_cd(parameters: &mut Parameters, operation: Operation) -> Option<String> {
    match parameters.first()?.name.as_deref() {
        None => parameters.bare().map(|word| word.value),
        Some(name) if name.starts_with('/') => target(parameters),
        Some(_) => (operation == Operation::Merge).then(|| ".".to_owned()),
    }
}

fn value_of(parameters: &mut Parameters) -> Option<Word> {
    parameters.named("value").or_else(|| parameters.bare())
}

/// A container's or an entry's children: from `value=` in XML or JSON, and from the other words.
fn branch(node: Node<'_>, path: &[Step], mut parameters: Parameters) -> Result<Data> {
    let has_own_value = node.children_named("value").next().is_some();
    let Some(document) = (!has_own_value).then(|| parameters.named("value")).flatten() else {
        return parameters.into_children(node, Data::new());
    };
    let text = parameters::text_of(&document)?;
    let parser = Parser::new(node.schema()).config_only().under(path);
    let is_json = text.trim_start().starts_with('{');
    let parsed = if is_json {
        parser.json(&text)
    } else {
        // The file may hold the node's own element, or only its children.
        Reader::new(&text).and_then(|mut reader| match reader.root()?.name == node.name() {
            true => parser.xml_content(&mut reader),
            false => parser.xml(&text),
        })
    };
    // What `sget-config > FILE` wrote starts at the root.
    let content = parsed.and_then(|it| it.or_first_error()).or_else(|error| {
        let parser = Parser::new(node.schema()).config_only();
        let whole = if is_json { parser.json(&text) } else { parser.xml(&text) };
        whole
            .and_then(|it| it.or_first_error())
            .ok()
            .and_then(|it| it.get(path).cloned())
            .ok_or(error)
    });
    parameters.into_children(node, content.map_err(unsendable)?)
}

fn unsendable(error: RpcError) -> Error {
    Error::usage(error.to_string())
}
