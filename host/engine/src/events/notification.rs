//! A notification that is ready to be published.

use std::sync::Arc;

use wasil_data::validate::Validator;
use wasil_data::{Node, Path, RpcError, Tree};
use wasil_yang::{NodeId, NodeKind, Schema};

use crate::builtin::Draft;

#[derive(Debug)]
pub struct Notification {
    pub(super) schema: Arc<Schema>,
    pub(super) path: Path,
    /// The notification inside its ancestors.
    pub(super) tree: Tree,
    pub(super) repeats: Option<NodeId>,
}

impl Notification {
    /// A plugin's notification at `path`, whose children `content` holds, if it is valid.
    pub(crate) fn checked(
        schema: &Arc<Schema>,
        validator: &Validator,
        running: &Tree,
        path: Path,
        content: Node,
    ) -> Result<Self, RpcError> {
        let refuse = |why| RpcError::invalid_value(format!("{} {why}", path.to_text(schema)));
        if schema.node(path.id()).kind() != NodeKind::Notification {
            return Err(refuse("is not a notification"));
        }
        if !path.is_complete(schema) {
            return Err(refuse("lacks the keys of a list"));
        }
        // A plugin's call cannot wait for state, so constraints that read state are not checked.
        if validator.state_read_by(path.id()).is_empty()
            && let Err(errors) = validator.check_message(
                running,
                &path.parent().unwrap_or_default(),
                path.id(),
                &content,
            )
        {
            return Err(errors.into_iter().next().unwrap_or_else(|| refuse("is not valid")));
        }
        Ok(Self::new(schema, path, content))
    }

    /// A notification of a built-in module. None if that is not in the schema.
    pub(super) fn draft(
        schema: &Arc<Schema>,
        path: &str,
        fill: impl FnOnce(&mut Draft<'_>),
    ) -> Option<Self> {
        let definition = schema.find(path)?;
        Some(Self::new(schema, Path::of(definition), Draft::build(definition, fill)))
    }

    fn new(schema: &Arc<Schema>, path: Path, content: Node) -> Self {
        let mut tree = Tree::new();
        tree.set(schema, &path, content);
        Self { schema: Arc::clone(schema), path, tree, repeats: None }
    }
}
