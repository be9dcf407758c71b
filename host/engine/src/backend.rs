//! The engine's side of what an instance may ask for.

use std::sync::{Arc, Weak};

use tokio::sync::{Semaphore, oneshot};
use tokio_util::sync::CancellationToken;
use wasil_data::validate::Validator;
use wasil_data::{Path, RpcError};
use wasil_datastore::Event;
use wasil_instrumentation::accounts::{AccountHolder, Job};
use wasil_instrumentation::{
    Authority, Backend, Change, Data, Datastore, Fault, Host, Instrumentation, Liveness,
    Notification, Transaction,
};
use wasil_yang::Schema;

use crate::providers::Instance;
use crate::shared::Shared;
use crate::submission::Submission;

struct EngineBackend {
    /// An instance must not keep its engine alive.
    shared: Weak<Shared>,
    authority: Arc<Authority>,
    liveness: Arc<Liveness>,
    /// One permit for each edit that the instance may have waiting.
    submission_places: Arc<Semaphore>,
}

/// Makes an instance and has it register. With `preview`, it sees that in place of running.
pub(crate) async fn new_instance(
    shared: &Arc<Shared>,
    authority: &Arc<Authority>,
    preview: Option<Data>,
    make: impl AsyncFnOnce(Host) -> Result<Arc<dyn Instrumentation>, Fault>,
) -> Result<Arc<Instance>, Fault> {
    let liveness = Arc::<Liveness>::default();
    let places = authority.grants.max_submitted_edits.min(Semaphore::MAX_PERMITS);
    let backend = Arc::new(EngineBackend {
        shared: Arc::downgrade(shared),
        authority: Arc::clone(authority),
        liveness: Arc::clone(&liveness),
        submission_places: Arc::new(Semaphore::new(places)),
    });
    let account = shared.accounts.of(AccountHolder::Plugin(Arc::clone(&authority.name)));
    let host = Host::new(backend, Arc::clone(authority), Arc::clone(&liveness), Some(account));
    host.preview(preview);
    Instance::init(host, liveness, make).await
}

impl EngineBackend {
    fn shared(&self) -> Result<Arc<Shared>, RpcError> {
        self.shared.upgrade().ok_or_else(|| RpcError::operation_failed("the server has stopped"))
    }
}

impl Backend for EngineBackend {
    fn open(&self, datastore: Datastore) -> Result<Data, RpcError> {
        let shared = self.shared()?;
        shared.config.require(datastore)?;
        Ok(shared.snapshot().data(datastore))
    }

    fn notify(
        &self,
        running: &Data,
        path: Path,
        content: wasil_data::Node,
        within: Option<&Transaction>,
    ) -> Result<(), RpcError> {
        let shared = self.shared()?;
        let mut validator = shared.snapshot().validity.validator().clone();
        if !Arc::ptr_eq(validator.schema(), &running.schema) {
            validator = Validator::new(Arc::clone(&running.schema));
        }
        let (name, abandoned) = (&self.authority.name, CancellationToken::new());
        let job = Job::new(&shared.accounts.of(AccountHolder::Plugin(Arc::clone(name))), abandoned);
        let check =
            || Notification::checked(&validator, &running.tree, path.clone(), content.clone());
        let notification =
            Notification { sender: Some(Arc::clone(name)), ..job.compute_now(check)?? };
        match within {
            Some(transaction) => transaction.hold(notification),
            None => shared.emit(Event::Notification(notification)),
        }
        Ok(())
    }

    fn submit(
        &self,
        schema: Arc<Schema>,
        changes: Vec<Change>,
        outcome: oneshot::Sender<Result<(), RpcError>>,
    ) -> Result<(), RpcError> {
        let place = Arc::clone(&self.submission_places).try_acquire_owned().map_err(|_| {
            let limit = self.authority.grants.max_submitted_edits;
            RpcError::resource_denied(format!(
                "{limit} submitted edits are waiting, which is the limit"
            ))
        })?;
        let (authority, liveness) = (Arc::clone(&self.authority), Arc::clone(&self.liveness));
        let submission = Submission { authority, liveness, schema, changes, outcome, place };
        // If the queue has closed, the dropped submission tells its sender so.
        let _ = self.shared()?.submissions.send(submission);
        Ok(())
    }
}
