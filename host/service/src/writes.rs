//! The requests that act on a datastore as a whole: copy, delete, validate, commit and discard.

use std::sync::Arc;

use wasil_data::{Edit, ErrorTag, Operation, RequestResult, RpcError, Tree};
use wasil_engine::{CommitOptions, EditedTree, ServerSnapshot};
use wasil_instrumentation::accounts::Job;
use wasil_instrumentation::{Datastore, hash_new_passwords};
use wasil_yang::Schema;

use crate::principal::Principal;

/// A whole configuration.
#[derive(Clone, Debug)]
pub enum ConfigSource {
    Datastore(Datastore),
    /// One that came with the request, and the schema that it was parsed with.
    Inline(Arc<Schema>, Edit),
}

impl ConfigSource {
    /// Its tree. Masked passwords in an inline one keep the values that they have in `base`.
    fn tree(&self, snapshot: &ServerSnapshot, base: Datastore) -> Result<Tree, RpcError> {
        match self {
            Self::Datastore(datastore) => Ok(snapshot.tree(*datastore).clone()),
            Self::Inline(schema, edit) => {
                snapshot.check_schema(schema)?;
                let tree = edit.apply(&snapshot.schema, snapshot.tree(base), Operation::Replace)?;
                hash_new_passwords(&snapshot.schema, snapshot.tree(base), &tree)
            }
        }
    }
}

impl Principal {
    /// Of a datastore, only what this user may read is copied.
    pub async fn copy_config(&self, source: ConfigSource, target: Datastore) -> RequestResult {
        self.authorize_rpc("ietf-netconf", "copy-config")?;
        self.service.config.engine.require_writable(target)?;
        if matches!(source, ConfigSource::Datastore(source) if source == target) {
            let message = format!("{target} cannot be copied onto itself");
            return Err(RpcError::protocol(ErrorTag::InvalidValue, message).into());
        }
        self.require_source(&source)?;
        let (access, basic_mode) =
            (Arc::clone(&self.access), self.service.config.read.default_style);
        self.write(move |writer| async move {
            let snapshot = writer.snapshot();
            writer.check_writable(target)?;
            let edited = match source {
                ConfigSource::Datastore(Datastore::Running) if target == Datastore::Startup => {
                    return writer.save_running().await;
                }
                ConfigSource::Datastore(source) => {
                    let permissions = access.permissions(&snapshot);
                    writer.compute(|| permissions.readable(snapshot.tree(source)))?.into()
                }
                ConfigSource::Inline(schema, edit) => {
                    snapshot.check_schema(&schema)?;
                    writer.check_edit(&edit)?;
                    let (schema, base) = (&snapshot.schema, snapshot.tree(target));
                    let apply = || edit.apply_in(basic_mode, schema, base, Operation::Replace);
                    EditedTree { tree: writer.compute(apply)??, edit: Some(edit), comment: None }
                }
            };
            writer.replace(target, edited).await
        })
        .await
    }

    /// For a copy to somewhere else, such as a URL: gives `encode` what this user may read of `source`.
    pub async fn export<T>(
        &self,
        source: &ConfigSource,
        job: &Job,
        encode: impl FnOnce(&Schema, Tree) -> T,
    ) -> RequestResult<T> {
        self.authorize_rpc("ietf-netconf", "copy-config")?;
        self.require_source(source)?;
        let snapshot = self.service.snapshot();
        let permissions = self.access.permissions(&snapshot);
        let export = || match source {
            ConfigSource::Datastore(source) => {
                Ok(encode(&snapshot.schema, permissions.readable(snapshot.tree(*source))))
            }
            // With no base, a masked password cannot bring out a real one.
            ConfigSource::Inline(schema, edit) => {
                let tree = edit.apply(schema, &Tree::new(), Operation::Replace)?;
                hash_new_passwords(schema, &Tree::new(), &tree).map(|it| encode(schema, it))
            }
        };
        Ok(job.compute_at_length(export).await??)
    }

    pub async fn delete_config(&self, target: Datastore) -> RequestResult {
        self.authorize_rpc("ietf-netconf", "delete-config")?;
        self.service.config.engine.require(target)?;
        if target != Datastore::Startup {
            let message = format!("{target} cannot be deleted; only startup can");
            return Err(RpcError::protocol(ErrorTag::InvalidValue, message).into());
        }
        self.write(|writer| async move { writer.delete_startup().await }).await
    }

    /// Checks YANG's constraints on a snapshot, so that no writer waits for that. Then it asks the
    /// plugins about whatever differs from running, which does take a turn as the writer.
    pub async fn validate(&self, source: ConfigSource) -> RequestResult {
        self.authorize_rpc("ietf-netconf", "validate")?;
        self.require_source(&source)?;
        let (snapshot, job) = (self.service.snapshot(), self.new_job());
        let check = || {
            let tree = source.tree(&snapshot, Datastore::Running)?;
            let validity = snapshot.check(&snapshot.validity, &tree)?;
            Ok(snapshot.has_providers_concerned_by(&tree).then_some((tree, validity)))
        };
        let Some((checked, validity)) = self.redacted(job.compute_at_length(check).await?)? else {
            return Ok(());
        };
        self.write(|writer| async move {
            let now = writer.snapshot();
            let tree = match source {
                ConfigSource::Datastore(source) => now.tree(source).clone(),
                ConfigSource::Inline(..) => checked,
            };
            now.check_schema(&snapshot.schema)?;
            // Only what others have changed meanwhile is checked here.
            writer.compute(|| snapshot.check(&validity, &tree))??;
            writer.ask_plugins_about(tree).await
        })
        .await
    }

    pub async fn commit(&self, options: CommitOptions) -> RequestResult {
        self.authorize_rpc("ietf-netconf", "commit")?;
        self.write(|mut writer| async move { writer.commit(options).await }).await
    }

    pub async fn cancel_commit(&self, persist_id: Option<String>) -> RequestResult {
        self.authorize_rpc("ietf-netconf", "cancel-commit")?;
        self.write(
            |mut writer| async move { Ok(writer.cancel_commit(persist_id.as_deref()).await?) },
        )
        .await
    }

    pub async fn discard_changes(&self) -> RequestResult {
        self.authorize_rpc("ietf-netconf", "discard-changes")?;
        self.write(|writer| async move { Ok(writer.discard_changes()?) }).await
    }

    fn require_source(&self, source: &ConfigSource) -> Result<(), RpcError> {
        match source {
            ConfigSource::Datastore(datastore) => self.service.config.engine.require(*datastore),
            ConfigSource::Inline(..) => Ok(()),
        }
    }
}
