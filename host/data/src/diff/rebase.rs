//! The candidate follows running.

use std::cell::LazyCell;
use std::collections::HashSet;

use wasil_yang::Schema;

use super::{Change, changes};
use crate::model::Model;
use crate::path::Step;
use crate::tree::{Node, Position, Tree};

/// Makes the changes from `base` to `theirs` in `ours`, which also descends from `base`. Where both
/// changed a node, or chose different cases, `ours` stands.
pub fn rebase(schema: &Schema, base: &Tree, theirs: &Tree, ours: &Tree) -> Tree {
    if ours == base { theirs.clone() } else { rebase_branch(schema, base, theirs, ours) }
}

fn rebase_branch(schema: &Schema, base: &Node, theirs: &Node, ours: &Node) -> Node {
    let placed_by_us = LazyCell::new(|| {
        let placed = changes(Some(base), Some(ours)).into_iter().filter(|it| it.position.is_some());
        placed.map(|change| change.step).collect::<HashSet<_>>()
    });
    let mut result = ours.clone();
    if ours.meta() == base.meta() {
        result = result.with_meta(theirs.meta().cloned());
    }
    for change in changes(Some(base), Some(theirs)) {
        let step = &change.step;
        let mine = ours.step(step);
        if mine.is_none() && chose_another_case(schema, base, ours, step) {
            continue;
        }
        match resolve(schema, &change, mine) {
            Some(node) => result.put(schema, step, node),
            None => drop(result.take(step)),
        }
        if change.position.is_some() && !placed_by_us.contains(step) {
            follow(&mut result, theirs, step);
        }
    }
    result
}

/// What becomes of a node that they changed.
fn resolve(schema: &Schema, change: &Change, mine: Option<&Node>) -> Option<Node> {
    let (old, new) = (change.old.as_ref(), change.new.as_ref());
    if mine == old {
        return new.cloned();
    }
    // A non-presence container has no existence of its own to disagree about.
    let both_hold_it = new.is_some() && mine.is_some_and(Node::is_branch);
    if !both_hold_it && !schema.is_structural(change.step.id) {
        return mine.cloned();
    }
    let empty = Node::new();
    let [old, new, mine] = [old, new, mine].map(|node| node.unwrap_or(&empty));
    Some(rebase_branch(schema, old, new, mine)).filter(|node| !node.is_void(schema, &change.step))
}

fn chose_another_case(schema: &Schema, base: &Node, ours: &Node, step: &Step) -> bool {
    let mut rivals = ours.children().iter().filter(|(id, _)| schema.excludes(step.id, *id));
    rivals.any(|(id, rival)| base.child(*id) != Some(rival))
}

/// Puts an entry after the nearest of its predecessors in `theirs` that `ours` still has.
fn follow(ours: &mut Node, theirs: &Node, step: &Step) {
    let ours = ours.child_mut(step.id).and_then(Node::as_list_mut);
    if let (Some(ours), Some(theirs), Some(key)) = (ours, theirs.child_list(step.id), &step.key) {
        let mut before = std::iter::successors(theirs.previous(key), |key| theirs.previous(key));
        let anchor = before.find(|key| ours.contains(key));
        ours.place(key, &anchor.cloned().map_or(Position::First, Position::After));
    }
}
