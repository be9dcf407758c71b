//! Reads drafts into the schema's nodes, and checks what a node and its children can tell.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use thin_vec::ThinVec;

use super::Compiler;
use super::definitions::status;
use super::draft::{Draft, Trail};
use super::expand::name_clash;
use super::types::Typed;
use crate::schema::{DefaultCase, MaxElements, MinElements, NodeData, Note};
use crate::{
    Diagnostic, Keyword, ModuleId, Must, Node, NodeId, NodeKind, Schema, Severity, Statement,
    Status, When,
};

/// What the drafts are the tree of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tree {
    Data,
    /// A grouping or a structure, which is checked although it is nowhere in the data tree.
    Detached,
}

/// A leaf or leaf-list with work left that needs the whole tree: a leafref or a default.
pub(super) struct Leaf<'a> {
    pub id: NodeId,
    pub typed: Rc<Typed<'a>>,
    pub type_statement: Statement<'a>,
    pub defaults: ThinVec<Statement<'a>>,
    /// Whether the default is a typedef's.
    pub inherits_default: bool,
    pub trail: Trail,
}

/// What a node takes from its ancestors.
#[derive(Clone, Copy)]
struct InheritedFromAncestors {
    parent: NodeId,
    parent_kind: NodeKind,
    parent_module: ModuleId,
    data_parent: NodeId,
    config: bool,
    is_in_message: bool,
    is_in_keyless_list: bool,
}

pub(super) struct Assembler<'c, 'a> {
    pub compiler: &'c mut Compiler<'a>,
    pub schema: &'c mut Schema,
    pub tree: Tree,
    /// The nodes that are written but left out. The registry also has those of earlier schemas.
    pub disabled: FxHashSet<NodeId>,
    leaves: Vec<Leaf<'a>>,
    /// By node id.
    trails: Vec<Trail>,
}

impl<'a> Compiler<'a> {
    /// Moves the drafts into `schema`.
    pub(super) fn assemble(&mut self, schema: &mut Schema, tree: Tree) -> Vec<Leaf<'a>> {
        schema.registry.nodes = std::mem::take(&mut self.drafts.ids);
        let count = schema.registry.nodes.len();
        schema.nodes.resize_with(count, || None);
        let top_level = std::mem::take(&mut self.drafts.top_level);
        let inherited = InheritedFromAncestors {
            parent: NodeId::ROOT,
            parent_kind: NodeKind::Root,
            parent_module: ModuleId::NONE,
            data_parent: NodeId::ROOT,
            config: true,
            is_in_message: false,
            is_in_keyless_list: false,
        };
        let trails = vec![None; count];
        let mut assembler = Assembler {
            compiler: self,
            schema,
            tree,
            disabled: FxHashSet::default(),
            leaves: Vec::new(),
            trails,
        };
        assembler.children(top_level, inherited);
        assembler.index_children(NodeId::ROOT);
        let mut leaves = assembler.leaves;
        // RFC 7950 section 7.8.2: the default of a key is ignored.
        for key in leaves.iter_mut().filter(|leaf| schema.node(leaf.id).is_key()) {
            key.defaults.retain(|_| !key.inherits_default);
        }
        number(schema);
        self.drafts = Default::default();
        leaves
    }

    fn report_name_clash(
        &mut self,
        severity: Severity,
        first: Node<'_>,
        second: Node<'_>,
        trail: Trail,
    ) {
        if let (Some(first), Some(second)) = (first.statement(), second.statement())
            && self.report.has_room(severity)
            && (severity == Severity::Error || self.linked.unit_of(second).is_requested)
        {
            let fault = Diagnostic { severity, ..name_clash(first) }.at(second);
            self.report.add(self.trails.explain(trail, fault));
        }
    }
}

impl<'a> Assembler<'_, 'a> {
    fn children(&mut self, mut children: ThinVec<NodeId>, inherited: InheritedFromAncestors) {
        children.retain(|&child| {
            let is_in_schema = self.node(child, inherited);
            self.disabled.extend((!is_in_schema).then_some(child));
            is_in_schema
        });
        if let Some(parent) = self.schema.data_mut(inherited.parent) {
            (parent.child_count, parent.below) = (children.len() as u32, children);
        }
    }

    /// Returns whether the node is in the schema.
    fn node(&mut self, id: NodeId, inherited: InheritedFromAncestors) -> bool {
        let Some(mut draft) = self.compiler.drafts.take(id).filter(|it| !it.is_disabled) else {
            return false;
        };
        self.trails[id.index()] = draft.trail;
        self.check_nesting(&draft, inherited);
        let data = self.read(id, &draft, inherited);
        let kind = draft.kind;
        let inner = InheritedFromAncestors {
            parent: id,
            parent_kind: kind,
            parent_module: draft.module,
            data_parent: if kind.is_choice_or_case() { inherited.data_parent } else { id },
            config: data.config,
            is_in_message: inherited.is_in_message || is_message(kind),
            is_in_keyless_list: inherited.is_in_keyless_list
                || (kind == NodeKind::List && draft.find(Keyword::Key).is_none()),
        };
        self.schema.nodes[id.index()] = Some(data);
        self.check_elements(id, &draft);
        let is_shorthand = draft.is_implicit && !draft.children.is_empty();
        self.children(std::mem::take(&mut draft.children), inner);
        match kind {
            NodeKind::List => self.list(id, &draft),
            NodeKind::Choice => self.default_case(id, &draft),
            // A shorthand case goes with its node.
            NodeKind::Case if is_shorthand && self.schema.node(id).children().len() == 0 => {
                self.schema.nodes[id.index()] = None;
                return false;
            }
            _ => {}
        }
        self.index_children(id);
        if inherited.parent != NodeId::ROOT && inherited.parent_module != draft.module {
            self.check_foreign(id, &draft);
        }
        true
    }

    fn read(
        &mut self,
        id: NodeId,
        draft: &Draft<'a>,
        inherited: InheritedFromAncestors,
    ) -> Box<NodeData> {
        let mut data = Box::new(NodeData {
            data_parent: inherited.data_parent,
            status: draft.all(Keyword::Status).map(status).max().unwrap_or(Status::Current),
            config: self.config(draft, inherited),
            mandatory: draft.says(Keyword::Mandatory, "true"),
            presence: draft.find(Keyword::Presence).is_some(),
            user_ordered: draft.says(Keyword::OrderedBy, "user"),
            source: (!draft.is_implicit).then(|| draft.statement.source().clone()),
            statement: draft.statement.index(),
            ..NodeData::new(id, draft.kind, draft.module)
        });
        if let Some(ty) = draft.find(Keyword::Type) {
            self.leaf(&mut data, draft, ty);
        }
        for &property in &draft.properties {
            if matches!(property.keyword(), Keyword::Must | Keyword::When) {
                self.compiler.along(draft.trail, |compiler| compiler.xpath(property));
            }
            self.property(&mut data, property);
        }
        data
    }

    fn property(&mut self, data: &mut NodeData, property: Statement<'a>) -> Option<()> {
        let compiler = &mut *self.compiler;
        let is_own = property.parent() == data.statement();
        match property.keyword() {
            Keyword::MinElements => data.rare.push(MinElements(property.text().parse().ok()?)),
            Keyword::MaxElements => data.rare.push(MaxElements(property.text().parse().ok())),
            Keyword::Must => {
                let (xpath, module) =
                    (compiler.xpath(property)?, compiler.linked.unit_of(property).id);
                data.rare.push(Must { xpath, module, statement: property.keep() });
            }
            Keyword::When => {
                let context =
                    if is_own && data.kind.is_data() { data.id } else { data.data_parent };
                let xpath = compiler.xpath(property)?;
                data.rare.push(When { xpath, context, statement: property.keep() });
            }
            Keyword::Prefixed => data.rare.push(compiler.extension(property)?),
            Keyword::Type if is_own => {}
            Keyword::Augment
            | Keyword::Description
            | Keyword::IfFeature
            | Keyword::Reference
            | Keyword::Type
            | Keyword::Units => {
                data.rare.push(Note(property.keep()));
            }
            _ => {}
        }
        Some(())
    }

    fn config(&mut self, draft: &Draft<'a>, inherited: InheritedFromAncestors) -> bool {
        if inherited.is_in_message || is_message(draft.kind) {
            return false;
        }
        let Some(config) = draft.find(Keyword::Config) else { return inherited.config };
        if config.text() == "true" && !inherited.config {
            self.compiler.error(config, draft.trail, "configuration cannot be inside state data");
        }
        inherited.config && config.text() != "false"
    }

    fn leaf(&mut self, data: &mut NodeData, draft: &Draft<'a>, type_statement: Statement<'a>) {
        let Some(typed) = self.compiler.compile_type(type_statement) else { return };
        let marks = draft.all(Keyword::Prefixed).chain(typed.extensions.iter().copied());
        data.ty = Some(self.compiler.with_yuma_syntax(&typed.ty, marks));
        if self.compiler.afford_copies(type_statement, typed.extensions.len()) {
            for &from_typedef in typed.units.iter().chain(&typed.extensions) {
                self.property(data, from_typedef);
            }
        }
        let mut defaults: ThinVec<_> = draft.all(Keyword::Default).collect();
        let is_required =
            data.mandatory || draft.find(Keyword::MinElements).is_some_and(|it| it.text() != "0");
        if let Some(&default) = defaults.first().filter(|_| is_required) {
            let message =
                format!("`{}` must be present, so it cannot have a default", draft.name());
            self.compiler.error(default, draft.trail, message);
        }
        let may_inherit = draft.kind == NodeKind::Leaf || draft.statement.source().is_yang_1_1();
        let inherits_default = defaults.is_empty() && !is_required && may_inherit;
        if inherits_default {
            defaults.extend(typed.default);
        }
        if !defaults.is_empty() || typed.leafref_modules.is_some() {
            defaults.shrink_to_fit();
            let (id, trail) = (data.id, draft.trail);
            self.leaves.push(Leaf { id, typed, type_statement, defaults, inherits_default, trail });
        }
    }

    fn check_elements(&mut self, id: NodeId, draft: &Draft<'a>) {
        let node = self.schema.node(id);
        let min = node.min_elements();
        if let Some(max) = node.max_elements().filter(|&max| min > max) {
            let message = format!("`min-elements` {min} is above `max-elements` {max}");
            self.compiler.error(draft.statement, draft.trail, message);
        }
    }

    /// RFC 7950 sections 7.15 and 7.16.
    fn check_nesting(&mut self, draft: &Draft<'a>, inherited: InheritedFromAncestors) {
        let kind = draft.kind;
        let is_top_level = inherited.parent == NodeId::ROOT;
        let problem = match kind {
            NodeKind::Action if is_top_level && self.tree == Tree::Data => "at the top level",
            NodeKind::Action | NodeKind::Notification if inherited.is_in_message => {
                "inside an operation or a notification"
            }
            NodeKind::Action | NodeKind::Notification if inherited.is_in_keyless_list => {
                "inside a list that has no key"
            }
            NodeKind::Action | NodeKind::Notification
                if inherited.parent_kind == NodeKind::Case =>
            {
                "directly in a case"
            }
            _ => return,
        };
        let message = format!("{kind} `{}` cannot be {problem}", draft.name());
        self.compiler.error(draft.statement, draft.trail, message);
    }

    /// RFC 7950 section 7.17: an augment must not break the clients of the module that it adds to.
    fn check_foreign(&mut self, id: NodeId, draft: &Draft<'a>) {
        let node = self.schema.node(id);
        let may_be_conditional = node.module().is_yang_1_1();
        let is_conditional = may_be_conditional && !node.whens().is_empty();
        if !node.is_mandatory_node() || is_conditional || self.tree != Tree::Data {
            return;
        }
        let message = format!(
            "an augment cannot add the mandatory node `{}` to another module",
            draft.name()
        );
        if node.is_config() {
            let help = "in YANG 1.1 it can, if the `augment` has a `when`";
            self.compiler.fault(
                draft.statement,
                draft.trail,
                Diagnostic::error(message).help(help),
            );
        } else if !may_be_conditional {
            let help = "in YANG 1.1 it can, since the node is not configuration";
            self.compiler.warn(
                draft.statement,
                draft.trail,
                Diagnostic::warning(message).help(help),
            );
        }
    }

    /// RFC 7950 section 7.9.3.
    fn default_case(&mut self, id: NodeId, draft: &Draft<'a>) {
        let Some(default) = draft.find(Keyword::Default) else { return };
        let choice = self.schema.node(id);
        let (prefix, name) = crate::syntax::split_prefix(default.text());
        let case = choice.children().find(|case| case.name() == name);
        let written = self.schema.registry.nodes.find(id, draft.module, name);
        let fault = match case.map(|case| case.children().find(|it| it.is_mandatory_node())) {
            _ if choice.is_mandatory() => {
                Diagnostic::error("a mandatory choice cannot have a default")
            }
            Some(Some(mandatory)) => Diagnostic::error(format!(
                "the default case cannot have the mandatory node `{}`",
                mandatory.name()
            )),
            None if written.is_some_and(|case| self.disabled.contains(&case)) => return,
            None => Diagnostic::error(format!("`{}` has no case `{name}`", draft.name()))
                .suggest(name, choice.children().map(Node::name)),
            Some(None) => {
                if let Some(case) = case {
                    self.compiler.check_prefix(default, draft.trail, prefix, case);
                    self.compiler.check_node_status(default, draft.trail, choice, case);
                }
                let case = case.map(|case| DefaultCase(case.id()));
                return self.edit(id, |choice| choice.rare.extend(case));
            }
        };
        self.compiler.fault(default, draft.trail, fault);
    }

    /// Lists the children as data sees them, and checks that no two have one name.
    fn index_children(&mut self, id: NodeId) {
        let node = self.schema.node(id);
        if node.children().len() == 0 {
            return;
        }
        let mut visible = Vec::with_capacity(2 * node.children().len());
        let mut named = Vec::new();
        visible.extend(node.keys());
        collect_visible(node, &mut visible, &mut named);
        named.extend(&visible);
        named.sort_by_key(|child| (child.name(), child.module_id()));
        let is_same_name =
            |a: &Node<'_>, b: &Node<'_>| (a.name(), a.module_id()) == (b.name(), b.module_id());
        // Data never names a choice, and a path names one in a case by way of that case.
        let is_nested_choice =
            |it: &&Node<'_>| it.kind() == NodeKind::Choice && it.parent() != Some(node);
        for namesakes in named.chunk_by(is_same_name) {
            if namesakes.len() == 1 || node.kind().is_choice_or_case() {
                continue;
            }
            let (nested, others): (Vec<&Node<'_>>, Vec<_>) =
                namesakes.iter().partition(is_nested_choice);
            let in_order: Vec<_> = others.into_iter().chain(nested).collect();
            for &[first, second] in in_order.array_windows() {
                let severity =
                    if is_nested_choice(&second) { Severity::Warning } else { Severity::Error };
                let trail = self.trails[second.id().index()];
                self.compiler.report_name_clash(severity, *first, *second, trail);
            }
        }
        visible.extend(named.into_iter().filter(|child| child.kind() != NodeKind::Choice));
        let mut below = ThinVec::with_capacity(node.children().len() + visible.len());
        below.extend(node.children().chain(visible).map(Node::id));
        self.edit(id, |node| node.below = below);
    }

    pub fn edit(&mut self, id: NodeId, change: impl FnOnce(&mut NodeData)) {
        self.schema.data_mut(id).map(change);
    }
}

fn is_message(kind: NodeKind) -> bool {
    kind.is_operation() || kind == NodeKind::Notification
}

fn collect_visible<'s>(node: Node<'s>, visible: &mut Vec<Node<'s>>, choices: &mut Vec<Node<'s>>) {
    for child in node.children().filter(|child| !child.is_key()) {
        match child.kind() {
            NodeKind::Choice => choices.push(child),
            NodeKind::Case => {}
            _ => {
                visible.push(child);
                continue;
            }
        }
        collect_visible(child, visible, choices);
    }
}

/// Gives each node its place in schema order.
fn number(schema: &mut Schema) {
    let mut pending = vec![NodeId::ROOT];
    let mut order = 0;
    while let Some(id) = pending.pop() {
        let node = schema.node(id);
        pending.extend(node.children().rev().filter(|child| !child.is_key()).map(Node::id));
        pending.extend(node.key_ids().iter().rev());
        if let Some(data) = schema.data_mut(id) {
            data.order = order;
        }
        order += 1;
    }
}
