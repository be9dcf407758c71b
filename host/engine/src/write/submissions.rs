//! Edits that plugins submit, each a transaction of its own.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use tokio::sync::{mpsc, oneshot};
use wasil_data::RpcError;
use wasil_yang::Schema;

use crate::engine::WeakEngine;
use crate::providers::{Authority, Life};
use crate::sil::Change;
use crate::{Actor, Datastore, Engine, Outcome};

pub(crate) struct Submission {
    pub authority: Arc<Authority>,
    pub life: Arc<Life>,
    /// The schema that the changes are in.
    pub schema: Arc<Schema>,
    pub changes: Vec<Change>,
    pub outcome: oneshot::Sender<Result<(), RpcError>>,
}

pub(crate) async fn run_submissions(
    engine: WeakEngine,
    mut queue: mpsc::UnboundedReceiver<Submission>,
) {
    while let Some(submission) = queue.recv().await {
        let Some(engine) = engine.upgrade() else { return };
        let errors = submission.run(&engine).await.err().unwrap_or_default();
        let error = errors.into_iter().next().map(|error| submission.redact(&engine, error));
        submission.life.submitted.fetch_sub(1, Ordering::Relaxed);
        let _ = submission.outcome.send(error.map_or(Ok(()), Err));
    }
}

impl Submission {
    async fn run(&self, engine: &Engine) -> Outcome {
        let mut writer = engine.writer().await?;
        if self.life.has_ended() {
            return Err(RpcError::operation_failed("the plugin has stopped").into());
        }
        let (actor, snapshot) =
            (Actor::Plugin(Arc::clone(&self.authority.name)), writer.snapshot());
        writer.check_writable(Datastore::Running, &actor)?;
        writer.check_schema(&self.schema)?;
        let mut tree = snapshot.running.clone();
        for change in &self.changes {
            tree = change.apply(&snapshot.schema, &self.authority, &tree)?;
        }
        writer.write_running(actor, tree.into()).await
    }

    /// An error about a node that the plugin may not read would tell it of that node.
    fn redact(&self, engine: &Engine, error: RpcError) -> RpcError {
        let outlook = self.authority.outlook(&engine.snapshot().schema);
        match &error.path {
            Some(path) if !outlook.visibility.may_read(path.steps.id()) => {
                RpcError::new(error.tag, "the edit was refused over a node of another module")
            }
            _ => error,
        }
    }
}
