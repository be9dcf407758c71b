//! `wasil:sil/transactions`.

use std::sync::Arc;

use wasil_data::{Cursor, flat};
use wasil_instrumentation::{NodeEdit, SessionInfo, Transaction};
use wasmtime::component::Resource;

use super::data::NodeHandle;
use super::{Host, Trapping};
use crate::bindings::imports::transactions::{
    self, EditOperation, HostChildEdits, HostEdit, HostSession, HostTransaction,
};
use crate::bindings::wit;
use crate::budget::Lease;
use crate::convert::{Sight, keys_to_guest};

/// About what the server holds for one listed change, with its cursor.
const CHILD_EDIT_SIZE: usize = 128;

pub struct Session(pub(crate) Arc<SessionInfo>);

#[derive(Clone)]
pub struct Edit {
    pub(crate) transaction: Transaction,
    pub(crate) sight: Arc<Sight>,
    pub(crate) change: NodeEdit,
}

pub struct ChildEdits {
    parent: Edit,
    rest: std::vec::IntoIter<NodeEdit>,
    _lease: Lease,
}

impl transactions::Host for Host {}

impl HostSession for Host {
    fn id(&mut self, this: Resource<Session>) -> Trapping<u32> {
        Ok(self.handles.get(&this)?.0.id)
    }

    fn user(&mut self, this: Resource<Session>) -> Trapping<String> {
        Ok(self.handles.get(&this)?.0.user.clone())
    }

    fn peer(&mut self, this: Resource<Session>) -> Trapping<Option<String>> {
        Ok(self.handles.get(&this)?.0.source_host.map(|address| address.to_string()))
    }

    fn drop(&mut self, this: Resource<Session>) -> Trapping<()> {
        self.discard(this)
    }
}

impl HostTransaction for Host {
    fn id(&mut self, this: Resource<Transaction>) -> Trapping<u64> {
        Ok(self.handles.get(&this)?.id())
    }

    fn target(&mut self, this: Resource<Transaction>) -> Trapping<wit::Datastore> {
        Ok(self.handles.get(&this)?.target().into())
    }

    fn session(&mut self, this: Resource<Transaction>) -> Trapping<Option<Resource<Session>>> {
        self.hand_out_some(self.handles.get(&this)?.session().cloned().map(Session))
    }

    fn submitter(&mut self, this: Resource<Transaction>) -> Trapping<Option<String>> {
        Ok(self.handles.get(&this)?.submitter().map(str::to_owned))
    }

    fn is_validate_only(&mut self, this: Resource<Transaction>) -> Trapping<bool> {
        Ok(self.handles.get(&this)?.is_validate_only())
    }

    fn is_load(&mut self, this: Resource<Transaction>) -> Trapping<bool> {
        Ok(self.handles.get(&this)?.is_load())
    }

    fn is_forced(&mut self, this: Resource<Transaction>) -> Trapping<bool> {
        Ok(self.handles.get(&this)?.is_forced())
    }

    fn current(&mut self, this: Resource<Transaction>) -> Trapping<Resource<NodeHandle>> {
        self.hand_out(self.snapshot(self.handles.get(&this)?.current()))
    }

    fn proposed(&mut self, this: Resource<Transaction>) -> Trapping<Resource<NodeHandle>> {
        self.hand_out(self.snapshot(self.handles.get(&this)?.proposed()))
    }

    fn drop(&mut self, this: Resource<Transaction>) -> Trapping<()> {
        self.discard(this)
    }
}

impl Host {
    fn edited_place(
        &mut self,
        this: &Resource<Edit>,
        side: impl FnOnce(&NodeEdit) -> Option<Cursor>,
    ) -> Trapping<Option<Resource<NodeHandle>>> {
        let Edit { sight, change, .. } = self.handles.get(this)?;
        self.hand_out_some(side(change).map(|cursor| NodeHandle::new(sight, cursor)))
    }
}

impl HostEdit for Host {
    fn transaction(&mut self, this: Resource<Edit>) -> Trapping<Resource<Transaction>> {
        self.hand_out(self.handles.get(&this)?.transaction.clone())
    }

    fn operation(&mut self, this: Resource<Edit>) -> Trapping<EditOperation> {
        Ok(self.handles.get(&this)?.change.operation().into())
    }

    fn path(&mut self, this: Resource<Edit>) -> Trapping<String> {
        let Edit { sight, change, .. } = self.handles.get(&this)?;
        self.pass(change.path().to_text(&sight.schema))
    }

    fn keys(&mut self, this: Resource<Edit>) -> Trapping<Vec<wit::Key>> {
        let Edit { sight, change, .. } = self.handles.get(&this)?;
        self.pass(keys_to_guest(&sight.schema, change.path().keys(&sight.schema)))
    }

    fn current(&mut self, this: Resource<Edit>) -> Trapping<Option<Resource<NodeHandle>>> {
        self.edited_place(&this, |change| change.current().cloned())
    }

    fn proposed(&mut self, this: Resource<Edit>) -> Trapping<Option<Resource<NodeHandle>>> {
        self.edited_place(&this, |change| change.proposed().cloned())
    }

    fn is_moved(&mut self, this: Resource<Edit>) -> Trapping<bool> {
        Ok(self.handles.get(&this)?.change.is_moved())
    }

    fn predecessor(&mut self, this: Resource<Edit>) -> Trapping<Option<Resource<NodeHandle>>> {
        self.edited_place(&this, NodeEdit::predecessor)
    }

    fn changed(&mut self, this: Resource<Edit>) -> Trapping<Vec<String>> {
        let Edit { sight, change, .. } = self.handles.get(&this)?;
        let visible = change.changed().filter(|id| sight.may_read(*id));
        let names: Vec<_> =
            visible.map(|id| flat::name(sight.schema.node(id)).into_string()).collect();
        self.pass(names)
    }

    fn children(&mut self, this: Resource<Edit>) -> Trapping<Resource<ChildEdits>> {
        let parent = self.handles.get(&this)?.clone();
        let mut children = parent.change.children();
        children.retain(|child| parent.sight.may_read(child.id()));
        let mut lease = self.memory.lease();
        lease.grow(children.len() * CHILD_EDIT_SIZE)?;
        self.hand_out(ChildEdits { parent, rest: children.into_iter(), _lease: lease })
    }

    fn drop(&mut self, this: Resource<Edit>) -> Trapping<()> {
        self.discard(this)
    }
}

impl HostChildEdits for Host {
    fn next(&mut self, this: Resource<ChildEdits>) -> Trapping<Option<Resource<Edit>>> {
        let ChildEdits { parent, rest, .. } = self.handles.get_mut(&this)?;
        let child = rest.next().map(|change| Edit { change, ..parent.clone() });
        self.hand_out_some(child)
    }

    fn drop(&mut self, this: Resource<ChildEdits>) -> Trapping<()> {
        self.discard(this)
    }
}
