use wasil_yang::{NodeId, Schema};

use super::tags::{ElementNesting, Tags};
use crate::meter;
use crate::tree::{Key, List, Node};
use crate::{Style, ns};

/// How much of a document is written between two reports to the meter, and what that counts as.
const BYTES_PER_PIECE: usize = 16 << 10;
const STEPS_PER_PIECE: usize = 512;

/// The children of the branch `node`, as XML.
pub fn to_string(schema: &Schema, node: &Node, style: Style) -> String {
    let mut out = String::new();
    Writer::new(node.clone(), style).write(schema, &mut out, usize::MAX);
    out
}

/// A file with `tree` inside `root`, which is NETCONF's `config` or `data`.
pub fn to_document(schema: &Schema, tree: &Node, root: &str, style: Style) -> String {
    let mut out = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    out.extend(["<", root, " xmlns=\"", ns::NETCONF, "\">\n"]);
    let style = Style { indent: style.indent.map(|levels| levels + 1), ..style };
    let mut writer = Writer::new(tree.clone(), style);
    loop {
        let enough = out.len() + BYTES_PER_PIECE;
        if writer.write(schema, &mut out, enough) || meter::spend(STEPS_PER_PIECE).is_err() {
            break;
        }
    }
    out.extend(["</", root, ">\n"]);
    out
}

/// Writes the children of a branch a piece at a time. Between pieces it holds only a snapshot, so
/// it can wait for a slow reader. Namespaces are declared as defaults, never by prefix.
pub struct Writer {
    style: Style,
    /// What is left to write, the next last.
    pending: Vec<(Task, ElementNesting)>,
}

enum Task {
    Children(Node),
    Child(NodeId, Node),
    /// The entries of a list that come after a key.
    Entries(NodeId, Node, Option<Key>),
    Close(NodeId),
}

impl Writer {
    pub fn new(node: Node, style: Style) -> Self {
        Self::at(node, style, ElementNesting::TOP)
    }

    pub(crate) fn at(node: Node, style: Style, place: ElementNesting) -> Self {
        Self { style, pending: vec![(Task::Children(node), place)] }
    }

    /// Appends to `out` until that is at least `enough` bytes long. True when all is written.
    pub fn write(&mut self, schema: &Schema, out: &mut String, enough: usize) -> bool {
        let mut tags = Tags { schema, style: self.style, out };
        while tags.out.len() < enough
            && let Some((task, place)) = self.pending.pop()
        {
            match task {
                Task::Children(node) => {
                    let children = node.children_in_order(schema).into_iter().rev();
                    self.pending.extend(children.map(|(id, child)| {
                        let task = match child.as_list() {
                            Some(_) => Task::Entries(id, child.clone(), None),
                            None => Task::Child(id, child.clone()),
                        };
                        (task, place)
                    }));
                }
                Task::Child(id, node) if is_flat(&node) => write_flat(&mut tags, id, &node, place),
                Task::Child(id, node) => {
                    let definition = schema.node(id);
                    tags.open(definition, &node, place, |_| {});
                    self.pending.push((Task::Close(id), place));
                    self.pending.push((Task::Children(node), place.inside(definition)));
                }
                Task::Entries(id, node, after) => {
                    let Some(list) = node.as_list() else { continue };
                    if let Some((key, entry)) = write_run(&mut tags, id, list, after, place, enough)
                    {
                        self.pending.push((Task::Entries(id, node, Some(key)), place));
                        self.pending.push((Task::Child(id, entry), place));
                    }
                }
                Task::Close(id) => tags.close(schema.node(id), place),
            }
        }
        self.pending.is_empty()
    }
}

/// Writes flat entries while there is room, and gives the first entry that it did not write.
fn write_run(
    tags: &mut Tags<'_>,
    id: NodeId,
    list: &List,
    after: Option<Key>,
    place: ElementNesting,
    enough: usize,
) -> Option<(Key, Node)> {
    for (key, entry) in list.iter_after(after.as_ref()) {
        if tags.out.len() >= enough || !is_flat(entry) {
            return Some((key.clone(), entry.clone()));
        }
        write_flat(tags, id, entry, place);
    }
    None
}

/// Whether a node has no list in it, so that the schema bounds its size.
fn is_flat(node: &Node) -> bool {
    node.as_list().is_none() && node.children().iter().all(|(_, child)| is_flat(child))
}

fn write_flat(tags: &mut Tags<'_>, id: NodeId, node: &Node, place: ElementNesting) {
    let definition = tags.schema.node(id);
    if !node.is_branch() {
        return tags.terminal(definition, node, place);
    }
    if node.is_empty() {
        return tags.empty(definition, node, place);
    }
    tags.open(definition, node, place, |_| {});
    let inside = place.inside(definition);
    for (id, child) in node.children_in_order(tags.schema) {
        write_flat(tags, id, child, inside);
    }
    tags.close(definition, place);
}
