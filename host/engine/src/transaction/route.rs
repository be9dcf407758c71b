//! From a change to the handlers that it calls, at a cost that follows the change.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;
use wasil_data::diff::{self, Change};
use wasil_data::{Diff, Node, Path, Tree};
use wasil_instrumentation::{
    DefaultsInUse, EditCall, EditOperation, NodeEdit, NodeHandlers, Scope, Visibility,
};
use wasil_yang::{NodeId, NodeKind, Schema};

/// What hooks have said about which callbacks come, and when.
#[derive(Default)]
pub(super) struct Adjustments {
    /// From set-order hooks.
    pub ranks: FxHashMap<Path, u8>,
    /// What edits that skip callbacks made of some nodes. Should one change again, it is called for.
    silent: FxHashMap<Path, Option<Node>>,
}

impl Adjustments {
    /// Keeps an added edit's `effect` from callbacks, where nothing else has changed since `base`.
    pub fn silence(&mut self, schema: &Schema, base: &Tree, effect: &Diff) {
        let _ = effect.walk(|path, change| {
            let is_untouched = base.get(path) == change.old.as_ref();
            if is_untouched {
                self.silent.insert(path.clone(), change.new.clone());
            }
            // A later edit may put more into the same container.
            ControlFlow::<(), _>::Continue(!change.is_direct() || is_structural(schema, path.id()))
        });
    }

    fn is_silent(&self, edit: &NodeEdit) -> bool {
        !self.silent.is_empty()
            && (self.silent.get(&edit.path()))
                .is_some_and(|node| node.as_ref() == edit.proposed().map(|it| it.node()))
    }

    fn rank(&self, edit: &NodeEdit) -> u8 {
        self.ranks.get(&edit.path()).copied().unwrap_or(u8::MAX)
    }
}

fn is_structural(schema: &Schema, id: NodeId) -> bool {
    let node = schema.node(id);
    node.kind() == NodeKind::Container && !node.is_presence()
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Routing {
    /// Each change goes to the nearest handler at or above it.
    Edits,
    /// Each change goes to every hook whose scope has it.
    Hooks,
}

/// Finds the calls for one role of one instance.
pub(super) struct Router<'a> {
    pub schema: &'a Schema,
    pub handlers: &'a NodeHandlers,
    pub routing: Routing,
    pub visibility: &'a Visibility,
    pub adjustments: &'a Adjustments,
}

impl Router<'_> {
    /// Parents come before their children, and siblings in the schema's order.
    pub fn calls(&self, current: &Tree, proposed: &Tree) -> Vec<EditCall> {
        let mut calls = Vec::new();
        if !self.handlers.is_empty() {
            self.visit_children(&NodeEdit::root(current, proposed), false, &mut calls);
        }
        calls
    }

    /// The calls for defaults that come into use or go out of use, which the trees do not show.
    pub fn calls_for_defaults(
        &self,
        handlers: &NodeHandlers,
        current: Option<&Tree>,
        proposed: &Tree,
    ) -> Vec<EditCall> {
        let stops_at = |edit: &NodeEdit| {
            self.adjustments.is_silent(edit)
                || self.handlers.contains(edit.id()) && self.deletes_alone(edit)
        };
        DefaultsInUse { schema: self.schema, handlers, stops_at: &stops_at }
            .calls(current, proposed)
    }

    /// Returns whether there is a change here that a handler further up has to hear of. That is
    /// only worked out if `is_asked`.
    fn visit(&self, edit: NodeEdit, is_asked: bool, calls: &mut Vec<EditCall>) -> bool {
        if self.adjustments.is_silent(&edit) {
            return false;
        }
        let is_direct = edit.is_direct();
        let Some(&(handler, scope)) = self.handlers.get(edit.id()) else {
            return self.visit_children(&edit, is_asked && !is_direct, calls) || is_direct;
        };
        let place = calls.len();
        let wants_below = scope == Scope::Subtree || is_asked;
        let below = !self.deletes_alone(&edit)
            && self.visit_children(&edit, wants_below && !is_direct, calls);
        if is_direct || below && scope == Scope::Subtree {
            calls.insert(place, EditCall { handler, edit });
        }
        self.routing == Routing::Hooks && (is_direct || below)
    }

    fn visit_children(&self, parent: &NodeEdit, is_asked: bool, calls: &mut Vec<EditCall>) -> bool {
        if !is_asked && !self.handlers.is_above(parent.id()) {
            return false;
        }
        let leads_to_handler = |id| self.handlers.contains(id) || self.handlers.is_above(id);
        let [old, new] = [parent.current(), parent.proposed()].map(|it| it.map(|it| it.node()));
        let mut children: Vec<_> = diff::changed_children(old, new)
            .filter(|(id, ..)| self.visibility.may_read(*id) && (is_asked || leads_to_handler(*id)))
            .collect();
        children.sort_by_key(|(id, ..)| self.schema.node(*id).order());

        let mut unheard = false;
        for (id, old, new) in children {
            if unheard && !leads_to_handler(id) {
                continue;
            }
            let changes = instances(id, old, new).into_iter();
            let mut edits: Vec<_> = changes.filter_map(|change| parent.child(change)).collect();
            if !self.adjustments.ranks.is_empty() {
                edits.sort_by_cached_key(|edit| self.adjustments.rank(edit));
            }
            for edit in edits {
                unheard |= self.visit(edit, is_asked && !unheard, calls);
            }
        }
        unheard
    }

    /// As in Yuma, the handler of a deleted node also deletes what is below it, unless the node
    /// says otherwise. A non-presence container has no existence of its own, and so always does.
    fn deletes_alone(&self, edit: &NodeEdit) -> bool {
        let says_otherwise = |it: &wasil_yang::Extension| it.name() == "sil-delete-children-first";
        self.routing == Routing::Edits
            && edit.operation() == EditOperation::Delete
            && !is_structural(self.schema, edit.id())
            && !self.schema.node(edit.id()).extensions().iter().any(says_otherwise)
    }
}

/// The instances of one child that differ: the child itself, or some entries of a list.
fn instances(id: NodeId, old: Option<&Node>, new: Option<&Node>) -> Vec<Change> {
    if old.or(new).and_then(Node::as_list).is_none() {
        let (old, new) = (old.cloned(), new.cloned());
        return vec![Change { step: wasil_data::Step::new(id), old, new, position: None }];
    }
    let [old, new] = [old, new].map(|list| list.map(|list| Node::branch([(id, list.clone())])));
    diff::changes(old.as_ref(), new.as_ref())
}
