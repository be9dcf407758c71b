//! Batches of callbacks, each for one member.

use wasil_instrumentation::{Batch, BatchFault, Fault};

/// The batches of one priority. Those for sub-agents are sent at the same time.
pub(super) type Stage = Vec<Delivery>;

/// One batch, and whom it is for.
#[derive(Clone)]
pub(super) struct Delivery {
    /// An index into the members.
    pub member: usize,
    pub batch: Batch,
}

/// What the apply phase got done of a delivery.
pub(super) struct Applied {
    delivery: Delivery,
    done: usize,
}

impl Applied {
    pub fn new(delivery: &Delivery, result: &Result<(), BatchFault>) -> Self {
        let done = match result {
            Ok(()) => delivery.batch.calls.len(),
            Err(BatchFault { index, fault: Fault::Refused(_) }) => *index,
            Err(_) => 0,
        };
        Self { delivery: delivery.clone(), done }
    }

    pub fn undo(self) -> Option<Delivery> {
        let Delivery { member, batch } = self.delivery;
        let calls = batch.calls.iter().take(self.done).rev().cloned().collect();
        (self.done > 0).then_some(Delivery { member, batch: Batch { calls, ..batch } })
    }
}
