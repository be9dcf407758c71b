//! Taking a tree across a change of schema.

use rustc_hash::FxHashSet;
use wasil_yang::value::Type;
use wasil_yang::{NodeId, Schema};

use super::builder::Marks;
use super::lookup::find_child;
use super::{Builder, Parsed, Parser};
use crate::error::{Result, RpcError};
use crate::model::{Definition, Model};
use crate::tree::{Node, Tree};
use crate::{Style, xml};

impl Parser<'_> {
    /// Makes a tree of the schema `old` one of this parser's, which was compiled from it.
    ///
    /// Subtrees in which no definition changed or went away are shared, unread. A node that no
    /// longer fits is left out, with an error.
    pub fn carry(&self, old: &Schema, tree: &Tree) -> Parsed<Tree> {
        let changes = self.schema.changes_since(old);
        let mut affected = FxHashSet::default();
        for &id in changes.removed.iter().chain(&changes.changed) {
            affected.insert(id);
            affected.extend(old.node(id).ancestors().map(Definition::id));
        }
        let mut carrier = Carrier { old, affected, builder: Builder::new(*self, false) };
        carrier.children(tree);
        carrier.builder.finish_tree()
    }
}

struct Carrier<'a> {
    old: &'a Schema,
    affected: FxHashSet<NodeId>,
    builder: Builder<'a>,
}

impl Carrier<'_> {
    fn children(&mut self, branch: &Node) {
        for (id, child) in branch.children_in_order(self.old) {
            if !self.affected.contains(&id) && self.builder.share(id, child.clone()).is_ok() {
                continue;
            }
            for (step, node) in child.instances(id) {
                match self.child(self.old.node(id), node) {
                    Ok(true) => continue,
                    Ok(false) => {}
                    Err(error) => self.builder.report(error, || None),
                }
                if self.builder.parser.keep_unplaced {
                    let mut alone = Node::new();
                    alone.put(self.old, &step, node.clone());
                    let (was, xml) =
                        (self.old.node(id), xml::to_string(self.old, &alone, Style::EXACT));
                    self.builder.unplace(was.namespace(), was.name(), &xml);
                }
            }
        }
    }

    fn child(&mut self, was: Definition<'_>, node: &Node) -> Result<bool> {
        let (schema, module) = (self.builder.parser.schema, was.module_id());
        if schema.get_module(module).is_none() {
            let message = format!("module {} is no longer loaded", was.module().name);
            return Err(RpcError::unknown_element(was.name()).with_message(message));
        }
        let now = self
            .builder
            .admit(was.name(), |parent| find_child(parent, Some(module), was.name()))?;
        let annotations = node.meta().iter().flat_map(|meta| &meta.annotations).cloned().collect();
        let marks = Marks { annotations, ..Marks::default() };
        match (node.value(), now.ty(), schema.holds_children(now.id())) {
            (Some(value), Some(_), _) => {
                let adopt = |ty: &Type| {
                    ty.adopt(value, schema, module).map(|it| ty.as_saved(it, schema, module))
                };
                self.builder.leaf(now, None, adopt, marks)?;
            }
            (None, None, true) if node.is_branch() => {
                self.builder.open(now, marks);
                self.children(node);
                return self.builder.close();
            }
            (None, None, false) if !node.is_branch() => {
                self.builder.terminal(now, node.clone(), marks)?
            }
            _ => {
                let message =
                    format!("the {} \"{}\" is now a {}", was.kind(), was.name(), now.kind());
                return Err(self.builder.at(now, RpcError::bad_element(was.name(), message)));
            }
        }
        Ok(true)
    }
}
