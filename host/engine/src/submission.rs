//! An edit that a plugin has submitted, on its way to the writer.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, oneshot};
use wasil_data::RpcError;
use wasil_instrumentation::{Authority, Change, Liveness};
use wasil_yang::Schema;

pub(crate) struct Submission {
    pub authority: Arc<Authority>,
    pub liveness: Arc<Liveness>,
    /// The schema that the changes are in.
    pub schema: Arc<Schema>,
    pub changes: Vec<Change>,
    pub outcome: oneshot::Sender<Result<(), RpcError>>,
    /// Its place among the edits that one instance may have waiting.
    pub place: OwnedSemaphorePermit,
}
