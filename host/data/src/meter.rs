//! Counting the work that this crate does, so that its caller can charge it to someone and stop it.
//!
//! Reading XML, applying an edit, filtering and evaluating XPath all report their steps here. A
//! step is about one node handled. Outside [`metered`] they are free, and are never refused.

use std::cell::{Cell, RefCell};

use crate::error::{ErrorTag, Result, RpcError};

/// How many steps are taken between two reports to the payer.
const STEPS_PER_REPORT: u64 = 256;

/// Is told of the steps since its last call. Its error stops the work.
pub type Payer = Box<dyn FnMut(u64) -> Result<()>>;

thread_local! {
    /// How many more steps may be taken before the next report.
    static CREDIT: Cell<u64> = const { Cell::new(u64::MAX) };
    /// The payer of this thread's work, or the error that it has stopped the work with.
    static PAYER: RefCell<Option<Result<Payer>>> = const { RefCell::new(None) };
}

/// The payer has stopped the work. Whatever is returned from here on is thrown away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stopped;

impl From<Stopped> for RpcError {
    fn from(Stopped: Stopped) -> Self {
        Self::new(ErrorTag::ResourceDenied, "the work was stopped")
    }
}

/// Does `work`, and reports its steps to `payer` as it goes and once at its end.
///
/// Once stopped, this crate's functions give up and return nonsense, which is dropped here. So
/// `work` must have no effect but its result.
pub fn metered<T>(payer: Payer, work: impl FnOnce() -> T) -> Result<T> {
    let _outer = OuterMeter {
        credit: CREDIT.replace(STEPS_PER_REPORT),
        payer: PAYER.replace(Some(Ok(payer))),
    };
    let result = work();
    // A refusal is in `PAYER` afterwards.
    let _ = report(0);
    PAYER.take().transpose().map(|_| result)
}

/// Counts steps of work.
#[inline]
pub fn spend(steps: usize) -> Result<(), Stopped> {
    match CREDIT.get().checked_sub(steps as u64).filter(|left| *left > 0) {
        Some(left) => {
            CREDIT.set(left);
            Ok(())
        }
        None => report(steps as u64),
    }
}

#[cold]
fn report(steps: u64) -> Result<(), Stopped> {
    PAYER.with_borrow_mut(|payer| {
        let Some(state) = payer else { return Ok(()) };
        let pay = state.as_mut().map_err(|_| Stopped)?;
        let taken = steps.saturating_add(STEPS_PER_REPORT - CREDIT.replace(STEPS_PER_REPORT));
        pay(taken).map_err(|refusal| {
            *state = Err(refusal);
            CREDIT.set(0);
            Stopped
        })
    })
}

/// Puts back the meter that was in force, after a panic too.
struct OuterMeter {
    credit: u64,
    payer: Option<Result<Payer>>,
}

impl Drop for OuterMeter {
    fn drop(&mut self) {
        CREDIT.set(self.credit);
        PAYER.set(self.payer.take());
    }
}
