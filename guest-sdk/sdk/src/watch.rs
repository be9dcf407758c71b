use wasip2::io::poll::Pollable;

use crate::bindings::watches;
use crate::callbacks::{self, Callback};
use crate::{Error, Plugin, Result};

/// Waits for a socket or a stream between calls.
///
/// Drop it before the stream or socket that the pollable came from.
#[derive(Debug)]
#[must_use = "dropping a watch ends it"]
pub struct Watch {
    _raw: watches::Watch,
    _callback: Callback,
}

impl Watch {
    /// Calls `ready` whenever the pollable is ready. An error that it returns goes to the log.
    pub fn start<P: Plugin>(
        pollable: Pollable,
        ready: impl FnMut(&mut P) -> Result + 'static,
    ) -> Result<Self> {
        let callback = callbacks::repeated(ready);
        let raw = watches::Watch::start(pollable, callback.token()).map_err(Error::from_wit)?;
        Ok(Self { _raw: raw, _callback: callback })
    }
}
