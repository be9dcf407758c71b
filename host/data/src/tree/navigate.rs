//! Reading and changing a tree by path. Paths are relative to the node that is asked.

use smallvec::SmallVec;
use wasil_yang::value::Value;
use wasil_yang::{NodeId, Schema};

use super::{Key, List, Node};
use crate::model::Model;
use crate::path::Step;

impl Node {
    /// The child that `step` names. For a list, a step without a key names all of it.
    pub fn step(&self, step: &Step) -> Option<&Node> {
        let child = self.child(step.id)?;
        match &step.key {
            Some(key) => child.as_list()?.get(key),
            None => Some(child),
        }
    }

    pub fn step_mut(&mut self, step: &Step) -> Option<&mut Node> {
        let child = self.child_mut(step.id)?;
        match &step.key {
            Some(key) => child.as_list_mut()?.get_mut(key),
            None => Some(child),
        }
    }

    pub fn get(&self, path: &[Step]) -> Option<&Node> {
        path.iter().try_fold(self, Node::step)
    }

    pub fn get_mut(&mut self, path: &[Step]) -> Option<&mut Node> {
        path.iter().try_fold(self, Node::step_mut)
    }

    /// This node, which is filed under `id`, with its step; or each entry, if it is a list.
    pub fn instances(&self, id: NodeId) -> impl Iterator<Item = (Step, &Node)> {
        let list = self.as_list();
        let entries = list.into_iter().flatten();
        let single = list.is_none().then(|| (Step::new(id), self));
        single
            .into_iter()
            .chain(entries.map(move |(key, node)| (Step::entry(id, key.clone()), node)))
    }

    /// A branch's children in document order: the keys, then the rest as the schema has them.
    pub fn children_in_order(&self, schema: &Schema) -> SmallVec<[(NodeId, &Node); 16]> {
        let mut children: SmallVec<[_; 16]> =
            self.children().iter().map(|(id, child)| (*id, child)).collect();
        children.sort_by_key(|(id, _)| schema.order_of(*id));
        children
    }

    /// A new branch for `step`: empty, but for a list entry's keys.
    pub fn stub(schema: &Schema, step: &Step) -> Node {
        let values = step.key.iter().flat_map(|key| key.iter().cloned().map(Node::leaf));
        Node::branch(schema.keys_of(step.id).iter().copied().zip(values))
    }

    /// The key of this entry of the list or leaf-list `id`. None if a key leaf is missing, or the
    /// list has no keys.
    pub fn key(&self, schema: &Schema, id: NodeId) -> Option<Key> {
        match (self.value(), schema.keys_of(id)) {
            (Some(value), _) => Some(value.clone().into()),
            (None, []) => None,
            (None, keys) => keys.iter().map(|&key| self.child_value(key).cloned()).collect(),
        }
    }

    /// Adds or replaces the child of this branch that `step` names.
    pub fn put(&mut self, schema: &Schema, step: &Step, node: Node) {
        let Some(key) = step.key.clone() else {
            return self.set_child(step.id, node);
        };
        if let Some(list) = self.child_mut(step.id).and_then(Node::as_list_mut) {
            list.insert(key, node);
        } else {
            let mut list = List::new(schema, step.id);
            list.insert(key, node);
            self.set_child(step.id, Node::list(list));
        }
    }

    /// Removes the child of this branch that `step` names.
    pub fn take(&mut self, step: &Step) -> Option<Node> {
        let Some(key) = &step.key else {
            return self.remove_child(step.id);
        };
        self.step(step)?;
        let list = self.child_mut(step.id)?.as_list_mut()?;
        let entry = list.remove(key);
        if list.is_empty() {
            self.remove_child(step.id);
        }
        entry
    }

    /// Puts `node` at `path`, with any ancestors that are missing. Unlike an
    /// [`Edit`](crate::Edit), this leaves the other cases of a choice alone.
    pub fn set(&mut self, schema: &Schema, path: &[Step], node: Node) {
        match path {
            [] => *self = node,
            [.., last] if node.is_void(schema, last) => drop(self.remove(schema, path)),
            [step] => self.put(schema, step, node),
            [step, rest @ ..] => match self.step_mut(step) {
                Some(child) => child.set(schema, rest, node),
                None => {
                    let mut child = Node::stub(schema, step);
                    child.set(schema, rest, node);
                    self.put(schema, step, child);
                }
            },
        }
    }

    /// Removes the node at `path`, and the non-presence containers that this leaves empty.
    pub fn remove(&mut self, schema: &Schema, path: &[Step]) -> Option<Node> {
        self.get(path)?;
        match path {
            [] => Some(std::mem::take(self)),
            [step] => self.take(step),
            [step, rest @ ..] => {
                let child = self.step_mut(step)?;
                let removed = child.remove(schema, rest);
                if child.is_void(schema, step) {
                    self.take(step);
                }
                removed
            }
        }
    }

    /// Adds all of `other` to this node, as when state joins configuration. Where both have a
    /// leaf, `other` wins. The entries of a list without keys are appended.
    pub fn merge(&mut self, schema: &Schema, other: &Node) {
        if !self.is_branch() || self.is_empty() && self.meta().is_none() {
            return *self = other.clone();
        }
        if other.meta().is_some() {
            *self = std::mem::take(self).with_meta(other.meta().cloned());
        }
        for (id, theirs) in other.children() {
            let Some(ours) = self.child_mut(*id) else {
                self.set_child(*id, theirs.clone());
                continue;
            };
            match (ours.as_list_mut(), theirs.as_list()) {
                (Some(ours), Some(theirs)) => ours.merge(schema, *id, theirs),
                _ => ours.merge(schema, theirs),
            }
        }
    }

    /// How many nodes this subtree has. It walks all of them.
    pub fn size(&self) -> usize {
        match self.as_list() {
            Some(list) => list.iter().map(|(_, entry)| entry.size()).sum(),
            None => 1 + self.children().iter().map(|(_, child)| child.size()).sum::<usize>(),
        }
    }

    /// Whether this node, at `step`, says nothing, so that a tree leaves it out.
    pub(crate) fn is_void(&self, schema: &Schema, step: &Step) -> bool {
        step.key.is_none()
            && self.is_empty()
            && (self.as_list().is_some() || schema.is_structural(step.id))
    }
}

impl List {
    /// The key for a further entry of a list without keys.
    pub fn next_position(&self) -> Key {
        match self.last_key().and_then(|key| key.first()) {
            Some(Value::Uint64(last)) => Key::position(last.saturating_add(1)),
            _ => Key::position(1),
        }
    }

    /// Appends an entry to a leaf-list, also if it has that value already.
    pub fn push_value(&mut self, entry: Node) {
        let Some(value) = entry.value() else { return };
        let mut key = Key::from(value.clone());
        if self.contains(&key) {
            key = [value.clone(), Value::Uint64(self.len() as u64 + 1)].into_iter().collect();
        }
        self.insert(key, entry);
    }

    fn merge(&mut self, schema: &Schema, id: NodeId, other: &List) {
        let is_keyless = schema.is_keyless(id);
        for (key, theirs) in other {
            if is_keyless {
                self.insert(self.next_position(), theirs.clone());
            } else if let Some(ours) = self.get_mut(key) {
                ours.merge(schema, theirs);
            } else {
                self.insert(key.clone(), theirs.clone());
            }
        }
    }
}
