//! How a set hook adds edits to the transaction that called it.

use std::sync::Arc;

use parking_lot::Mutex;
use wasil_data::{Diff, ErrorTag, RpcError};

use crate::authority::Authority;
use crate::change::Change;
use crate::host::Host;
use crate::transaction::Transaction;

/// The authority to add to a transaction, for as long as one batch of hooks runs.
#[derive(Clone)]
pub struct Editor(Arc<Inner>);

struct Inner {
    transaction: Transaction,
    authority: Arc<Authority>,
    /// The effects of the edits that skip callbacks. None once the batch has ended.
    silent: Mutex<Option<Vec<Diff>>>,
    /// The changes made so far, where they have to be passed on.
    record: Option<Mutex<Vec<Change>>>,
}

impl Editor {
    pub fn new(transaction: Transaction, authority: Arc<Authority>) -> Self {
        let silent = Mutex::new(Some(Vec::new()));
        Self(Arc::new(Inner { transaction, authority, silent, record: None }))
    }

    /// An editor of a transaction that runs in another process, for the plugin of `host`.
    pub fn relayed(transaction: Transaction, host: &Host) -> Self {
        let (authority, silent) = (Arc::clone(host.authority()), Mutex::new(Some(Vec::new())));
        Self(Arc::new(Inner { transaction, authority, silent, record: Some(Mutex::default()) }))
    }

    /// Ends a relayed editor's authority, and gives the changes that it made.
    pub fn into_changes(self) -> Vec<Change> {
        self.close();
        self.0.record.iter().flat_map(|record| std::mem::take(&mut *record.lock())).collect()
    }

    /// Makes the change in the proposed tree, at once. It is ignored during a load.
    pub fn add_edit(&self, change: Change) -> Result<(), RpcError> {
        let Inner { transaction, authority, silent, record } = &*self.0;
        let mut silent = silent.lock();
        let Some(silent) = silent.as_mut() else {
            return Err(RpcError::new(ErrorTag::AccessDenied, "the hook has already returned"));
        };
        if transaction.is_load() {
            return Ok(());
        }
        let before = transaction.proposed_tree();
        let after = change.apply(transaction.schema(), authority, &before)?;
        if change.skip_callbacks {
            silent.push(Diff::new(&before, &after));
        }
        transaction.propose(after);
        if let Some(record) = record {
            record.lock().push(change);
        }
        Ok(())
    }

    pub fn close(&self) -> Vec<Diff> {
        self.0.silent.lock().take().unwrap_or_default()
    }
}
