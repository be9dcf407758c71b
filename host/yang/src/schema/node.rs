//! Schema nodes, and the handle by which they are read.

use std::fmt;
use std::sync::Arc;

use thin_vec::ThinVec;

use super::rare::{DefaultCase, MaxElements, MinElements, Note, Rare};
use super::{Extension, Module, Must, Schema, Status, Unique, When};
use crate::value::{Type, Value};
use crate::{Keyword, ModuleId, NodeId, Source, Statement};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum NodeKind {
    Root,
    Container,
    List,
    Leaf,
    LeafList,
    Anydata,
    Anyxml,
    Choice,
    Case,
    Rpc,
    Action,
    /// Every rpc and action has an input and an output, written or not.
    Input,
    Output,
    Notification,
}

impl NodeKind {
    /// The YANG keyword.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Root => "root",
            Self::Container => "container",
            Self::List => "list",
            Self::Leaf => "leaf",
            Self::LeafList => "leaf-list",
            Self::Anydata => "anydata",
            Self::Anyxml => "anyxml",
            Self::Choice => "choice",
            Self::Case => "case",
            Self::Rpc => "rpc",
            Self::Action => "action",
            Self::Input => "input",
            Self::Output => "output",
            Self::Notification => "notification",
        }
    }

    /// Container, list, leaf, leaf-list, anydata or anyxml.
    pub fn is_data(self) -> bool {
        use NodeKind::*;
        matches!(self, Container | List | Leaf | LeafList | Anydata | Anyxml)
    }

    pub fn is_choice_or_case(self) -> bool {
        matches!(self, Self::Choice | Self::Case)
    }

    /// Rpc or action.
    pub fn is_operation(self) -> bool {
        matches!(self, Self::Rpc | Self::Action)
    }
}

impl fmt::Display for NodeKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.as_str())
    }
}

/// Its name and its parent are in the registry.
pub(crate) struct NodeData {
    pub id: NodeId,
    pub kind: NodeKind,
    pub module: ModuleId,
    pub data_parent: NodeId,
    pub order: u32,
    pub status: Status,
    pub config: bool,
    pub mandatory: bool,
    pub presence: bool,
    pub user_ordered: bool,
    pub key: bool,
    pub child_count: u32,
    /// The children. Then those that are seen through choices and cases, first in schema order and
    /// again sorted by name and module.
    pub below: ThinVec<NodeId>,
    pub ty: Option<Arc<Type>>,
    /// With `statement`, a [`KeptStatement`](crate::KeptStatement) less its padding.
    pub source: Option<Source>,
    pub statement: u32,
    pub rare: Rare,
}

const _: () = assert!(size_of::<NodeData>() <= 64);

impl NodeData {
    pub fn new(id: NodeId, kind: NodeKind, module: ModuleId) -> Self {
        Self {
            id,
            kind,
            module,
            data_parent: NodeId::ROOT,
            order: 0,
            status: Status::Current,
            config: true,
            mandatory: false,
            presence: false,
            user_ordered: false,
            key: false,
            child_count: 0,
            below: ThinVec::new(),
            ty: None,
            source: None,
            statement: 0,
            rare: Rare::default(),
        }
    }

    pub fn statement(&self) -> Option<Statement<'_>> {
        Some(Statement::new(self.source.as_ref()?, self.statement))
    }
}

/// A node of a [`Schema`]: two pointers, to be passed by value. Store its [`id`](Self::id).
#[derive(Clone, Copy)]
pub struct Node<'s> {
    schema: &'s Schema,
    data: &'s NodeData,
}

/// What the node is.
impl<'s> Node<'s> {
    #[inline]
    pub(super) fn new(schema: &'s Schema, data: &'s NodeData) -> Self {
        Self { schema, data }
    }

    pub fn schema(self) -> &'s Schema {
        self.schema
    }

    #[inline]
    pub fn id(self) -> NodeId {
        self.data.id
    }

    #[inline]
    pub fn kind(self) -> NodeKind {
        self.data.kind
    }

    #[inline]
    pub fn name(self) -> &'s str {
        self.schema.registry.nodes.name(self.id())
    }

    /// The module whose namespace it is in.
    pub fn module(self) -> &'s Module {
        self.schema.module(self.data.module)
    }

    #[inline]
    pub fn module_id(self) -> ModuleId {
        self.data.module
    }

    pub fn namespace(self) -> &'s str {
        &self.module().namespace
    }

    /// Its place in a pre-order walk of the whole schema, with a list's keys first. Unlike the id,
    /// the number differs from one schema to the next.
    #[inline]
    pub fn order(self) -> u32 {
        self.data.order
    }

    /// False for state, and for operations and notifications with all that is in them.
    #[inline]
    pub fn is_config(self) -> bool {
        self.data.config
    }

    /// Whether a leaf, choice, anydata or anyxml says `mandatory true`.
    pub fn is_mandatory(self) -> bool {
        self.data.mandatory
    }

    /// Whether it is a container with `presence`.
    pub fn is_presence(self) -> bool {
        self.data.presence
    }

    /// Whether a list or leaf-list says `ordered-by user`.
    pub fn is_user_ordered(self) -> bool {
        self.data.user_ordered
    }

    /// Whether it is a key of its list.
    pub fn is_key(self) -> bool {
        self.data.key
    }

    /// Its own status, or that of the `uses` or `augment` that brought it.
    pub fn status(self) -> Status {
        self.data.status
    }

    /// The type of a leaf or leaf-list.
    #[inline]
    pub fn ty(self) -> Option<&'s Type> {
        self.data.ty.as_deref()
    }

    /// The statement that defines it; `None` for the root and for an implicit case, input or output.
    pub fn statement(self) -> Option<Statement<'s>> {
        self.data.statement()
    }

    /// The `type` statement in force: its own, or a deviation's.
    pub fn type_statement(self) -> Option<Statement<'s>> {
        self.amended(Keyword::Type)
    }

    /// The top-level `augment` that put it directly under its parent.
    pub fn augment(self) -> Option<Statement<'s>> {
        self.notes(Keyword::Augment).next()
    }

    pub fn description(self) -> Option<&'s str> {
        self.documentation(Keyword::Description)
    }

    pub fn reference(self) -> Option<&'s str> {
        self.documentation(Keyword::Reference)
    }

    /// Its own units, or else its typedef's.
    pub fn units(self) -> Option<&'s str> {
        self.notes(Keyword::Units).last().map(Statement::text)
    }

    /// The `if-feature` expressions, all true, of the node and of what brought it.
    pub fn if_features(self) -> impl Iterator<Item = &'s str> {
        self.if_feature_statements().map(Statement::text)
    }

    pub(crate) fn if_feature_statements(self) -> impl Iterator<Item = Statement<'s>> {
        self.notes(Keyword::IfFeature)
    }

    /// The extension statements on it, on its refines and deviations, on the `uses` or `augment`
    /// that brought it, and on the typedefs of its type.
    pub fn extensions(self) -> &'s [Extension] {
        self.data.rare.all()
    }

    /// An extension statement, by the names of the defining module and of the extension.
    pub fn extension(self, module: &str, name: &str) -> Option<&'s Extension> {
        self.extensions().iter().find(|it| it.module_name == module && it.name() == name)
    }

    /// Whether Yuma's `ncx:hidden` keeps it out of documentation.
    pub fn is_hidden(self) -> bool {
        self.extension("yuma-ncx", "hidden").is_some()
    }

    fn documentation(self, keyword: Keyword) -> Option<&'s str> {
        self.amended(keyword).map(Statement::text)
    }

    fn amended(self, keyword: Keyword) -> Option<Statement<'s>> {
        self.notes(keyword).last().or_else(|| self.statement()?.find(keyword))
    }

    fn notes(self, keyword: Keyword) -> impl Iterator<Item = Statement<'s>> {
        let notes = self.data.rare.all().iter().map(|Note(note)| note.get());
        notes.filter(move |note| note.keyword() == keyword)
    }
}

/// What constrains it.
impl<'s> Node<'s> {
    /// A list's keys, in the order of its `key` statement.
    #[inline]
    pub fn key_ids(self) -> &'s [NodeId] {
        self.data.rare.all()
    }

    pub fn keys(self) -> impl ExactSizeIterator<Item = Self> + Clone {
        self.resolve(self.key_ids())
    }

    /// The defaults of a leaf (at most one) or leaf-list, its own or its typedef's. Keys and
    /// mandatory nodes have none.
    pub fn defaults(self) -> &'s [Value] {
        self.data.rare.all()
    }

    /// The default of a leaf.
    pub fn default(self) -> Option<&'s Value> {
        self.defaults().first()
    }

    /// The default case of a choice.
    pub fn default_case(self) -> Option<Self> {
        self.schema.get(self.data.rare.all::<DefaultCase>().first()?.0)
    }

    pub fn min_elements(self) -> u32 {
        self.data.rare.all().last().map_or(0, |&MinElements(min)| min)
    }

    /// `None` is unbounded.
    pub fn max_elements(self) -> Option<u32> {
        self.data.rare.all::<MaxElements>().last()?.0
    }

    pub fn musts(self) -> &'s [Must] {
        self.data.rare.all()
    }

    /// Its own `when` and those of the `uses` and `augment` that brought it. A choice and a case
    /// have theirs: see [`all_whens`](Self::all_whens).
    pub fn whens(self) -> &'s [When] {
        self.data.rare.all()
    }

    /// [`whens`](Self::whens), and those of the choices and cases between it and its data parent.
    pub fn all_whens(self) -> impl Iterator<Item = &'s When> {
        let around = self.ancestors().take_while(|node| node.kind().is_choice_or_case());
        std::iter::once(self).chain(around).flat_map(Self::whens)
    }

    pub fn uniques(self) -> &'s [Unique] {
        self.data.rare.all()
    }

    /// Whether it is a "mandatory node" as RFC 7950 section 3 defines it.
    pub fn is_mandatory_node(self) -> bool {
        match self.kind() {
            NodeKind::Container => {
                !self.is_presence() && self.children().any(Self::is_mandatory_node)
            }
            _ => self.is_mandatory() || self.min_elements() > 0,
        }
    }
}

/// Where it is.
impl<'s> Node<'s> {
    /// The parent in the schema tree, which may be a choice or a case. Only the root has none.
    pub fn parent(self) -> Option<Self> {
        (self.id() != NodeId::ROOT)
            .then(|| self.schema.node(self.schema.registry.nodes.parent(self.id())))
    }

    /// The nearest ancestor that is neither a choice nor a case. Only the root has none.
    pub fn data_parent(self) -> Option<Self> {
        (self.id() != NodeId::ROOT).then(|| self.schema.node(self.data.data_parent))
    }

    /// The parent, its parent and so on, ending with the root.
    pub fn ancestors(self) -> impl Iterator<Item = Self> {
        std::iter::successors(self.parent(), |node| node.parent())
    }

    /// Each `(choice, case)` between it and its data parent, innermost first.
    pub fn cases(self) -> impl Iterator<Item = (Self, Self)> {
        self.ancestors()
            .take_while(|node| node.kind().is_choice_or_case())
            .filter(|node| node.kind() == NodeKind::Case)
            .filter_map(|case| Some((case.parent()?, case)))
    }

    /// The children in the schema tree as declared, with choices, operations and notifications.
    /// Those of a choice are all cases.
    pub fn children(
        self,
    ) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone + use<'s> {
        self.resolve(self.below().0)
    }

    /// The children as seen through choices and cases, in schema order with keys first: data
    /// nodes, operations, notifications, input and output.
    pub fn visible_children(self) -> impl DoubleEndedIterator<Item = Self> + Clone + use<'s> {
        self.resolve(self.visible().0)
    }

    /// The [`visible_children`](Self::visible_children) that are data nodes. A choice and a case
    /// have them too.
    pub fn data_children(self) -> impl DoubleEndedIterator<Item = Self> + Clone + use<'s> {
        self.visible_children().filter(|child| child.kind().is_data())
    }

    /// Everything below it in the schema tree, in pre-order.
    pub fn descendants(self) -> impl Iterator<Item = Self> {
        let mut pending: Vec<Self> = self.children().rev().collect();
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.children().rev());
            Some(next)
        })
    }

    /// One of the [`visible_children`](Self::visible_children).
    pub fn child(self, module: ModuleId, name: &str) -> Option<Self> {
        self.children_named(name).find(|child| child.module_id() == module)
    }

    /// One of the [`visible_children`](Self::visible_children), by XML namespace.
    pub fn child_in_namespace(self, namespace: &str, name: &str) -> Option<Self> {
        self.children_named(name).find(|child| child.namespace() == namespace)
    }

    /// The [`visible_children`](Self::visible_children) of this name, in whatever module.
    pub fn children_named<'n>(self, name: &'n str) -> impl Iterator<Item = Self> + use<'s, 'n> {
        let sorted = self.visible().1;
        let first = sorted.partition_point(|&id| self.schema.registry.nodes.name(id) < name);
        self.resolve(&sorted[first..]).take_while(move |child| child.name() == name)
    }

    /// The input of an rpc or action.
    pub fn input(self) -> Option<Self> {
        self.children().next().filter(|child| child.kind() == NodeKind::Input)
    }

    /// The output of an rpc or action.
    pub fn output(self) -> Option<Self> {
        self.children().next_back().filter(|child| child.kind() == NodeKind::Output)
    }

    /// The descendant at a relative path: see [`Schema::find`].
    pub fn find(self, path: &str) -> Option<Self> {
        path.split('/').filter(|step| !step.is_empty()).try_fold(self, |node, step| {
            if let Some((module, name)) = step.split_once(':') {
                return node.child(self.schema.module_by_name(module)?.id, name);
            }
            node.child(node.module_id(), step).or_else(|| {
                let mut named = node.children_named(step);
                named.next().filter(|_| named.next().is_none())
            })
        })
    }

    /// Its path with no keys, choices or cases, and with module names as RFC 7951 places them.
    pub fn path(self) -> String {
        let mut steps: Vec<Self> =
            std::iter::successors(Some(self), |node| node.data_parent()).collect();
        steps.pop();
        let mut path = String::new();
        let mut module = ModuleId::NONE;
        for step in steps.iter().rev() {
            path.push('/');
            if step.module_id() != module {
                module = step.module_id();
                path.push_str(&step.module().name);
                path.push(':');
            }
            path.push_str(step.name());
        }
        if path.is_empty() { "/".to_owned() } else { path }
    }

    fn below(self) -> (&'s [NodeId], &'s [NodeId]) {
        self.data.below.split_at_checked(self.data.child_count as usize).unwrap_or_default()
    }

    fn visible(self) -> (&'s [NodeId], &'s [NodeId]) {
        let visible = self.below().1;
        visible.split_at(visible.len() / 2)
    }

    fn resolve(
        self,
        ids: &'s [NodeId],
    ) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone + use<'s> {
        ids.iter().map(move |&id| self.schema.node(id))
    }
}

impl PartialEq for Node<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id() == other.id()
    }
}

impl Eq for Node<'_> {}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", self.kind(), self.path())
    }
}
