use wasil_yang::Schema;

use super::basic_mode::{is_reported_as_default, trimmed};
use super::{Edit, Item, Operation, Payload};
use crate::error::{ErrorTag, Result, RpcError};
use crate::model::Model;
use crate::path::{Path, Step};
use crate::tree::{Node, Position, Tree};
use crate::view::WithDefaults;
use crate::{MASK, MAX_ERRORS, defaults};

impl Edit {
    /// The tree that this edit makes of `tree`, or the first error.
    ///
    /// Creating a node removes the other cases of its choices. `when` and the other constraints
    /// are left to [`validate`](crate::validate).
    pub fn apply(&self, schema: &Schema, tree: &Tree, default: Operation) -> Result<Tree> {
        self.apply_in(WithDefaults::Explicit, schema, tree, default)
    }

    /// Like [`apply`](Self::apply), for a client of a server with that basic mode of with-defaults.
    pub fn apply_in(
        &self,
        basic_mode: WithDefaults,
        schema: &Schema,
        tree: &Tree,
        default: Operation,
    ) -> Result<Tree> {
        Editor::new(basic_mode, schema, tree, None).run(self, default)
    }

    /// Applies all that can be applied (`continue-on-error`), and gives the first [`MAX_ERRORS`]
    /// errors.
    pub fn apply_continuing(
        &self,
        basic_mode: WithDefaults,
        schema: &Schema,
        tree: &Tree,
        default: Operation,
    ) -> (Tree, Vec<RpcError>) {
        let mut errors = Vec::new();
        let edited = Editor::new(basic_mode, schema, tree, Some(&mut errors)).run(self, default);
        (edited.unwrap_or_else(|_| tree.clone()), errors)
    }
}

struct Editor<'a> {
    basic_mode: WithDefaults,
    schema: &'a Schema,
    original: &'a Tree,
    path: Path,
    /// Where errors go, if they do not stop the edit.
    errors: Option<&'a mut Vec<RpcError>>,
}

impl<'a> Editor<'a> {
    fn new(
        basic_mode: WithDefaults,
        schema: &'a Schema,
        original: &'a Tree,
        errors: Option<&'a mut Vec<RpcError>>,
    ) -> Self {
        Self { basic_mode, schema, original, path: Path::root(), errors }
    }

    fn run(mut self, edit: &Edit, default: Operation) -> Result<Tree> {
        let mut tree =
            if default == Operation::Replace { Tree::new() } else { self.original.clone() };
        self.edit_children(&mut tree, edit, default)?;
        Ok(match self.basic_mode {
            WithDefaults::Trim => trimmed(self.schema, Some(self.original), &tree).unwrap_or(tree),
            _ => tree,
        })
    }

    fn edit_children(
        &mut self,
        target: &mut Node,
        edit: &Edit,
        operation: Operation,
    ) -> Result<()> {
        for (id, child) in edit.content.children() {
            if self.schema.is_key(*id) {
                continue;
            }
            if operation.writes() && target.child(*id).is_none() {
                self.add(target, &Step::new(*id), child.clone());
                continue;
            }
            for (step, node) in child.instances(*id) {
                let payload = Payload::Data(node.clone().into());
                let item = Item { step, operation: None, position: None, payload };
                self.visit(target, &item, operation)?;
            }
        }
        edit.items.iter().try_for_each(|item| self.visit(target, item, operation))
    }

    fn visit(&mut self, parent: &mut Node, item: &Item, inherited: Operation) -> Result<()> {
        crate::meter::spend(1)?;
        self.path.push(item.step.clone());
        let outcome = self.edit_child(parent, item, item.operation.unwrap_or(inherited));
        self.path.pop();
        match (outcome, &mut self.errors) {
            (Err(error), Some(errors)) if errors.len() < MAX_ERRORS => errors.push(error),
            (Err(error), None) => return Err(error),
            _ => {}
        }
        Ok(())
    }

    fn edit_child(&mut self, parent: &mut Node, item: &Item, operation: Operation) -> Result<()> {
        let step = &item.step;
        let exists = self.exists(parent, item, operation);
        match operation {
            Operation::Create if exists => {
                return Err(self.error(ErrorTag::DataExists, "already exists"));
            }
            // This very edit may have displaced the node already, by choosing another case.
            Operation::Delete if !exists && self.original.get(&self.path).is_none() => {
                return Err(self.error(ErrorTag::DataMissing, "does not exist"));
            }
            Operation::None if !exists && !self.schema.is_structural(step.id) => {
                return Err(self.error(ErrorTag::DataMissing, "does not exist"));
            }
            Operation::IfPresent if !exists => return Ok(()),
            _ => {}
        }
        self.check_anchor(parent, item)?;
        match &item.payload {
            Payload::Default(_) if !operation.writes() => {
                let why = "is tagged as a default, so it must be created, merged or replaced";
                return Err(self.error(ErrorTag::InvalidValue, why));
            }
            Payload::Default(_) => drop(parent.take(step)),
            _ if operation.deletes() => drop(parent.take(step)),
            Payload::Data(edit) if self.schema.holds_children(step.id) => {
                self.edit_branch(parent, step, edit, operation)?;
            }
            _ if !operation.writes() => {}
            Payload::Data(edit) => self.add(parent, step, edit.content.clone()),
            Payload::Masked => {
                let why = || format!("has no value yet for {MASK} to keep");
                let kept = self.original.get(&self.path);
                let kept = kept.ok_or_else(|| self.error(ErrorTag::InvalidValue, &why()))?;
                for (step, node) in kept.instances(step.id) {
                    if parent.step(&step).is_none() {
                        self.add(parent, &step, node.clone());
                    }
                }
            }
        }
        if let (Some(position), Some(key)) = (&item.position, &step.key)
            && let Some(list) = parent.child_mut(step.id).and_then(Node::as_list_mut)
        {
            list.place(key, position);
        }
        Ok(())
    }

    /// Whether `operation` finds the node, by the rules of RFC 6243 section 2.
    fn exists(&self, parent: &Node, item: &Item, operation: Operation) -> bool {
        let (schema, id) = (self.schema, item.step.id);
        let is_default_in_use = || is_reported_as_default(schema, self.original, &self.path);
        match (parent.step(&item.step), self.basic_mode, operation) {
            (Some(node), WithDefaults::Trim, Operation::Create) if item.step.key.is_none() => {
                !defaults::equals_default(schema, id, node)
            }
            (Some(_), ..) => true,
            // Creating a container without presence is creating what is in it.
            (None, WithDefaults::ReportAll, Operation::Create) => {
                item.operation.is_some() && !schema.holds_children(id) && is_default_in_use()
            }
            (None, WithDefaults::ReportAll, Operation::Delete | Operation::None) => {
                is_default_in_use()
            }
            (None, ..) => false,
        }
    }

    fn edit_branch(
        &mut self,
        parent: &mut Node,
        step: &Step,
        edit: &Edit,
        operation: Operation,
    ) -> Result<()> {
        // Taken out of its parent, the node has one owner and changes in place.
        let kept = parent.step_mut(step).filter(|_| operation != Operation::Replace);
        let node = match kept.map(std::mem::take) {
            None if operation.writes() && edit.items.is_empty() => edit.content.clone(),
            kept => {
                let mut node = kept.unwrap_or_else(|| Node::stub(self.schema, step));
                if operation.writes() && edit.content.meta().is_some() {
                    node = node.with_meta(edit.content.meta().cloned());
                }
                self.edit_children(&mut node, edit, operation)?;
                node
            }
        };
        if node.is_void(self.schema, step) {
            parent.take(step);
        } else {
            self.add(parent, step, node);
        }
        Ok(())
    }

    /// Puts `node` in place, and removes the cases that it displaces (RFC 7950 section 7.9).
    fn add(&self, parent: &mut Node, step: &Step, node: Node) {
        if parent.child(step.id).is_none() {
            parent.retain_children(|other| !self.schema.excludes(step.id, other));
        }
        parent.put(self.schema, step, node);
    }

    /// RFC 7950 section 15.7.
    fn check_anchor(&self, parent: &Node, item: &Item) -> Result<()> {
        let (Some(Position::Before(anchor)) | Some(Position::After(anchor))) = &item.position
        else {
            return Ok(());
        };
        let id = item.step.id;
        if parent.child_list(id).is_some_and(|list| list.contains(anchor)) {
            return Ok(());
        }
        let attribute = if self.schema.holds_children(id) { "key" } else { "value" };
        let message = "the entry to insert beside does not exist";
        Err(RpcError::attribute(
            ErrorTag::BadAttribute,
            self.schema.name_of(id),
            attribute,
            message,
        )
        .with_app_tag("missing-instance")
        .at(self.schema, &self.path))
    }

    fn error(&self, tag: ErrorTag, predicate: &str) -> RpcError {
        let name = self.path.last().map_or("/", |step| self.schema.name_of(step.id));
        RpcError::new(tag, format!("\"{name}\" {predicate}")).at(self.schema, &self.path)
    }
}
