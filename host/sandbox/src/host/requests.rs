//! `wasil:sil/requests`.

use std::sync::Arc;

use tokio::sync::oneshot;
use wasil_data::flat::{self, Extent};
use wasil_data::{Cursor, Step, View};
use wasil_instrumentation::{Call, StateRequest};
use wasmtime::component::Resource;

use super::transactions::Session;
use super::{Answer, Host, Trapping};
use crate::bindings::imports::requests::{self, HostGetRequest, HostInvocation, HostReply};
use crate::bindings::wit;
use crate::convert::{keys_to_guest, tree_to_guest, value_to_guest};

pub struct GetRequest(pub(crate) StateRequest);

pub struct Invocation {
    pub(crate) call: Arc<Call>,
    /// Present during `invoke`, until the plugin takes it by deferring.
    pub(crate) reply: Option<OwedReply>,
}

pub struct OwedReply(pub(crate) oneshot::Sender<Answer<wit::Tree>>);

type Get = Resource<GetRequest>;

impl Host {
    fn request(&self, this: &Get) -> Trapping<&StateRequest> {
        Ok(&self.handles.get(this)?.0)
    }

    fn call(&self, this: &Resource<Invocation>) -> Trapping<&Call> {
        Ok(&self.handles.get(this)?.call)
    }
}

impl requests::Host for Host {}

impl HostGetRequest for Host {
    fn session(&mut self, this: Get) -> Trapping<Option<Resource<Session>>> {
        self.hand_out_some(self.request(&this)?.session.clone().map(Session))
    }

    fn parent(&mut self, this: Get) -> Trapping<String> {
        let StateRequest { schema, parent, .. } = self.request(&this)?;
        self.pass(parent.path().to_text(schema))
    }

    fn ancestor_keys(&mut self, this: Get) -> Trapping<Vec<wit::Key>> {
        let StateRequest { schema, parent, .. } = self.request(&this)?;
        self.pass(keys_to_guest(schema, parent.path().keys(schema)))
    }

    fn keys(&mut self, this: Get) -> Trapping<Vec<wit::Key>> {
        let StateRequest { schema, keys, .. } = self.request(&this)?;
        self.pass(keys_to_guest(schema, keys.iter().map(|(id, value)| (*id, value))))
    }

    fn keys_only(&mut self, this: Get) -> Trapping<bool> {
        Ok(self.request(&this)?.keys_only)
    }

    fn after(&mut self, this: Get) -> Trapping<Vec<wit::Key>> {
        let StateRequest { schema, node, after, .. } = self.request(&this)?;
        let leaves = schema.node(*node).key_ids().iter().copied();
        self.pass(keys_to_guest(schema, leaves.zip(after.iter().flat_map(|key| key.iter()))))
    }

    fn offset(&mut self, this: Get) -> Trapping<u64> {
        Ok(self.request(&this)?.offset)
    }

    fn max_entries(&mut self, this: Get) -> Trapping<u32> {
        Ok(self.request(&this)?.max_entries)
    }

    fn matches(&mut self, this: Get) -> Trapping<Vec<(String, wit::Value)>> {
        let StateRequest { schema, matches, .. } = self.request(&this)?;
        let name = |id| flat::name(schema.node(id)).into_string();
        Ok(matches.iter().map(|(id, value)| (name(*id), value_to_guest(value))).collect())
    }

    fn selected(&mut self, this: Get) -> Trapping<Option<Vec<String>>> {
        let StateRequest { schema, selected, .. } = self.request(&this)?;
        let name = |id: &_| flat::name(schema.node(*id)).into_string();
        Ok(selected.as_ref().map(|ids| ids.iter().map(name).collect()))
    }

    fn active_case(&mut self, this: Get, choice: String) -> Trapping<Option<String>> {
        Ok(self.request(&this)?.active_case(&choice).map(str::to_owned))
    }

    fn drop(&mut self, this: Get) -> Trapping<()> {
        self.discard(this)
    }
}

impl HostInvocation for Host {
    fn session(&mut self, this: Resource<Invocation>) -> Trapping<Option<Resource<Session>>> {
        self.hand_out_some(self.call(&this)?.session.clone().map(Session))
    }

    fn parent(&mut self, this: Resource<Invocation>) -> Trapping<String> {
        let Call { schema, parent, .. } = self.call(&this)?;
        self.pass(parent.to_text(schema))
    }

    fn ancestor_keys(&mut self, this: Resource<Invocation>) -> Trapping<Vec<wit::Key>> {
        let Call { schema, parent, .. } = self.call(&this)?;
        self.pass(keys_to_guest(schema, parent.keys(schema)))
    }

    fn input(&mut self, this: Resource<Invocation>) -> Trapping<wit::Tree> {
        let Call { schema, operation, input, .. } = self.call(&this)?;
        let Some(definition) = schema.node(*operation).input() else { return Ok(Vec::new()) };
        let at = Cursor::new(Default::default()).adopt(Step::new(definition.id()), input.clone());
        self.pass(tree_to_guest(flat::children(&View::new(schema), &at, Extent::Everything)))
    }

    fn defer(&mut self, this: Resource<Invocation>) -> Trapping<Resource<OwedReply>> {
        match self.handles.get_mut(&this)?.reply.take() {
            Some(reply) => self.hand_out(reply),
            None => wasmtime::bail!("it deferred a reply twice, or outside invoke"),
        }
    }

    fn drop(&mut self, this: Resource<Invocation>) -> Trapping<()> {
        self.discard(this)
    }
}

impl HostReply for Host {
    fn is_awaited(&mut self, this: Resource<OwedReply>) -> Trapping<bool> {
        Ok(!self.handles.get(&this)?.0.is_closed())
    }

    fn send(&mut self, this: Resource<OwedReply>, output: Answer<wit::Tree>) -> Trapping<()> {
        self.allowance.transfer(output.as_ref().map_or(0, crate::convert::Weight::weight))?;
        // If the client has gone, there is no one to tell.
        let _ = self.handles.delete(this)?.0.send(output);
        Ok(())
    }

    fn drop(&mut self, this: Resource<OwedReply>) -> Trapping<()> {
        self.discard(this)
    }
}
