//! `wasil:sil/watches`.

use wasmtime::component::Resource;
use wasmtime_wasi::p2::DynPollable;
use wasmtime_wasi::p2::bindings::io::poll::HostPollable;

use super::{Answer, Host, Trapping, answer};
use crate::bindings::imports::watches::{self, HostWatch};
use crate::instance::Role;

/// Owns a pollable in WASI's table.
pub struct Watch(Resource<DynPollable>);

impl watches::Host for Host {}

impl HostWatch for Host {
    fn start(
        &mut self,
        pollable: Resource<DynPollable>,
        token: u64,
    ) -> Trapping<Answer<Resource<Watch>>> {
        let allowed = self.require(Role::Events).and_then(|()| Ok(self.check_agenda_has_room()?));
        if let Err(error) = allowed {
            HostPollable::drop(&mut self.wasi.table, pollable)?;
            return answer(Err(error));
        }
        self.agenda.watch(pollable.rep(), token);
        self.hand_out(Watch(pollable)).map(Ok)
    }

    fn drop(&mut self, this: Resource<Watch>) -> Trapping<()> {
        let Watch(pollable) = self.handles.delete(this)?;
        self.agenda.unwatch(pollable.rep());
        HostPollable::drop(&mut self.wasi.table, pollable)
    }
}
