//! The closures that wait for a timer, a watch, a process or a submitted edit, each under a token.

use std::any::{Any, type_name};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use crate::{Error, Plugin, Result};

/// Shared, because a closure may drop its own timer while it runs.
type Closure = Rc<RefCell<dyn FnMut(&mut dyn Any, Result) -> Result>>;

thread_local! {
    static WAITING: RefCell<BTreeMap<u64, Closure>> = RefCell::default();
    static NEXT_TOKEN: Cell<u64> = const { Cell::new(0) };
}

/// Keeps a closure waiting until it is dropped.
#[derive(Debug)]
pub(crate) struct Callback(u64);

impl Callback {
    pub fn token(&self) -> u64 {
        self.0
    }

    /// Leaves the closure for [`call_last`] to remove.
    pub fn keep_until_called(self) {
        std::mem::forget(self);
    }
}

impl Drop for Callback {
    fn drop(&mut self) {
        // The closure may own further callbacks, so it is dropped after the table is released.
        let _closure = WAITING.try_with(|waiting| waiting.borrow_mut().remove(&self.0));
    }
}

pub(crate) fn repeated<P: Plugin>(mut run: impl FnMut(&mut P) -> Result + 'static) -> Callback {
    add(move |plugin, _| run(plugin))
}

pub(crate) fn once<P: Plugin>(run: impl FnOnce(&mut P, Result) -> Result + 'static) -> Callback {
    let mut run = Some(run);
    add(move |plugin, outcome| run.take().map_or(Ok(()), |run| run(plugin, outcome)))
}

fn add<P: Plugin>(mut run: impl FnMut(&mut P, Result) -> Result + 'static) -> Callback {
    let closure = move |plugin: &mut dyn Any, outcome| match plugin.downcast_mut() {
        Some(plugin) => run(plugin, outcome),
        None => Err(Error::failed(format!("{} is not this plugin's type", type_name::<P>()))),
    };
    let token = NEXT_TOKEN.replace(NEXT_TOKEN.get() + 1);
    WAITING.with_borrow_mut(|waiting| waiting.insert(token, Rc::new(RefCell::new(closure))));
    Callback(token)
}

/// Runs the closure, unless it was dropped while the event was on its way.
pub(crate) fn call(plugin: &mut dyn Any, token: u64, outcome: Result) -> Result {
    let closure = WAITING.with_borrow(|waiting| waiting.get(&token).cloned());
    closure.map_or(Ok(()), |closure| closure.borrow_mut()(plugin, outcome))
}

/// Runs the closure and removes it.
pub(crate) fn call_last(plugin: &mut dyn Any, token: u64, outcome: Result) -> Result {
    let callback = Callback(token);
    call(plugin, callback.token(), outcome)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Registrar;

    #[derive(Default)]
    struct Counter {
        calls: u32,
        callback: Option<Callback>,
    }

    impl Plugin for Counter {
        fn init(_: &mut Registrar<'_, Self>) -> Result<Self> {
            Ok(Self::default())
        }
    }

    #[test]
    fn a_closure_may_cancel_itself() {
        let callback = repeated(|counter: &mut Counter| {
            counter.calls += 1;
            counter.callback = None;
            Ok(())
        });
        let token = callback.token();
        let mut counter = Counter { calls: 0, callback: Some(callback) };
        call(&mut counter, token, Ok(())).unwrap();
        call(&mut counter, token, Ok(())).unwrap();
        assert_eq!(counter.calls, 1);
    }

    #[test]
    fn the_last_call_frees_the_closure() {
        let callback = once(|_: &mut Counter, outcome| outcome);
        let token = callback.token();
        callback.keep_until_called();
        let refusal = Err(Error::in_use("locked"));
        assert_eq!(call_last(&mut Counter::default(), token, refusal.clone()), refusal);
        assert!(WAITING.with_borrow(BTreeMap::is_empty));
    }
}
