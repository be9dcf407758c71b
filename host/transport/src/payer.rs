//! Who pays for the input that a connection holds in memory.

use std::sync::{Arc, OnceLock};

/// Memory that is paid for until this is dropped.
pub type Charge = Box<dyn Send + Sync>;

/// The account of a connection's peer.
pub trait MemoryPayer: Send + Sync {
    /// Asks for memory before it is taken. The error says why there is none.
    fn charge(&self, bytes: usize) -> Result<Charge, String>;
}

/// The payer of one connection. With none, as at a client, input is free.
#[derive(Clone, Default)]
pub(crate) struct PayerSlot(pub Arc<OnceLock<Box<dyn MemoryPayer>>>);

impl PayerSlot {
    pub fn charge(&self, bytes: usize) -> Result<Charge, String> {
        self.0.get().map_or_else(|| Ok(Box::new(()) as Charge), |payer| payer.charge(bytes))
    }
}
