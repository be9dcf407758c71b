//! Assembles a tree or an edit from nodes given in document order.

use smallvec::SmallVec;
use wasil_yang::value::{Type, Value, ValueError};
use wasil_yang::{NodeId, NodeKind};

use super::{Lines, Parsed, Parser, Unplaced};
use crate::edit::{Edit, Item, Operation, Payload};
use crate::error::{ErrorTag, Result, RpcError};
use crate::model::{Definition, MASK, Model, is_password};
use crate::path::{Path, Step};
use crate::tree::{Annotation, Any, Key, List, Meta, Node, Position};
use crate::{MAX_ERRORS, Style, defaults, xml};

/// What a source says about a node, beside its content.
#[derive(Default)]
pub(super) struct Marks {
    pub operation: Option<Operation>,
    pub position: Option<Position>,
    pub is_default: bool,
    pub annotations: Vec<Annotation>,
    pub line: Option<usize>,
}

impl Marks {
    fn is_empty(&self) -> bool {
        let Self { operation, position, is_default, annotations, line } = self;
        matches!((operation, position, is_default, line), (None, None, false, None))
            && annotations.is_empty()
    }
}

pub(super) struct Builder<'a> {
    pub parser: Parser<'a>,
    /// Whether nodes may carry instructions, and so may also be named twice.
    pub is_edit: bool,
    current: Frame<'a>,
    ancestors: Vec<Frame<'a>>,
    errors: Vec<RpcError>,
    unplaced: Vec<Unplaced>,
}

/// A branch that is being read.
struct Frame<'a> {
    definition: Definition<'a>,
    marks: Marks,
    children: Vec<(NodeId, Node)>,
    items: Vec<Item>,
    /// The ids in `items`. Later instances of these go there too, to keep their order.
    instructed: SmallVec<[NodeId; 4]>,
    /// The children so far that choose a case.
    choosing: SmallVec<[NodeId; 4]>,
    has_bad_key: bool,
    lines: Option<Box<Lines>>,
    /// How many subtrees were unplaced before this one began.
    unplaced: usize,
}

impl<'a> Frame<'a> {
    fn new(definition: Definition<'a>, marks: Marks, unplaced: usize) -> Self {
        Self {
            definition,
            marks,
            children: Vec::with_capacity(8),
            items: Vec::new(),
            instructed: SmallVec::new(),
            choosing: SmallVec::new(),
            has_bad_key: false,
            lines: None,
            unplaced,
        }
    }

    fn child(&self, id: NodeId) -> Option<&Node> {
        self.children.iter().rfind(|(other, _)| *other == id).map(|(_, child)| child)
    }

    /// Whether `child` is a leaf outside any choice that has not been named yet.
    fn takes_plainly(&self, child: Definition<'_>) -> bool {
        child.kind() == NodeKind::Leaf
            && child.parent() == Some(self.definition)
            && self.instructed.is_empty()
            && self.child(child.id()).is_none()
    }

    /// None until all of its keys have been read.
    fn key(&self) -> Option<Key> {
        let keys = Some(self.definition.key_ids()).filter(|keys| !keys.is_empty())?;
        keys.iter().map(|&id| self.child(id)?.value().cloned()).collect()
    }
}

impl<'a> Builder<'a> {
    pub fn new(parser: Parser<'a>, is_edit: bool) -> Self {
        let parent = parser.schema.node(parser.parent.last().map_or(NodeId::ROOT, |step| step.id));
        Self {
            parser,
            is_edit,
            current: Frame::new(parent, Marks::default(), 0),
            ancestors: Vec::new(),
            errors: Vec::new(),
            unplaced: Vec::new(),
        }
    }

    pub fn finish(self) -> Parsed<Edit> {
        let Frame { children, items, lines, .. } = self.current;
        Parsed {
            value: Edit { content: Node::branch(children), items },
            errors: self.errors,
            unplaced: self.unplaced,
            lines: lines.map(|lines| *lines).unwrap_or_default(),
        }
    }

    pub fn finish_tree(self) -> Parsed<Node> {
        self.finish().map(|edit| edit.content)
    }

    /// The branch whose children are being read.
    pub fn parent(&self) -> Definition<'a> {
        self.current.definition
    }

    /// How many branches are open.
    pub fn depth(&self) -> usize {
        self.ancestors.len()
    }

    /// Whether the open branch is to be deleted, so that only its keys matter.
    pub fn is_deleting(&self) -> bool {
        self.current.marks.operation.is_some_and(Operation::deletes)
    }

    /// The child that `find` finds for `name` in the open branch, if it may be in this data.
    pub fn admit(
        &self,
        name: &str,
        find: impl FnOnce(Definition<'a>) -> Result<Definition<'a>>,
    ) -> Result<Definition<'a>> {
        // The search for a similar name is slow, and this error would not be shown.
        if self.errors.len() >= MAX_ERRORS {
            let local = name.split_once(':').map_or(name, |(_, local)| local);
            self.parent()
                .children_named(local)
                .next()
                .ok_or_else(|| RpcError::unknown_element(name))?;
        }
        let child = find(self.parent())?;
        let why = match child.kind() {
            kind if !kind.is_data() => format!("is not data: it is defined as {kind}"),
            _ if self.parser.config_only && !child.is_config() => {
                "is state (config false), and cannot be configured".to_owned()
            }
            _ => return Ok(child),
        };
        let message = format!("\"{}\" {why}", child.name());
        Err(self.at(child, RpcError::unknown_element(child.name()).with_message(message)))
    }

    pub fn open(&mut self, definition: Definition<'a>, marks: Marks) {
        let frame = Frame::new(definition, marks, self.unplaced.len());
        self.ancestors.push(std::mem::replace(&mut self.current, frame));
    }

    /// Ends the open branch. False if it is left out for a fault that is reported already.
    pub fn close(&mut self) -> Result<bool> {
        let Some(parent) = self.ancestors.pop() else { return Ok(true) };
        let frame = std::mem::replace(&mut self.current, parent);
        let (definition, unplaced) = (frame.definition, frame.unplaced);
        let outcome = match definition.keys().find(|key| frame.child(key.id()).is_none()) {
            Some(_) if frame.has_bad_key => Ok(false),
            Some(key) => {
                let message = format!("\"{}\" lacks its key \"{}\"", definition.name(), key.name());
                Err(self
                    .at(definition, RpcError::missing_element(key.name()).with_message(message)))
            }
            None => {
                let step = Step { id: definition.id(), key: frame.key() };
                let Frame { mut marks, children, items, lines, .. } = frame;
                let content = annotate(Node::branch(children), &mut marks);
                self.place(step, marks, Payload::Data(Edit { content, items }), lines)
                    .map(|()| true)
            }
        };
        if outcome != Ok(true) {
            // The caller hands back the whole branch, which includes its unplaced parts.
            self.unplaced.truncate(unplaced);
        }
        outcome
    }

    /// Adds a leaf or leaf-list entry. `text` is its value if that came as a string.
    pub fn leaf(
        &mut self,
        definition: Definition<'a>,
        text: Option<&str>,
        parse: impl FnOnce(&Type) -> Result<Value, ValueError>,
        marks: Marks,
    ) -> Result<()> {
        let is_deleted = marks.operation.is_some_and(Operation::deletes);
        let Some(ty) = definition.ty() else { return Ok(()) };
        if is_deleted && definition.kind() == NodeKind::Leaf && !definition.is_key() {
            return self.terminal(definition, Node::new(), marks);
        }
        if text == Some(MASK) && is_password(definition) {
            return self.masked(definition, marks);
        }
        let value = parse(ty).map_err(|error| {
            self.current.has_bad_key |= definition.is_key();
            // This is how a `crypt-hash` is given in clear.
            let is_secret = is_password(definition) || text.is_some_and(|it| it.contains("$0$"));
            let error = if is_secret { error.concealed() } else { error };
            let mut refusal = RpcError::invalid_value(error.to_string());
            refusal.app_tag = error.info.app_tag.as_deref().map(str::to_owned);
            self.at(definition, refusal.with_info("bad-element", definition.name()))
        })?;
        // Most of a large document is such leaves, for which none of the further rules apply.
        if marks.is_empty() && self.current.takes_plainly(definition) {
            self.current.children.push((definition.id(), value.into()));
            return Ok(());
        }
        self.terminal(definition, value.into(), marks)
    }

    fn masked(&mut self, definition: Definition<'a>, marks: Marks) -> Result<()> {
        let is_identifying = definition.is_key() || marks.operation.is_some_and(Operation::deletes);
        if self.is_edit && !is_identifying {
            self.place(Step::new(definition.id()), marks, Payload::Masked, None)
        } else if self.parser.config_only {
            let message = format!("{MASK} stands for a hidden password, and cannot be one");
            Err(self.at(definition, RpcError::invalid_value(message)))
        } else {
            self.terminal(definition, Node::leaf(MASK.into()), marks)
        }
    }

    /// Adds a leaf, leaf-list entry or anydata whose content is known to fit.
    pub fn terminal(
        &mut self,
        definition: Definition<'a>,
        node: Node,
        mut marks: Marks,
    ) -> Result<()> {
        let (schema, id) = (self.parser.schema, definition.id());
        if let (NodeKind::Anydata, Some(Any::Xml(content))) = (definition.kind(), node.as_any())
            && !content.text().trim().is_empty()
        {
            let message = format!("the anydata \"{}\" takes nodes, not text", definition.name());
            return Err(self.at(definition, RpcError::bad_element(definition.name(), message)));
        }
        if definition.is_key()
            && marks.operation.take().is_some_and(Operation::deletes)
            && !self.is_deleting()
        {
            let message = "a key cannot be deleted apart from its list entry";
            let error = RpcError::attribute(
                ErrorTag::BadAttribute,
                definition.name(),
                "operation",
                message,
            );
            self.current.has_bad_key = true;
            return Err(self.at(definition, error));
        }
        let is_entry = definition.kind() == NodeKind::LeafList;
        let step = Step { id, key: node.value().filter(|_| is_entry).cloned().map(Key::from) };
        if marks.is_default && self.parser.config_only {
            if node.value().is_some() && !defaults::equals_default(schema, id, &node) {
                let message = "the value is tagged as the default, but is not the default";
                return Err(self.at(definition, RpcError::invalid_value(message)));
            }
            return match self.is_edit {
                true => self.place(step, marks, Payload::Default(node), None),
                false => Ok(()),
            };
        }
        let node = annotate(node, &mut marks);
        self.place(step, marks, Payload::Data(node.into()), None)
    }

    /// Adds a whole child of an existing tree, unread.
    pub fn share(&mut self, id: NodeId, node: Node) -> Result<()> {
        self.choose(id)?;
        self.current.children.push((id, node));
        Ok(())
    }

    fn place(
        &mut self,
        mut step: Step,
        marks: Marks,
        payload: Payload,
        lines: Option<Box<Lines>>,
    ) -> Result<()> {
        let (schema, id) = (self.parser.schema, step.id);
        let is_cased = schema.node(id).cases().next().is_some();
        if is_cased && chooses_case(schema, &step, marks.operation, &payload) {
            self.choose(id)?;
        }
        if schema.is_keyless(id) {
            let list = self.current.child(id).and_then(Node::as_list);
            step.key = Some(list.map_or(Key::position(1), List::next_position));
        }
        if let Some(line) = marks.line {
            let own = Lines { line: Some(line), children: lines.unwrap_or_default().children };
            self.current.lines.get_or_insert_default().children.entry(step.clone()).or_insert(own);
        }
        let Marks { operation, position, .. } = marks;
        let is_plain =
            operation.is_none() && position.is_none() && !self.current.instructed.contains(&id);
        let payload = match payload {
            Payload::Data(edit) if is_plain && edit.items.is_empty() => {
                match self.add_plain(&step, edit.content) {
                    Ok(()) => return Ok(()),
                    Err(again) if self.is_edit && (again.is_branch() || step.key.is_some()) => {
                        Payload::Data(again.into())
                    }
                    Err(_) => {
                        let name = schema.name_of(id);
                        let error =
                            RpcError::bad_element(name, format!("\"{name}\" is given twice"));
                        return Err(error.at(schema, &self.path().join(step)));
                    }
                }
            }
            payload => payload,
        };
        if !self.current.instructed.contains(&id) {
            self.current.instructed.push(id);
        }
        self.current.items.push(Item { step, operation, position, payload });
        Ok(())
    }

    /// Gives the node back if its place is taken.
    fn add_plain(&mut self, step: &Step, node: Node) -> Result<(), Node> {
        let schema = self.parser.schema;
        let children = &mut self.current.children;
        let present = children.iter_mut().rfind(|(id, _)| *id == step.id);
        match (present.map(|(_, child)| child.as_list_mut()), &step.key) {
            (_, None) if node.is_void(schema, step) => {}
            (None, None) => children.push((step.id, node)),
            (None, Some(key)) => {
                let mut list = List::new(schema, step.id);
                list.insert(key.clone(), node);
                children.push((step.id, Node::list(list)));
            }
            (Some(Some(list)), Some(_))
                if !node.is_branch() && !schema.node(step.id).is_config() =>
            {
                list.push_value(node);
            }
            (Some(Some(list)), Some(key)) => {
                // Repeats are rare, so undoing one is cheaper than looking first.
                let first = list.insert(key.clone(), node);
                if let Some(again) = first.and_then(|first| list.insert(key.clone(), first)) {
                    return Err(again);
                }
            }
            (Some(_), _) => return Err(node),
        }
        Ok(())
    }

    /// RFC 7950 section 8.3.1.
    fn choose(&mut self, id: NodeId) -> Result<()> {
        let schema = self.parser.schema;
        if self.current.choosing.contains(&id) {
            return Ok(());
        }
        if let Some(&rival) = self.current.choosing.iter().find(|&&it| schema.excludes(id, it)) {
            let (name, rival) = (schema.name_of(id), schema.name_of(rival));
            let message =
                format!("\"{name}\" and \"{rival}\" are in different cases of one choice");
            return Err(self.at(schema.node(id), RpcError::bad_element(name, message)));
        }
        self.current.choosing.push(id);
        Ok(())
    }

    /// The path of the open branch, with the keys that have been read.
    fn path(&self) -> Path {
        let open = self.ancestors.iter().chain([&self.current]).skip(1);
        let steps = open.map(|frame| Step { id: frame.definition.id(), key: frame.key() });
        self.parser.parent.iter().cloned().chain(steps).collect()
    }

    /// Names a child of the open branch in `error`.
    pub fn at(&self, child: Definition<'_>, error: RpcError) -> RpcError {
        match self.errors.len() < MAX_ERRORS {
            true => error.at(self.parser.schema, &self.path().join(Step::new(child.id()))),
            false => error,
        }
    }

    /// Notes an error. One without a path is about the open branch.
    pub fn report(&mut self, mut error: RpcError, line: impl FnOnce() -> Option<usize>) {
        if self.errors.len() < MAX_ERRORS {
            if error.path.is_none() {
                error = error.at(self.parser.schema, &self.path());
            }
            error.line = line();
            self.errors.push(error);
        }
    }

    /// Hands back a child of the open branch, given as XML that stands alone.
    pub fn unplace(&mut self, namespace: &str, name: &str, element: &str) {
        let (schema, parent) = (self.parser.schema, self.path());
        let mut xml = String::new();
        let mut tags = xml::Tags { schema, style: Style::EXACT, out: &mut xml };
        for step in parent.iter() {
            let stub = Node::stub(schema, step);
            tags.open(schema.node(step.id), &stub, xml::ElementNesting::TOP, |_| {});
            tags.out.push_str(&xml::to_string(schema, &stub, Style::EXACT));
        }
        tags.out.push_str(element);
        parent
            .iter()
            .rev()
            .for_each(|step| tags.close(schema.node(step.id), xml::ElementNesting::TOP));
        self.unplaced.push(Unplaced {
            parent,
            namespace: namespace.into(),
            name: name.into(),
            xml,
        });
    }
}

fn annotate(node: Node, marks: &mut Marks) -> Node {
    if marks.annotations.is_empty() && !marks.is_default {
        return node;
    }
    let mut annotations = std::mem::take(&mut marks.annotations);
    annotations.sort_by(|a, b| (a.module, &a.name).cmp(&(b.module, &b.name)));
    let is_default = marks.is_default && node.value().is_some();
    node.with_meta(Some(Meta { is_default, annotations }))
}

/// Whether a node in a case brings that case about: not so if it only deletes.
fn chooses_case(
    schema: &wasil_yang::Schema,
    step: &Step,
    operation: Option<Operation>,
    payload: &Payload,
) -> bool {
    match payload {
        _ if operation.is_some_and(Operation::deletes) => false,
        Payload::Data(edit) if schema.is_structural(step.id) => {
            let chooses = |it: &Item| chooses_case(schema, &it.step, it.operation, &it.payload);
            !edit.content.is_empty() || edit.items.iter().any(chooses)
        }
        Payload::Default(_) => false,
        Payload::Data(_) | Payload::Masked => true,
    }
}
