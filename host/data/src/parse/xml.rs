use wasil_yang::NodeKind;
use wasil_yang::value::Context;

use super::attributes::Attributes;
use super::builder::Marks;
use super::lines::without_bare_carriage_returns;
use super::lookup::find_element;
use super::{Builder, Parsed, Parser};
use crate::edit::{Edit, Operation};
use crate::error::{ErrorTag, Result, RpcError};
use crate::model::Definition;
use crate::path::{Path, Step};
use crate::tree::{Any, Node, Tree};
use crate::xml::{Element, InScope, Limits, Reader, Start, is_unqualified, push_attribute};

/// Wider than a message's, so that whatever many requests have stored can be read back.
const DOCUMENT: Limits =
    Limits { depth: 512, attributes: 1 << 20, namespace_bytes: 2048, free_elements: usize::MAX };

impl<'a> Parser<'a> {
    /// Reads a document: data nodes side by side, or inside a `<config>` or `<data>` that may
    /// itself be inside an `<rpc-reply>`. An empty text is an empty tree.
    pub fn xml(&self, text: &str) -> Result<Parsed<Tree>> {
        Ok(self.document(text, Builder::new(*self, false))?.finish_tree())
    }

    /// Reads the children of the reader's open element, and closes it.
    pub fn xml_content(&self, reader: &mut Reader<'_>) -> Result<Parsed<Node>> {
        let mut builder = Builder::new(*self, false);
        children(&mut builder, reader)?;
        Ok(builder.finish_tree())
    }

    /// Like [`xml_content`](Self::xml_content), but each child is first shown to `screen`, which
    /// reads it to its end itself, or gives its start tag back, perhaps in another namespace.
    pub fn xml_screened<'r>(
        &self,
        reader: &mut Reader<'r>,
        screen: impl FnMut(Start<'r>, &mut Reader<'r>) -> Result<Option<Start<'r>>>,
    ) -> Result<Parsed<Node>> {
        let mut builder = Builder::new(*self, false);
        screened_children(&mut builder, reader, screen)?;
        Ok(builder.finish_tree())
    }

    /// Like [`xml`](Self::xml), for an edit.
    pub fn edit(&self, text: &str) -> Result<Parsed<Edit>> {
        Ok(self.document(text, Builder::new(self.config_only(), true))?.finish())
    }

    /// Reads the content of the reader's open `<config>` as an edit, and closes it. With
    /// [`Operation::Replace`] as the default, this also serves `copy-config`, and keeps the
    /// passwords that it finds masked.
    pub fn edit_content(&self, reader: &mut Reader<'_>) -> Result<Parsed<Edit>> {
        let mut builder = Builder::new(self.config_only(), true);
        children(&mut builder, reader)?;
        Ok(builder.finish())
    }

    /// Applies what [`Diff::to_xml`](crate::Diff::to_xml) wrote, as far as it fits.
    pub fn replay(&self, tree: &Tree, diff: &str) -> Result<Parsed<Tree>> {
        let edit = self.edit(diff)?;
        let (tree, errors) = edit.value.apply_continuing(
            crate::WithDefaults::Explicit,
            self.schema,
            tree,
            Operation::Merge,
        );
        let mut replayed = edit.map(|_| tree);
        replayed.errors.extend(errors);
        Ok(replayed)
    }

    /// Follows the content of the reader's open `<action>` or `<notification>` down to the action
    /// or notification that it names (RFC 7950 sections 7.15.2 and 7.16.2), and gives that one's
    /// path with its element open. Read that with [`under`](Self::under) and
    /// [`xml_content`](Self::xml_content), then [`skip_to`](Reader::skip_to) the depth you were at.
    pub fn descend(&self, reader: &mut Reader<'_>) -> Result<Path> {
        let mut path = Path::from(self.parent);
        loop {
            let parent = self.schema.node(path.id());
            let mut keys = Builder::new(self.under(&path), false);
            let next = loop {
                let Some(start) = reader.next_child()? else {
                    let message = "the request ends without naming an action or a notification";
                    let error = RpcError::missing_element("action").with_message(message);
                    return Err(error.at(self.schema, &path));
                };
                let found = find_element(parent, &start.namespace, start.name);
                match found.map_err(|error| error.at(self.schema, &path))? {
                    key if key.is_key() => child(&mut keys, reader, start).map(drop)?,
                    next => break next,
                }
            };
            let keys = keys.finish_tree().value;
            if let Some(key) = parent.keys().find(|key| keys.child(key.id()).is_none()) {
                return Err(RpcError::missing_element(key.name()).at(self.schema, &path));
            }
            if let Some(key) = keys.key(self.schema, parent.id()) {
                path.pop();
                path.push(Step::entry(parent.id(), key));
            }
            path.push(Step::new(next.id()));
            match next.kind() {
                NodeKind::Container | NodeKind::List => {}
                NodeKind::Action | NodeKind::Notification => return Ok(path),
                _ => return Err(RpcError::unknown_element(next.name()).at(self.schema, &path)),
            }
        }
    }

    fn document(&self, text: &str, mut builder: Builder<'a>) -> Result<Builder<'a>> {
        let text = without_bare_carriage_returns(text);
        let reader = Reader::with_limits(&text, DOCUMENT)?;
        let mut reader = if self.is_stored { reader.tolerant() } else { reader };
        loop {
            let mut ahead = reader.clone();
            match ahead.next_child() {
                Ok(Some(start)) if is_wrapper(builder.parent(), &start) => reader = ahead,
                _ => break,
            }
        }
        children(&mut builder, &mut reader)?;
        reader.finish()?;
        Ok(builder)
    }
}

fn is_wrapper(parent: Definition<'_>, start: &Start<'_>) -> bool {
    // Yuma's saved files, and the replies to `get-data`, use namespaces of their own.
    let is_envelope = is_unqualified(&start.namespace)
        || start.namespace.ends_with(":ietf-netconf-nmda")
        || start.namespace.starts_with("http://netconfcentral.org/ns/");
    matches!(start.name, "config" | "data" | "rpc-reply")
        && is_envelope
        && parent.child_in_namespace(&start.namespace, start.name).is_none()
}

/// Whether the reader cannot go on.
fn is_fatal(error: &RpcError) -> bool {
    matches!(error.tag, ErrorTag::MalformedMessage | ErrorTag::TooBig | ErrorTag::ResourceDenied)
}

fn children(builder: &mut Builder<'_>, reader: &mut Reader<'_>) -> Result<()> {
    screened_children(builder, reader, |start, _| Ok(Some(start)))
}

fn screened_children<'r>(
    builder: &mut Builder<'_>,
    reader: &mut Reader<'r>,
    mut screen: impl FnMut(Start<'r>, &mut Reader<'r>) -> Result<Option<Start<'r>>>,
) -> Result<()> {
    let depth = reader.depth();
    loop {
        let start = match reader.next_child() {
            Ok(Some(start)) => start,
            Ok(None) => return Ok(()),
            Err(error) if is_fatal(&error) => return Err(error),
            Err(error) => {
                let error = error.with_info("bad-element", builder.parent().name());
                builder.report(error, || Some(reader.line()));
                continue;
            }
        };
        let offset = start.offset;
        let screened = screen(start, reader);
        match screened.and_then(|start| start.map_or(Ok(true), |it| child(builder, reader, it))) {
            Ok(true) => continue,
            Ok(false) => {}
            Err(error) if is_fatal(&error) => return Err(error),
            Err(error) => builder.report(error, || Some(reader.line_at(offset))),
        }
        reader.skip_to(depth)?;
        if builder.parser.keep_unplaced {
            let element = reread(reader, offset)?;
            let mut text = String::new();
            // No namespace equals this one, so the element declares its own.
            element.write(&mut text, "\0");
            builder.unplace(&element.namespace, &element.name, &text);
        }
    }
}

/// Reads one element. False if it is left out for a fault that is reported already.
fn child<'r>(builder: &mut Builder<'_>, reader: &mut Reader<'r>, start: Start<'r>) -> Result<bool> {
    let definition =
        builder.admit(start.name, |parent| find_element(parent, &start.namespace, start.name))?;
    builder.parser.inspector.map_or(Ok(()), |inspect| inspect(definition.id()))?;
    if builder.is_deleting() && !definition.is_key() {
        return reader.skip().map(|()| true);
    }
    let (schema, module) = (builder.parser.schema, definition.module_id());
    let is_stored = builder.parser.is_stored;
    let mut marks = Marks::default();
    if !start.attributes.is_empty() {
        let scope = InScope { schema, module, namespaces: reader };
        let read = Attributes { scope, definition, start: &start, is_stored }.read(builder.is_edit);
        marks = read.map_err(|error| builder.at(definition, error))?;
    }
    marks.line = builder.parser.keep_lines.then(|| reader.line_at(start.offset));
    match definition.kind() {
        NodeKind::Leaf | NodeKind::LeafList => {
            let text = reader.text().map_err(|error| builder.at(definition, error))?;
            let scope = InScope { schema, module, namespaces: reader };
            let context = Context { is_stored, ..scope.context() };
            builder.leaf(definition, Some(&text), |ty| ty.parse(&text, &context), marks)?;
        }
        NodeKind::Anydata | NodeKind::Anyxml => {
            let content =
                Any::from_element(reader.element(Start { attributes: Vec::new(), ..start })?);
            builder.terminal(definition, Node::any(content), marks)?;
        }
        _ => {
            builder.open(definition, marks);
            children(builder, reader)?;
            return builder.close();
        }
    }
    Ok(true)
}

/// The element from `offset` to where the reader has just closed it.
fn reread(reader: &Reader<'_>, offset: usize) -> Result<Element> {
    let mut text = String::from("<scope");
    push_attribute(&mut text, "", "xmlns", reader.resolve(None).map_or("", |it| it));
    for (prefix, namespace) in reader.prefixes() {
        push_attribute(&mut text, "xmlns", prefix, namespace);
    }
    text.extend([
        ">",
        reader.source().get(offset..reader.offset()).unwrap_or_default(),
        "</scope>",
    ]);
    // The first reading has found whatever faults count.
    let mut reader = Reader::with_limits(&text, DOCUMENT)?.tolerant();
    reader.root()?;
    let start = reader.root()?;
    reader.element(start)
}
