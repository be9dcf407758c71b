//! What one reader sees of a tree: with or without defaults, and only what it may read.

use wasil_yang::{NodeId, Schema};

use crate::defaults::StateDefaults;
use crate::error::named;
use crate::model::Model;
use crate::path::Step;
use crate::tree::{Annotation, Cursor, Meta, Node, Tree};
use crate::{defaults, meter};

named! {
    /// RFC 6243's retrieval modes.
    WithDefaults {
        Explicit = "explicit",
        Trim = "trim",
        ReportAll = "report-all",
        ReportAllTagged = "report-all-tagged",
    }
}

/// Whether a reader may see a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Neither the node nor anything below it.
    Denied,
    /// The node; ask again about its children.
    Partial,
    /// The node and everything below it.
    Granted,
}

/// Decides about the node at a cursor.
pub type Judge<'a, T> = &'a (dyn Fn(&Cursor) -> T + 'a);

/// Whether the `when` conditions hold for an absent child of the node at a cursor.
pub type WhenHolds<'a> = &'a (dyn Fn(&Cursor, NodeId) -> bool + 'a);

/// A way to look at trees. It copies only the parts that it changes, and a
/// [`Filter`](crate::Filter) applies it only to the parts that it selects.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub schema: &'a Schema,
    /// Reported defaults have [`Node::is_default`], for a writer to tag them by.
    pub defaults: WithDefaults,
    /// Whether the reported defaults include those of state. Not so for `get-config`.
    pub state_defaults: bool,
    /// With these, `explicit` reports the defaults of state too (RFC 6243 section 3.3).
    pub explicit_state_defaults: Option<&'a StateDefaults>,
    /// Asked before a default with a `when` is reported.
    pub when: Option<WhenHolds<'a>>,
    /// Whether the default of an absent leaf or leaf-list is known not to be in use.
    pub is_default_unused: Option<&'a (dyn Fn(NodeId) -> bool + 'a)>,
    /// Asked from the top down. An entry with a key that is denied is left out whole.
    pub access: Option<Judge<'a, Access>>,
    /// A node that is not wanted is kept only as the ancestor of one that is. This serves
    /// `config-filter` and `origin-filter`: see [`origin`].
    pub wanted: Option<Judge<'a, bool>>,
    /// How many levels of each selected subtree to keep, the selected node being the first.
    pub max_depth: Option<usize>,
}

impl<'a> View<'a> {
    /// The view that shows a tree as it is.
    pub fn new(schema: &'a Schema) -> Self {
        Self {
            schema,
            defaults: WithDefaults::Explicit,
            state_defaults: false,
            explicit_state_defaults: None,
            when: None,
            is_default_unused: None,
            access: None,
            wanted: None,
            max_depth: None,
        }
    }

    /// All that is seen of `tree`.
    pub fn all(&self, tree: &Tree) -> Tree {
        self.subtree(&Cursor::new(tree.clone())).unwrap_or_default()
    }

    /// What is seen of the node at `at` and below it. Its ancestors are taken to be readable.
    pub fn subtree(&self, at: &Cursor) -> Option<Node> {
        self.enter(at)?.entered_subtree(at)
    }

    /// The subtrees at `selected`, which are in document order, with their ancestors: the answer
    /// to an XPath filter.
    pub fn gather(&self, selected: impl IntoIterator<Item = Cursor>) -> Tree {
        let mut tree = Tree::new();
        let mut covered: Option<Cursor> = None;
        for at in selected.into_iter().take_while(|_| meter::spend(1).is_ok()) {
            if self.max_depth.is_none() && at.ancestors().any(|it| Some(it) == covered.as_ref()) {
                continue;
            }
            let line: Vec<_> = at.ancestors().collect();
            let view = line.iter().rev().try_fold(*self, |view, cursor| view.enter(cursor));
            let is_shown = |view: &View<'_>| match (at.parent(), at.id()) {
                (Some(parent), Some(id)) if !self.schema.is_structural(id) => {
                    view.child(parent, id).is_some()
                }
                _ => true,
            };
            if let Some(node) = view.filter(is_shown).and_then(|view| view.entered_subtree(&at)) {
                self.graft(&mut tree, &at, node);
            }
            covered = Some(at);
        }
        tree
    }

    fn graft(&self, tree: &mut Tree, at: &Cursor, node: Node) {
        let mut line: Vec<_> = at.ancestors().filter_map(|it| Some((it.step()?, it))).collect();
        line.reverse();
        let mut place = tree;
        for (step, cursor) in line {
            if place.step(step).is_none() {
                place.put(self.schema, step, self.shell(cursor));
            }
            let Some(next) = place.step_mut(step) else { return };
            place = next;
        }
        place.merge(self.schema, &node);
        if let (Some(parent), Some(id)) = (at.parent(), at.id())
            && parent.node().child(id).is_none()
            && !node.is_branch()
        {
            *place = as_default(node);
        }
    }

    /// The child `id` of the node at `at`, a whole list being one child, as the with-defaults mode
    /// has it. Nothing below it is looked at, nor is access.
    pub fn child(&self, at: &Cursor, id: NodeId) -> Option<Node> {
        match (at.node().child(id), self.defaults) {
            (Some(node), WithDefaults::Trim) if defaults::equals_default(self.schema, id, node) => {
                None
            }
            (Some(node), _) => Some(node.clone()),
            (None, _) if self.reports_defaults_in(id) => self.default(at, id),
            (None, _) => None,
        }
    }

    /// Whether a default at or below the node `id` may be reported.
    fn reports_defaults_in(&self, id: NodeId) -> bool {
        match self.defaults {
            WithDefaults::Explicit => {
                self.explicit_state_defaults.is_some_and(|it| it.are_at_or_below(id))
            }
            WithDefaults::Trim => false,
            WithDefaults::ReportAll | WithDefaults::ReportAllTagged => true,
        }
    }

    /// The ids for which [`child`](Self::child) may give something.
    pub fn child_ids(&self, at: &Cursor) -> Vec<NodeId> {
        let mut ids: Vec<_> = at.node().children().iter().map(|(id, _)| *id).collect();
        let parent = at.id().unwrap_or(NodeId::ROOT);
        if self.reports_defaults_in(parent) {
            let all = self.schema.node(parent).data_children().map(|child| child.id());
            ids.extend(
                all.filter(|&id| at.node().child(id).is_none() && self.reports_defaults_in(id)),
            );
        }
        ids.sort_by_key(|&id| self.schema.order_of(id));
        ids
    }

    fn default(&self, at: &Cursor, id: NodeId) -> Option<Node> {
        let definition = self.schema.node(id);
        if !definition.is_config() && !self.state_defaults {
            return None;
        }
        let node = defaults::implicit(self.schema, at.node(), id)?;
        if !node.is_branch() && self.is_default_unused.is_some_and(|is_unused| is_unused(id)) {
            return None;
        }
        let is_conditional = definition.all_whens().next().is_some();
        if is_conditional && self.when.is_some_and(|holds| !holds(at, id)) {
            return None;
        }
        Some(as_default(node))
    }

    /// The view below the node at `at`, if that may be read.
    pub(crate) fn enter(&self, at: &Cursor) -> Option<Self> {
        let (Some(access), Some(id)) = (self.access, at.id()) else { return Some(*self) };
        match access(at) {
            Access::Denied => None,
            Access::Granted => Some(Self { access: None, ..*self }),
            Access::Partial => {
                let mut keys = self.schema.keys_of(id).iter().filter_map(|&key| at.child(key));
                keys.all(|key| access(&key) != Access::Denied).then_some(*self)
            }
        }
    }

    pub(crate) fn entered_subtree(&self, at: &Cursor) -> Option<Node> {
        // The root is not a level of its own.
        let depth =
            self.max_depth.map(|depth| depth.saturating_add(usize::from(at.id().is_none())));
        self.copy(at, depth)
    }

    fn copy(&self, at: &Cursor, depth: Option<usize>) -> Option<Node> {
        let is_plain = self.defaults == WithDefaults::Explicit
            && !self.reports_defaults_in(at.id().unwrap_or(NodeId::ROOT))
            && self.access.is_none()
            && self.wanted.is_none();
        if is_plain && depth.is_none() {
            return Some(at.node().clone());
        }
        meter::spend(1).ok()?;
        let is_wanted = at.id().is_none() || self.wanted.is_none_or(|wanted| wanted(at));
        if !at.node().is_branch() {
            return is_wanted.then(|| at.node().clone());
        }
        if depth == Some(1) {
            let is_hollow =
                at.node().is_empty() && at.id().is_some_and(|it| self.is_structural(it));
            return (is_wanted && !is_hollow).then(|| self.shell(at));
        }
        let depth = depth.map(|depth| depth.saturating_sub(1));
        let ids = self.child_ids(at).into_iter().filter(|&id| !self.schema.is_key(id));
        let children: Vec<_> = ids
            .filter_map(|id| {
                let copy = |child: &Cursor| self.enter(child)?.copy(child, depth);
                Some((id, map_instances(at, id, &self.child(at, id)?, copy)?))
            })
            .collect();
        let stands_alone = is_wanted && !at.id().is_some_and(|id| self.is_structural(id));
        (stands_alone || !children.is_empty()).then(|| self.rebuild(at, children))
    }

    fn is_structural(&self, id: NodeId) -> bool {
        self.schema.is_structural(id)
    }

    /// The node at `at` with no children but its keys.
    fn shell(&self, at: &Cursor) -> Node {
        if at.node().is_branch() { self.rebuild(at, Vec::new()) } else { at.node().clone() }
    }

    /// The branch at `at` with its keys, its metadata and these children.
    pub(crate) fn rebuild(&self, at: &Cursor, mut children: Vec<(NodeId, Node)>) -> Node {
        let keys = self.schema.keys_of(at.id().unwrap_or(NodeId::ROOT));
        children.extend(keys.iter().filter_map(|&id| Some((id, at.node().child(id)?.clone()))));
        Node::branch(children).with_meta(at.node().meta().cloned())
    }
}

/// Maps `child`, or each of its entries, which is or stands in for the child `id` at `parent`.
fn map_instances(
    parent: &Cursor,
    id: NodeId,
    child: &Node,
    mut map: impl FnMut(&Cursor) -> Option<Node>,
) -> Option<Node> {
    let Some(list) = child.as_list() else {
        return map(&parent.adopt(Step::new(id), child.clone()));
    };
    let mut changes = Vec::new();
    for (key, entry) in list {
        meter::spend(1).ok()?;
        let seen = map(&parent.adopt(Step::entry(id, key.clone()), entry.clone()));
        if !seen.as_ref().is_some_and(|seen| seen.ptr_eq(entry)) {
            changes.push((key, seen));
        }
    }
    // Where few entries change, the rest of the list is shared and not built again.
    let mut mapped = if changes.len() <= list.len() / 2 { list.clone() } else { list.emptied() };
    if mapped.is_empty() {
        let mut changes = changes.into_iter().peekable();
        for (key, entry) in list {
            meter::spend(1).ok()?;
            let change = changes.next_if(|(changed, _)| *changed == key);
            if let Some(seen) = change.map_or_else(|| Some(entry.clone()), |(_, seen)| seen) {
                mapped.insert(key.clone(), seen);
            }
        }
    } else {
        for (key, seen) in changes {
            meter::spend(1).ok()?;
            match seen {
                Some(seen) => mapped.insert(key.clone(), seen),
                None => mapped.remove(key),
            };
        }
    }
    (!mapped.is_empty()).then(|| Node::list(mapped))
}

/// Marks a leaf, or each entry of a leaf-list, as a default.
fn as_default(node: Node) -> Node {
    match node.as_list() {
        Some(list) => {
            let mut marked = list.emptied();
            for (key, entry) in list {
                marked.insert(key.clone(), as_default(entry.clone()));
            }
            Node::list(marked)
        }
        None if node.is_branch() => node,
        None => node.with_meta(Some(Meta { is_default: true, ..Meta::default() })),
    }
}

/// The origin (RFC 8342 section 5.3.4) of the configuration at `at`, as `module:identity`: the
/// nearest `origin` annotation, `ietf-origin:default` for a default, or `ietf-origin:intended`.
pub fn origin(schema: &Schema, at: &Cursor) -> String {
    let stated = at.ancestors().filter_map(|cursor| cursor.node().meta()).find_map(|meta| {
        let annotation = meta.annotations.iter().find(|it| is_origin(schema, it));
        let by_default = meta.is_default.then(|| "ietf-origin:default".to_owned());
        annotation.map(|annotation| annotation.value.to_string()).or(by_default)
    });
    stated.unwrap_or_else(|| "ietf-origin:intended".to_owned())
}

pub(crate) fn is_origin(schema: &Schema, annotation: &Annotation) -> bool {
    &*annotation.name == "origin" && schema.module(annotation.module).name == "ietf-origin"
}
