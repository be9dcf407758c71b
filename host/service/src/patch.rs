//! Edits of a datastore, made in order as one transaction.

use std::sync::Arc;

use wasil_data::{
    Edit, ErrorTag, Item, MAX_ERRORS, Operation, Payload, RequestResult, RpcError, Tree,
    WithDefaults,
};
use wasil_engine::{EditedTree, Writer};
use wasil_instrumentation::Datastore;
use wasil_yang::Schema;

use crate::principal::Principal;

/// What `edit-config` asks for, and any other request that edits a datastore.
#[derive(Clone, Debug)]
pub struct Patch {
    pub target: Datastore,
    /// The schema that the edits were parsed with.
    pub schema: Arc<Schema>,
    /// Each sees the effect of those before it. Constraints and plugins see only the end result.
    pub edits: Vec<PatchEdit>,
    pub test_option: TestOption,
    pub error_option: ErrorOption,
    /// The comment of the commit, if the target is running.
    pub comment: Option<String>,
    /// Whether access rules know the request as RFC 8526's `edit-data`, and not as `edit-config`.
    pub is_nmda: bool,
}

/// One step of a [`Patch`].
#[derive(Clone, Debug)]
pub struct PatchEdit {
    pub edit: Edit,
    /// The operation for the nodes that name none.
    pub default_operation: Operation,
}

/// Running is always tested before it is set, and the candidate's constraints always wait for
/// `commit` (RFC 7950 section 8.3.3). So the first two are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TestOption {
    #[default]
    TestThenSet,
    Set,
    TestOnly,
}

/// An error leaves the target as it was, so the first and the last are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ErrorOption {
    #[default]
    StopOnError,
    /// The parts of the edits that can be made go on as one transaction.
    ContinueOnError,
    RollbackOnError,
}

impl Patch {
    /// A patch with no edits yet, and the default options.
    pub fn new(target: Datastore, schema: Arc<Schema>) -> Self {
        let (edits, test_option, error_option) = Default::default();
        Self { target, schema, edits, test_option, error_option, comment: None, is_nmda: false }
    }

    /// Adds an edit after the others.
    #[must_use]
    pub fn then(mut self, edit: Edit, default_operation: Operation) -> Self {
        self.edits.push(PatchEdit { edit, default_operation });
        self
    }

    /// What the edits make of `tree`, with the errors that were passed over.
    fn apply(
        &self,
        basic_mode: WithDefaults,
        schema: &Schema,
        tree: &Tree,
    ) -> Result<(Tree, Vec<RpcError>), RpcError> {
        let (mut tree, mut errors) = (tree.clone(), Vec::new());
        for PatchEdit { edit, default_operation } in &self.edits {
            if self.error_option == ErrorOption::ContinueOnError {
                let (edited, more) =
                    edit.apply_continuing(basic_mode, schema, &tree, *default_operation);
                errors.extend(more.into_iter().take(MAX_ERRORS - errors.len()));
                tree = edited;
            } else {
                tree = edit.apply_in(basic_mode, schema, &tree, *default_operation)?;
            }
        }
        Ok((tree, errors))
    }

    async fn write(self, writer: Writer, basic_mode: WithDefaults) -> RequestResult {
        let (target, snapshot) = (self.target, writer.snapshot());
        writer.check_writable(target)?;
        snapshot.check_schema(&self.schema)?;
        self.edits.iter().try_for_each(|it| writer.check_edit(&it.edit))?;
        let (tree, mut errors) = writer
            .compute(|| self.apply(basic_mode, &snapshot.schema, snapshot.tree(target)))??;
        let edit = self.edits.into_iter().map(|it| it.edit).reduce(naming_both);
        let edited = EditedTree { tree, edit, comment: self.comment };
        let written = match self.test_option {
            TestOption::TestOnly => writer.rehearse(target, edited).await,
            _ => writer.replace(target, edited).await,
        };
        errors.extend(written.err().into_iter().flatten());
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }
}

/// An edit that names every node which either of the two does, to tell what the user has written.
fn naming_both(mut first: Edit, second: Edit) -> Edit {
    for (step, node) in second.content.children().iter().flat_map(|(id, it)| it.instances(*id)) {
        let payload = Payload::Data(node.clone().into());
        first.items.push(Item { step, operation: None, position: None, payload });
    }
    first.items.extend(second.items);
    first
}

impl Principal {
    pub async fn patch(&self, patch: Patch) -> RequestResult {
        match patch.is_nmda {
            true => self.authorize_rpc("ietf-netconf-nmda", "edit-data")?,
            false => self.authorize_rpc("ietf-netconf", "edit-config")?,
        }
        if patch.target == Datastore::Startup {
            let message = "startup cannot be edited: copy to it with copy-config";
            return Err(RpcError::protocol(ErrorTag::OperationNotSupported, message).into());
        }
        self.service.config.engine.require_writable(patch.target)?;
        let basic_mode = self.service.config.read.default_style;
        self.write(move |writer| patch.write(writer, basic_mode)).await
    }
}
