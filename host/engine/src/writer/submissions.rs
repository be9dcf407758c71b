//! Edits that plugins submit, each a transaction of its own.

use std::sync::{Arc, Weak};

use tokio::sync::mpsc;
use wasil_data::{RequestResult, RpcError, Tree};
use wasil_instrumentation::{Authority, Change, Datastore};
use wasil_yang::Schema;

use super::queue::WriteQueue;
use super::requester::Requester;
use super::turn::Writer;
use crate::submission::Submission;

/// Puts each submission in the writer's queue as it comes, on its plugin's account.
pub(crate) async fn run_submissions(
    queue: Weak<WriteQueue>,
    mut submissions: mpsc::UnboundedReceiver<Submission>,
) {
    while let Some(submission) = submissions.recv().await {
        let Some(queue) = queue.upgrade() else { return };
        let Submission { authority, liveness, schema, changes, outcome, place } = submission;
        let requester = Requester::plugin(&queue.shared.accounts, &authority.name);
        let written = queue.write(requester, move |writer| async move {
            if liveness.has_ended() {
                return Err(RpcError::operation_failed("the plugin has stopped").into());
            }
            let written = writer.write_changes(&authority, &schema, &changes).await;
            let schema = &writer.snapshot().schema;
            written.map_err(|errors| {
                errors.into_iter().map(|it| redact(&authority, schema, it)).collect()
            })
        });
        tokio::spawn(async move {
            let error = written.await.err().and_then(|errors| errors.into_iter().next());
            drop(place);
            // The plugin need not wait for the outcome.
            let _ = outcome.send(error.map_or(Ok(()), Err));
        });
    }
}

impl Writer {
    async fn write_changes(
        &self,
        by: &Authority,
        schema: &Arc<Schema>,
        changes: &[Change],
    ) -> RequestResult {
        let snapshot = self.snapshot();
        self.check_writable(Datastore::Running)?;
        snapshot.check_schema(schema)?;
        let apply = |tree: Tree, change: &Change| change.apply(&snapshot.schema, by, &tree);
        let tree = self.compute(|| changes.iter().try_fold(snapshot.running.clone(), apply))??;
        self.replace(Datastore::Running, tree.into()).await
    }
}

/// An error about a node that the plugin may not read would tell it of that node.
fn redact(authority: &Authority, schema: &Arc<Schema>, error: RpcError) -> RpcError {
    match &error.path {
        Some(path) if !authority.access_in(schema).visibility.may_read(path.steps.id()) => {
            RpcError::new(error.tag, "the edit was refused over a node of another module")
        }
        _ => error,
    }
}
