//! A notification that is ready to be published.

use std::sync::Arc;

use wasil_data::validate::Validator;
use wasil_data::{Node, Path, RpcError, Tree};
use wasil_yang::{NodeKind, Schema};

/// An instance of a YANG `notification`.
#[derive(Clone, Debug)]
pub struct Notification {
    pub schema: Arc<Schema>,
    pub path: Path,
    /// The notification inside its ancestors.
    pub tree: Tree,
    /// The plugin or sub-agent that sent it, unless the server did.
    pub sender: Option<Arc<str>>,
}

impl Notification {
    /// The server's own notification at `path`, whose children `content` holds.
    pub fn new(schema: &Arc<Schema>, path: Path, content: Node) -> Self {
        let mut tree = Tree::new();
        tree.set(schema, &path, content);
        Self { schema: Arc::clone(schema), path, tree, sender: None }
    }

    /// Like [`new`](Self::new), for a plugin's notification, which is refused if it is not valid.
    pub fn checked(
        validator: &Validator,
        running: &Tree,
        path: Path,
        content: Node,
    ) -> Result<Self, RpcError> {
        let schema = validator.schema();
        let refuse = |why| RpcError::invalid_value(format!("{} {why}", path.to_text(schema)));
        if schema.node(path.id()).kind() != NodeKind::Notification {
            return Err(refuse("is not a notification"));
        }
        if !path.is_complete(schema) {
            return Err(refuse("lacks the keys of a list"));
        }
        // A plugin's call cannot wait for state, so constraints that read state are not checked.
        let parent = path.parent().unwrap_or_default();
        if let Err(errors) =
            validator.check_message_without_state(running, &parent, path.id(), &content)
        {
            return Err(errors.into_iter().next().unwrap_or_else(|| refuse("is not valid")));
        }
        Ok(Self::new(schema, path, content))
    }
}
