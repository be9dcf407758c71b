//! Makes running plugins yield. Fuel cannot: a loop of costly host calls burns almost none.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread::{self, Thread};
use std::time::Duration;

use wasmtime::Engine;

const TICK: Duration = Duration::from_millis(2);

/// A thread that advances the engine's epoch while any call runs, and sleeps otherwise.
#[derive(Debug)]
pub(crate) struct Ticker {
    shared: Arc<Shared>,
    thread: Thread,
}

#[derive(Debug, Default)]
struct Shared {
    running_calls: AtomicUsize,
    stopped: AtomicBool,
}

/// Keeps the epoch advancing until it is dropped.
pub(crate) struct Ticking<'a>(&'a Shared);

impl Ticker {
    pub fn start(engine: Engine) -> std::io::Result<Self> {
        let shared = Arc::new(Shared::default());
        let watched = Arc::clone(&shared);
        let handle = thread::Builder::new().name("plugin-ticker".into()).spawn(move || {
            while !watched.stopped.load(SeqCst) {
                thread::sleep(TICK);
                engine.increment_epoch();
                if watched.running_calls.load(SeqCst) == 0 {
                    thread::park();
                }
            }
        })?;
        Ok(Self { shared, thread: handle.thread().clone() })
    }

    pub fn ticking(&self) -> Ticking<'_> {
        self.shared.running_calls.fetch_add(1, SeqCst);
        self.thread.unpark();
        Ticking(&self.shared)
    }
}

impl Drop for Ticking<'_> {
    fn drop(&mut self) {
        self.0.running_calls.fetch_sub(1, SeqCst);
    }
}

impl Drop for Ticker {
    fn drop(&mut self) {
        self.shared.stopped.store(true, SeqCst);
        self.thread.unpark();
    }
}
