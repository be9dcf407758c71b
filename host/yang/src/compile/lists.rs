//! A list's `key` and `unique` (RFC 7950 section 7.8).

use super::assemble::{Assembler, Tree};
use super::draft::Draft;
use crate::syntax::split_prefix;
use crate::value::Kind;
use crate::{Diagnostic, Keyword, Node, NodeId, NodeKind, Statement, Unique};

impl<'a> Assembler<'_, 'a> {
    pub fn list(&mut self, id: NodeId, draft: &Draft<'a>) {
        match draft.find(Keyword::Key) {
            Some(key) => self.keys(id, key, draft),
            None if self.tree == Tree::Data && self.schema.node(id).is_config() => {
                let message =
                    format!("list `{}` is configuration, so it needs a `key`", draft.name());
                self.compiler.error(draft.statement, draft.trail, message);
            }
            None => {}
        }
        for statement in draft.all(Keyword::Unique) {
            match self.unique(id, statement) {
                Ok(Some(leaves)) => {
                    for &leaf in &leaves {
                        let (list, leaf) = (self.schema.node(id), self.schema.node(leaf));
                        self.compiler.check_node_status(statement, draft.trail, list, leaf);
                    }
                    let unique = Unique { leaves, statement: statement.keep() };
                    self.edit(id, |list| list.rare.push(unique));
                }
                Ok(None) => {}
                Err(fault) => self.compiler.fault(statement, draft.trail, *fault),
            }
        }
    }

    fn keys(&mut self, id: NodeId, statement: Statement<'a>, draft: &Draft<'a>) {
        for reference in statement.text().split_whitespace() {
            if self.compiler.report.is_full() {
                return;
            }
            let (prefix, name) = split_prefix(reference);
            self.compiler.unit(statement, prefix);
            match self.key(self.schema.node(id), name) {
                Ok(key) => {
                    let (list, leaf) = (self.schema.node(id), self.schema.node(key));
                    self.compiler.check_prefix(statement, draft.trail, prefix, leaf);
                    self.compiler.check_node_status(statement, draft.trail, list, leaf);
                    self.compiler.check_key_features(statement, draft.trail, leaf);
                    self.edit(key, |leaf| leaf.key = true);
                    self.edit(id, |list| list.rare.push(key));
                }
                Err(fault) => self.compiler.fault(statement, draft.trail, *fault),
            }
        }
    }

    fn key(&self, list: Node<'_>, name: &str) -> Result<NodeId, Box<Diagnostic>> {
        let refuse = |problem| Box::new(Diagnostic::error(format!("the key `{name}` {problem}")));
        let id = self.schema.registry.nodes.find(list.id(), list.module_id(), name);
        let Some(key) = id.and_then(|id| self.schema.get(id)) else {
            let fault = refuse("is not a leaf of the list, or is disabled");
            return Err(fault.suggest(name, list.children().map(Node::name)).into());
        };
        let written = key.statement();
        let is_yang_1_1 = written.is_some_and(|leaf| leaf.source().is_yang_1_1());
        let has = |keyword| written.is_some_and(|leaf| leaf.find(keyword).is_some());
        Err(refuse(match key.kind() {
            NodeKind::Leaf if key.is_key() => "is named twice",
            NodeKind::Leaf if key.is_config() != list.is_config() && self.tree == Tree::Data => {
                "must be configuration, as its list is"
            }
            NodeKind::Leaf
                if key.whens().iter().any(|it| it.statement.get().source().is_yang_1_1()) =>
            {
                "cannot have a `when`"
            }
            NodeKind::Leaf if is_yang_1_1 && has(Keyword::IfFeature) => {
                "cannot have an `if-feature`"
            }
            NodeKind::Leaf if !is_yang_1_1 && key.ty().is_some_and(|ty| ty.kind == Kind::Empty) => {
                "can be of type `empty` only with `yang-version 1.1`"
            }
            NodeKind::Leaf => return Ok(key.id()),
            _ => "is not a leaf",
        }))
    }

    /// `None` if a leaf is disabled, since then the constraint can never apply.
    fn unique(
        &mut self,
        list: NodeId,
        statement: Statement<'a>,
    ) -> Result<Option<Vec<NodeId>>, Box<Diagnostic>> {
        let refuse = |message: String| Err(Box::new(Diagnostic::error(message)));
        let list = self.schema.node(list);
        let own = self.compiler.linked.unit_of(statement).id;
        let is_deviation = statement.parent().is_some_and(|it| it.keyword() == Keyword::Deviate);
        let mut leaves = Vec::new();
        for path in statement.text().split_whitespace() {
            let mut node = list;
            for step in path.split('/') {
                if node != list && node.kind() == NodeKind::List {
                    return refuse(format!("`{path}` leads into another list"));
                }
                let (prefix, name) = split_prefix(step);
                let Some(unit) = self.compiler.unit(statement, prefix) else { return Ok(None) };
                let is_lists = prefix.is_none() || (unit.id == own && !is_deviation);
                let module = if is_lists { list.module_id() } else { unit.id };
                let id = self.schema.registry.nodes.find(node.id(), module, name);
                if id.is_some_and(|id| self.disabled.contains(&id)) {
                    return Ok(None);
                }
                let Some(child) = id.and_then(|id| self.schema.get(id)) else {
                    let fault =
                        Diagnostic::error(format!("`{}` has no node `{name}`", node.name()));
                    return Err(fault.suggest(name, node.children().map(Node::name)).into());
                };
                node = child;
            }
            if node.kind() != NodeKind::Leaf {
                return refuse(format!("`{path}` is not a leaf"));
            }
            leaves.push(node);
        }
        if leaves.windows(2).any(|pair| pair[0].is_config() != pair[1].is_config()) {
            return refuse("a `unique` cannot mix configuration and state".to_owned());
        }
        Ok(Some(leaves.into_iter().map(Node::id).collect()))
    }
}
