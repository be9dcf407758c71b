//! `wasil:sil/timers`.

use std::time::Duration;

use wasil_data::RpcError;
use wasmtime::component::Resource;

use super::{Answer, Host, Trapping, answer};
use crate::bindings::imports::timers::{self, HostTimer};
use crate::budget::Exceeded;
use crate::instance::{Alarm, Role};

/// Its handle's number names it in the agenda.
pub struct Timer {
    token: u64,
    is_periodic: bool,
}

type Handle = Resource<Timer>;

impl Host {
    /// Timers and watches share a limit.
    pub(super) fn check_agenda_has_room(&self) -> Result<(), Exceeded> {
        let limit = self.terms.limits.timers;
        if self.agenda.len() < limit { Ok(()) } else { Err(Exceeded::Timers(limit)) }
    }

    fn start_timer(&mut self, timer: Timer, nanoseconds: u64) -> Trapping<Answer<Handle>> {
        let this = self.hand_out(timer)?;
        match self.set_timer(&this, nanoseconds)? {
            Ok(()) => Ok(Ok(this)),
            Err(error) => self.discard(this).map(|()| Err(error)),
        }
    }

    fn set_timer(&mut self, this: &Handle, nanoseconds: u64) -> Trapping<Answer<()>> {
        let Timer { token, is_periodic } = *self.handles.get(this)?;
        let (interval, shortest) =
            (Duration::from_nanos(nanoseconds), self.terms.limits.min_timer_period);
        let mut set = || -> Result<(), RpcError> {
            self.require(Role::Timers)?;
            if is_periodic && (interval < shortest || interval.is_zero()) {
                return Err(Exceeded::TimerPeriod(shortest).into());
            }
            self.agenda.cancel_alarm(this.rep());
            self.check_agenda_has_room()?;
            // Or a one-shot timer that sets itself again would get round the shortest period.
            let delay = interval.max(shortest);
            let alarm = Alarm { token, period: is_periodic.then_some(interval) };
            self.agenda.set_alarm(this.rep(), delay, alarm);
            Ok(())
        };
        answer(set())
    }
}

impl timers::Host for Host {}

impl HostTimer for Host {
    fn once(&mut self, delay: u64, token: u64) -> Trapping<Answer<Handle>> {
        self.start_timer(Timer { token, is_periodic: false }, delay)
    }

    fn every(&mut self, period: u64, token: u64) -> Trapping<Answer<Handle>> {
        self.start_timer(Timer { token, is_periodic: true }, period)
    }

    fn restart(&mut self, this: Handle, interval: u64) -> Trapping<Answer<()>> {
        self.set_timer(&this, interval)
    }

    fn drop(&mut self, this: Handle) -> Trapping<()> {
        self.agenda.cancel_alarm(this.rep());
        self.discard(this)
    }
}
