//! Clocks that follow tokio's, so that they stand still and jump with it in the harness.

use std::time::Duration;

use tokio::time::Instant;
use wasmtime_wasi::{HostMonotonicClock, HostWallClock, WasiCtxBuilder};

use crate::Simulation;

pub(super) fn configure(builder: &mut WasiCtxBuilder, simulation: Option<&Simulation>) {
    builder.monotonic_clock(Clock { started: Instant::now(), offset: Duration::ZERO });
    if let Some(simulation) = simulation {
        builder.wall_clock(Clock { started: simulation.started, offset: simulation.unix_time });
    }
}

struct Clock {
    started: Instant,
    offset: Duration,
}

impl HostWallClock for Clock {
    fn resolution(&self) -> Duration {
        Duration::from_nanos(1)
    }

    fn now(&self) -> Duration {
        self.offset + self.started.elapsed()
    }
}

impl HostMonotonicClock for Clock {
    fn resolution(&self) -> u64 {
        1
    }

    fn now(&self) -> u64 {
        HostWallClock::now(self).as_nanos().try_into().unwrap_or(u64::MAX)
    }
}
