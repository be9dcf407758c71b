//! `edit-config`, `copy-config`, `delete-config` and `validate`.

use std::sync::Arc;

use wasil_data::{Edit, ErrorTag, Operation, RpcError, Tree};
use wasil_yang::Schema;

use super::Writer;
use crate::locks::protocol;
use crate::{Actor, Data, Datastore, Engine, Outcome, Session};

/// Configuration that came with a request.
#[derive(Clone, Debug)]
pub struct Inline {
    /// The schema that it was parsed with.
    pub schema: Arc<Schema>,
    pub edit: Edit,
}

#[derive(Clone, Debug)]
pub enum Source {
    Datastore(Datastore),
    Inline(Inline),
}

#[derive(Clone, Debug)]
pub struct EditConfig {
    pub target: Datastore,
    pub content: Inline,
    pub default_operation: Operation,
    pub test_option: TestOption,
    pub error_option: ErrorOption,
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
    /// The parts of the edit that can be made go on as one transaction.
    ContinueOnError,
    RollbackOnError,
}

/// What a request has made of its target, before `when` and plugins have their say.
pub(super) struct Edited {
    pub tree: Tree,
    /// The edit that made it, if there was one.
    pub edit: Option<Edit>,
}

impl From<Tree> for Edited {
    fn from(tree: Tree) -> Self {
        Self { tree, edit: None }
    }
}

impl EditConfig {
    /// A merge with the default options.
    pub fn new(target: Datastore, content: Inline) -> Self {
        Self {
            target,
            content,
            default_operation: Operation::Merge,
            test_option: TestOption::default(),
            error_option: ErrorOption::default(),
        }
    }
}

impl Session {
    pub async fn edit_config(&self, request: EditConfig) -> Outcome {
        if request.target == Datastore::Startup {
            let message = "startup cannot be edited: copy to it with copy-config";
            return Err(protocol(ErrorTag::OperationNotSupported, message).into());
        }
        self.engine().require_writable(request.target)?;
        self.write(|mut writer, actor| async move { writer.edit_config(actor, request).await })
            .await
    }

    pub async fn copy_config(&self, source: Source, target: Datastore) -> Outcome {
        self.engine().require_writable(target)?;
        if matches!(source, Source::Datastore(source) if source == target) {
            let message = format!("{target} cannot be copied onto itself");
            return Err(protocol(ErrorTag::InvalidValue, message).into());
        }
        self.write(move |mut writer, actor| async move { writer.copy(actor, source, target).await })
            .await
    }

    /// What this user may read of a datastore, for a copy to a URL.
    pub fn export(&self, source: Datastore) -> Outcome<Data> {
        let (engine, snapshot) = (self.engine(), self.engine().snapshot());
        engine.require(source)?;
        let tree = engine.access.readable(&snapshot, self.info(), snapshot.tree(source));
        Ok(Data { schema: Arc::clone(&snapshot.schema), tree })
    }

    pub async fn delete_config(&self, target: Datastore) -> Outcome {
        self.engine().require(target)?;
        if target != Datastore::Startup {
            let message = format!("{target} cannot be deleted; only startup can");
            return Err(protocol(ErrorTag::InvalidValue, message).into());
        }
        self.write(|writer, actor| async move { writer.delete_startup(actor).await }).await
    }

    /// Checks YANG's constraints, and asks the plugins about whatever differs from running.
    pub async fn validate(&self, source: Source) -> Outcome {
        self.write(|writer, actor| async move {
            let source = writer.resolve(source, Datastore::Running)?;
            writer.validate(actor, source.tree).await
        })
        .await
    }
}

impl Engine {
    fn require_writable(&self, target: Datastore) -> Result<(), RpcError> {
        if target == Datastore::Running && !self.config.target.has_writable_running() {
            let message = "running is not writable: edit the candidate, and commit";
            return Err(protocol(ErrorTag::OperationNotSupported, message));
        }
        self.require(target)
    }
}

impl Writer {
    async fn edit_config(&mut self, actor: Actor, request: EditConfig) -> Outcome {
        let EditConfig { target, content, default_operation, test_option, error_option } = request;
        self.check_writable(target, &actor)?;
        self.check_schema(&content.schema)?;
        if let Some(session) = actor.session() {
            self.engine.access.check_edit(&self.snapshot(), session, &content.edit)?;
        }
        let Data { schema, tree } = self.snapshot().data(target);
        let (edited, mut errors) = match error_option {
            ErrorOption::ContinueOnError => {
                content.edit.apply_continuing(&schema, &tree, default_operation)
            }
            _ => (content.edit.apply(&schema, &tree, default_operation)?, Vec::new()),
        };
        let edited = Edited { tree: edited, edit: Some(content.edit) };
        let outcome = match test_option {
            TestOption::TestOnly => self.rehearse(actor, target, edited).await,
            _ => self.replace(actor, target, edited).await,
        };
        errors.extend(outcome.err().into_iter().flatten());
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }

    async fn copy(&mut self, actor: Actor, source: Source, target: Datastore) -> Outcome {
        self.check_writable(target, &actor)?;
        let from = match source {
            Source::Datastore(datastore) => Some(datastore),
            Source::Inline(_) => None,
        };
        if let (Source::Inline(inline), Some(session)) = (&source, actor.session()) {
            self.engine.access.check_edit(&self.snapshot(), session, &inline.edit)?;
        }
        let edited = self.resolve(source, target)?;
        match (from, target, actor.session()) {
            // RFC 8341 section 3.2.6: this copy needs no right to the data.
            (Some(Datastore::Running), Datastore::Startup, _) => self.save_running(actor).await,
            (Some(_), _, Some(session)) => {
                let tree = self.engine.access.readable(&self.snapshot(), session, &edited.tree);
                self.replace(actor, target, tree.into()).await
            }
            _ => self.replace(actor, target, edited).await,
        }
    }

    /// Writes a whole tree, as a user's own edit.
    pub(super) async fn replace(
        &mut self,
        actor: Actor,
        target: Datastore,
        edited: Edited,
    ) -> Outcome {
        self.check_access(&actor, self.snapshot().tree(target), &edited.tree)?;
        match target {
            Datastore::Running => self.write_running(actor, edited).await,
            Datastore::Candidate => self.write_candidate(actor, edited).await,
            Datastore::Startup => self.write_startup(actor, edited.tree).await,
        }
    }

    /// A source's tree. Masked passwords in an inline one keep their values in `base`.
    fn resolve(&self, source: Source, base: Datastore) -> Outcome<Edited> {
        let snapshot = self.snapshot();
        match source {
            Source::Datastore(datastore) => {
                self.engine.require(datastore)?;
                Ok(snapshot.tree(datastore).clone().into())
            }
            Source::Inline(Inline { schema, edit }) => {
                self.check_schema(&schema)?;
                let tree = edit.apply(&snapshot.schema, snapshot.tree(base), Operation::Replace)?;
                Ok(Edited { tree, edit: Some(edit) })
            }
        }
    }

    /// Refuses a write that a lock or a confirmed commit stands in the way of.
    pub(crate) fn check_writable(&self, target: Datastore, actor: &Actor) -> Result<(), RpcError> {
        self.engine.locks.lock().check_global(target, actor.session_id())?;
        match target {
            Datastore::Running => self.check_not_pending_for(actor),
            _ => Ok(()),
        }
    }

    pub(crate) fn check_access(
        &self,
        actor: &Actor,
        before: &Tree,
        after: &Tree,
    ) -> Result<(), RpcError> {
        let Some(session) = actor.session() else { return Ok(()) };
        self.engine.access.check_write(&self.snapshot(), session, before, after)
    }

    /// Refuses data that was parsed before an unload or an upgrade took its meaning away.
    pub(super) fn check_schema(&self, parsed_with: &Arc<Schema>) -> Result<(), RpcError> {
        let schema = &self.snapshot().schema;
        if Arc::ptr_eq(schema, parsed_with) {
            return Ok(());
        }
        let changes = schema.changes_since(parsed_with);
        if changes.removed.is_empty() && changes.changed.is_empty() {
            return Ok(());
        }
        Err(protocol(
            ErrorTag::InUse,
            "the modules changed while this request waited: send it again",
        ))
    }
}
