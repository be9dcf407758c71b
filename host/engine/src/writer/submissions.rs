//! Edits that plugins submit, each a transaction of its own.

use std::sync::{Arc, Weak};
use std::time::Duration;

use futures::future::OptionFuture;
use rustc_hash::FxHashMap;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use wasil_data::{RequestResult, RpcError, Tree};
use wasil_instrumentation::{Authority, Change, Datastore};
use wasil_yang::Schema;

use super::queue::WriteQueue;
use super::requester::Requester;
use super::turn::Writer;
use crate::configuration_quota::charge_configuration;
use crate::submission::Submission;

/// Runs each plugin's submissions one after another, on its account.
pub(crate) async fn run_submissions(
    queue: Weak<WriteQueue>,
    mut submissions: mpsc::UnboundedReceiver<Submission>,
) {
    // These go by name, so that a plugin cannot skip its rest by restarting.
    let mut latest_tasks = FxHashMap::<Arc<str>, JoinHandle<()>>::default();
    while let Some(submission) = submissions.recv().await {
        latest_tasks.retain(|_, task| !task.is_finished());
        let (queue, name) = (queue.clone(), Arc::clone(&submission.authority.name));
        let earlier = latest_tasks.remove(&name);
        let task = tokio::spawn(async move {
            OptionFuture::from(earlier).await;
            if let Some(rest) = run_submission(queue, submission).await.filter(|it| !it.is_zero()) {
                tokio::time::sleep(rest).await;
            }
        });
        latest_tasks.insert(name, task);
    }
}

/// Returns how long the plugin must then leave the writer to others, to be within its share.
async fn run_submission(queue: Weak<WriteQueue>, submission: Submission) -> Option<Duration> {
    let Submission { authority, liveness, schema, changes, outcome, place } = submission;
    let (queue, percent) = (queue.upgrade()?, authority.grants.writer_percent.clamp(1, 100));
    let requester = Requester::plugin(&queue.shared.accounts, &authority.name);
    let turn = queue.write(requester, move |writer| async move {
        if liveness.has_ended() {
            return Err(RpcError::operation_failed("the plugin has stopped").into());
        }
        let written = writer.write_changes(&authority, &schema, &changes).await;
        let error = written.err().into_iter().flatten().next();
        let error = error.map(|it| redact(&authority, &writer.snapshot().schema, it));
        Ok((error, writer.turn.contested_time()))
    });
    let (error, contested) =
        turn.await.unwrap_or_else(|errors| (errors.into_iter().next(), Duration::ZERO));
    drop(place);
    // The plugin need not wait for the outcome.
    let _ = outcome.send(error.map_or(Ok(()), Err));
    Some(contested * (100 - percent) / percent)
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
        charge_configuration(
            &self.shared.accounts,
            by,
            &snapshot.schema,
            &snapshot.running,
            &tree,
        )?;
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
