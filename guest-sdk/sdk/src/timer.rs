use std::time::Duration;

use crate::bindings::timers;
use crate::callbacks::{self, Callback};
use crate::{Error, Plugin, Result};

/// Calls the plugin later. An error that the closure returns goes to the log.
#[derive(Debug)]
#[must_use = "dropping a timer cancels it"]
pub struct Timer {
    raw: timers::Timer,
    _callback: Callback,
}

impl Timer {
    /// Calls `fired` after `delay`.
    pub fn once<P: Plugin>(
        delay: Duration,
        fired: impl FnMut(&mut P) -> Result + 'static,
    ) -> Result<Self> {
        let callback = callbacks::repeated(fired);
        let raw = timers::Timer::once(nanoseconds(delay), callback.token());
        Ok(Self { raw: raw.map_err(Error::from_wit)?, _callback: callback })
    }

    /// Calls `fired` after each `period`.
    pub fn every<P: Plugin>(
        period: Duration,
        fired: impl FnMut(&mut P) -> Result + 'static,
    ) -> Result<Self> {
        let callback = callbacks::repeated(fired);
        let raw = timers::Timer::every(nanoseconds(period), callback.token());
        Ok(Self { raw: raw.map_err(Error::from_wit)?, _callback: callback })
    }

    /// Counts again from now, with a new delay or period, whether or not it has fired.
    pub fn restart(&self, interval: Duration) -> Result {
        self.raw.restart(nanoseconds(interval)).map_err(Error::from_wit)
    }

    /// The same as dropping it.
    pub fn cancel(self) {}
}

fn nanoseconds(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}
