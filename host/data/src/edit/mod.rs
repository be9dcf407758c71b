//! Edits, as `edit-config` has them (RFC 6241 section 7.2, RFC 7950 section 7).

mod apply;
mod basic_mode;
mod write;

use wasil_yang::Schema;

use crate::error::{Result, RpcError};
use crate::model::Model;
use crate::path::Step;
use crate::tree::{Node, Position};

/// What to do to one node and below it: to the root, unless it is inside an [`Item`].
///
/// Data that carries no instruction stays a plain subtree, which the target shares where it has
/// nothing yet. So a large load is built once and never copied.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Edit {
    /// The node's value, or those of its children that simply inherit the operation. A list
    /// entry's keys are always here.
    pub content: Node,
    /// The other children, done in this order after `content`.
    pub items: Vec<Item>,
}

/// A child with an instruction on it or below it.
#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub step: Step,
    /// Inherited if there is none.
    pub operation: Option<Operation>,
    pub position: Option<Position>,
    pub payload: Payload,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Payload {
    Data(Edit),
    /// A password written back as [`MASK`](crate::MASK), which keeps its value.
    Masked,
    /// This node, which is the default, is tagged so: it goes back to being unset (RFC 6243
    /// section 4.5.2).
    Default(Node),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Operation {
    #[default]
    Merge,
    Replace,
    Create,
    Delete,
    Remove,
    /// The node must exist and stays as it is. With a position, this is a move.
    None,
    /// Like `None`, but if the node is missing, the items below it are passed over.
    IfPresent,
}

impl Operation {
    /// The value of an `operation` attribute.
    pub fn from_attribute(name: &str) -> Option<Self> {
        [Self::Merge, Self::Replace, Self::Create, Self::Delete, Self::Remove]
            .into_iter()
            .find(|operation| operation.as_str() == name)
    }

    /// The value of `default-operation`.
    pub fn from_default(name: &str) -> Option<Self> {
        [Self::Merge, Self::Replace, Self::None].into_iter().find(|it| it.as_str() == name)
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Merge => "merge",
            Self::Replace => "replace",
            Self::Create => "create",
            Self::Delete => "delete",
            Self::Remove => "remove",
            Self::None | Self::IfPresent => "none",
        }
    }

    pub fn writes(self) -> bool {
        matches!(self, Self::Merge | Self::Replace | Self::Create)
    }

    pub fn deletes(self) -> bool {
        matches!(self, Self::Delete | Self::Remove)
    }
}

impl From<Node> for Edit {
    fn from(content: Node) -> Self {
        Self { content, items: Vec::new() }
    }
}

impl Edit {
    /// An edit of the one node at `path`. Writing it creates its ancestors.
    ///
    /// `content` is its value or its children. Keys and a leaf-list entry's value come from the
    /// path, so they need no content; nor does a deletion or a move.
    pub fn at(
        schema: &Schema,
        path: &[Step],
        operation: Operation,
        content: Option<Node>,
        position: Option<Position>,
    ) -> Result<Self> {
        let Some((last, ancestors)) = path.split_last() else {
            return Err(RpcError::invalid_value("an edit needs a path below the root"));
        };
        let refuse = |message: &str| RpcError::invalid_value(message).at(schema, path);
        let is_unkeyed = |step: &Step| step.key.is_none() && schema.is_multiple(step.id);
        if ancestors.iter().any(is_unkeyed) || is_unkeyed(last) && !operation.deletes() {
            return Err(refuse("the path must name one entry of each list"));
        }
        if schema.is_key(last.id) {
            return Err(refuse("a key cannot be edited apart from its list entry"));
        }
        if position.is_some() && !schema.keeps_order(last.id) {
            return Err(refuse("only an entry of a user-ordered list can be given a position"));
        }
        let content = match operation.writes() {
            true => complete(schema, last, content).map_err(refuse)?,
            false => Node::stub(schema, last),
        };
        let on_the_way = match operation {
            Operation::Remove | Operation::IfPresent => Operation::IfPresent,
            Operation::Delete | Operation::None => Operation::None,
            Operation::Merge | Operation::Replace | Operation::Create => Operation::Merge,
        };
        let item = |step: &Step, operation, position, edit| Item {
            step: step.clone(),
            operation: Some(operation),
            position,
            payload: Payload::Data(edit),
        };
        let innermost = item(last, operation, position, content.into());
        let outermost = ancestors.iter().rfold(innermost, |inner, step| {
            let edit = Edit { content: Node::stub(schema, step), items: vec![inner] };
            item(step, on_the_way, None, edit)
        });
        Ok(Self { content: Node::new(), items: vec![outermost] })
    }

    /// Whether the edit names no node.
    pub fn is_empty(&self) -> bool {
        self.content.is_empty() && self.items.is_empty()
    }
}

/// The node to write at `step`: `content`, with what the step says of it.
fn complete(schema: &Schema, step: &Step, content: Option<Node>) -> Result<Node, &'static str> {
    const DISAGREE: &str = "the content and the path name different entries";
    if schema.holds_children(step.id) {
        let mut node = content.unwrap_or_default();
        if !node.is_branch() {
            return Err("this node has children, not a value");
        }
        for (id, key) in Node::stub(schema, step).children() {
            match node.child_value(*id) {
                None => node.set_child(*id, key.clone()),
                given if given == key.value() => {}
                Some(_) => return Err(DISAGREE),
            }
        }
        return Ok(node);
    }
    let named = step.key.as_ref().and_then(|key| key.first());
    match (content.filter(|node| !node.is_branch()), named) {
        (Some(node), Some(named)) if node.value() != Some(named) => Err(DISAGREE),
        (Some(node), _) => Ok(node),
        (None, Some(named)) => Ok(named.clone().into()),
        (None, None) => Err("this node needs a value"),
    }
}
