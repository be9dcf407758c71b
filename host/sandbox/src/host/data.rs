//! `wasil:sil/data`.

use std::sync::Arc;

use wasil_data::{Cursor, Key, List, Path, RpcError, Step, excerpt, flat};
use wasil_instrumentation::Data;
use wasil_yang::xpath::XPath;
use wasil_yang::{NodeId, NodeKind};
use wasmtime::component::Resource;

use super::{Answer, Host, Trapping};
use crate::bindings::imports::data::{self, Extent, HostEntries, HostNode, HostSnapshot};
use crate::bindings::wit;
use crate::convert::{Sight, child_named, keys_to_guest, value_from_guest};

/// A node that the plugin may see. A snapshot is the place at the root.
#[derive(Clone)]
pub struct NodeHandle {
    sight: Arc<Sight>,
    cursor: Cursor,
}

pub struct Entries {
    parent: NodeHandle,
    id: NodeId,
    list: List,
    /// The last entry that was given out.
    last: Option<Key>,
}

type Handle = Resource<NodeHandle>;

impl NodeHandle {
    pub(crate) fn new(sight: &Arc<Sight>, cursor: Cursor) -> Self {
        Self { sight: Arc::clone(sight), cursor }
    }

    fn definition(&self) -> wasil_yang::Node<'_> {
        self.sight.schema.node(self.cursor.id().unwrap_or(NodeId::ROOT))
    }

    fn child_definition(&self, name: &str) -> Option<wasil_yang::Node<'_>> {
        child_named(self.definition(), name).filter(|child| child.kind().is_data())
    }

    fn enter(&self, step: &Step) -> Option<Self> {
        Some(Self::new(&self.sight, self.sight.enter(&self.cursor, step)?))
    }

    fn entry(&self, name: &str, keys: Vec<wit::Value>) -> Option<Self> {
        let list = self.child_definition(name)?;
        let leaves: Vec<_> =
            if list.kind() == NodeKind::LeafList { vec![list] } else { list.keys().collect() };
        if leaves.len() != keys.len() {
            return None;
        }
        let values =
            leaves.into_iter().zip(keys).map(|(leaf, key)| value_from_guest(leaf, key).ok());
        self.enter(&Step::entry(list.id(), values.collect::<Option<Key>>()?))
    }

    fn entries(&self, name: &str) -> Entries {
        let id = self.child_definition(name).map(|child| child.id());
        let list = id.and_then(|id| self.sight.child(&self.cursor, id)?.as_list().cloned());
        let (id, list) = (id.unwrap_or(NodeId::ROOT), list.unwrap_or_default());
        Entries { parent: self.clone(), id, list, last: None }
    }

    fn select(&self, text: &str, max_steps: u64) -> Result<Vec<Self>, RpcError> {
        let modules = |prefix: Option<&str>| Some(self.sight.schema.module_by_name(prefix?)?.id);
        let xpath = XPath::parse(text, &modules).map_err(|error| {
            RpcError::invalid_value(format!("{} is not XPath: {error}", excerpt(text)))
        })?;
        let selected = self.sight.select(self.cursor.node(), &xpath, max_steps)?;
        Ok(selected.into_iter().map(|cursor| Self::new(&self.sight, cursor)).collect())
    }
}

impl Host {
    pub fn snapshot(&self, data: Data) -> NodeHandle {
        NodeHandle { sight: self.sight(&data.schema), cursor: Cursor::new(data.tree) }
    }

    fn get_data(&mut self, root: &NodeHandle, path: &str) -> Result<Option<NodeHandle>, RpcError> {
        self.allowance.read()?;
        let schema = &root.sight.schema;
        let path = Path::parse(schema, path)?;
        self.engine.check_read(schema, &path)?;
        if let Some(Step { id, key: None, .. }) = path.last()
            && matches!(schema.node(*id).kind(), NodeKind::List | NodeKind::LeafList)
        {
            let message = "the path names a whole list; get its parent, and read the entries";
            return Err(RpcError::invalid_value(message).at(schema, &path));
        }
        Ok(path.iter().try_fold(root.clone(), |place, step| place.enter(step)))
    }
}

impl data::Host for Host {
    fn open(&mut self, datastore: wit::Datastore) -> Trapping<Answer<Handle>> {
        let snapshot = self.engine.open(datastore.into()).map(|data| self.snapshot(data));
        self.hand_out_ok(snapshot)
    }
}

impl HostSnapshot for Host {
    fn get(&mut self, this: Handle, path: String) -> Trapping<Answer<Option<Handle>>> {
        let (root, path) = (self.handles.get(&this)?.clone(), self.pass(path)?);
        match self.get_data(&root, &path) {
            Ok(place) => self.hand_out_some(place).map(Ok),
            Err(error) => super::answer(Err(error)),
        }
    }

    async fn select(&mut self, this: Handle, xpath: String) -> Trapping<Answer<Vec<Handle>>> {
        let (root, xpath) = (self.handles.get(&this)?.clone(), self.pass(xpath)?);
        let max_steps = self.terms.limits.xpath_steps;
        if let Err(exceeded) = self.allowance.read() {
            return super::answer(Err(exceeded.into()));
        }
        // An evaluation cannot yield, so it must not run where other sessions do.
        let began = std::time::Instant::now();
        let selected = tokio::task::spawn_blocking(move || root.select(&xpath, max_steps)).await?;
        self.terms.cpu.lock().charge(began.elapsed());
        match selected {
            Ok(places) => self.hand_out_all(places).map(Ok),
            Err(error) => super::answer(Err(error)),
        }
    }

    fn drop(&mut self, this: Handle) -> Trapping<()> {
        self.discard(this)
    }
}

impl HostNode for Host {
    fn name(&mut self, this: Handle) -> Trapping<String> {
        let place = self.handles.get(&this)?;
        Ok(place
            .cursor
            .id()
            .map(|_| flat::name(place.definition()).into_string())
            .unwrap_or_default())
    }

    fn path(&mut self, this: Handle) -> Trapping<String> {
        let NodeHandle { sight, cursor } = self.handles.get(&this)?;
        self.pass(cursor.path().to_text(&sight.schema))
    }

    fn keys(&mut self, this: Handle) -> Trapping<Vec<wit::Key>> {
        let NodeHandle { sight, cursor } = self.handles.get(&this)?;
        self.pass(keys_to_guest(&sight.schema, cursor.path().keys(&sight.schema)))
    }

    fn value(&mut self, this: Handle) -> Trapping<Option<wit::Value>> {
        let NodeHandle { sight, cursor } = self.handles.get(&this)?;
        self.pass(sight.value(cursor))
    }

    fn is_default(&mut self, this: Handle) -> Trapping<bool> {
        let cursor = &self.handles.get(&this)?.cursor;
        let place = cursor.parent().zip(cursor.id());
        Ok(place.is_some_and(|(parent, id)| parent.node().child(id).is_none()))
    }

    fn child(&mut self, this: Handle, name: String) -> Trapping<Option<Handle>> {
        let place = self.handles.get(&this)?;
        let child = place.child_definition(&name).and_then(|it| place.enter(&Step::new(it.id())));
        self.hand_out_some(child)
    }

    fn entry(
        &mut self,
        this: Handle,
        name: String,
        keys: Vec<wit::Value>,
    ) -> Trapping<Option<Handle>> {
        let keys = self.pass(keys)?;
        self.hand_out_some(self.handles.get(&this)?.entry(&name, keys))
    }

    fn entries(&mut self, this: Handle, name: String) -> Trapping<Resource<Entries>> {
        self.hand_out(self.handles.get(&this)?.entries(&name))
    }

    fn read(&mut self, this: Handle, extent: Extent) -> Trapping<wit::Tree> {
        let NodeHandle { sight, cursor } = self.handles.get(&this)?;
        self.pass(sight.children(cursor, extent.into()))
    }

    fn drop(&mut self, this: Handle) -> Trapping<()> {
        self.discard(this)
    }
}

impl HostEntries for Host {
    fn count(&mut self, this: Resource<Entries>) -> Trapping<u64> {
        Ok(self.handles.get(&this)?.list.len() as u64)
    }

    fn next(&mut self, this: Resource<Entries>) -> Trapping<Option<Handle>> {
        let Entries { parent, id, list, last } = self.handles.get_mut(&this)?;
        let Some((key, entry)) = list.iter_after(last.as_ref()).next() else { return Ok(None) };
        let cursor = parent.cursor.adopt(Step::entry(*id, key.clone()), entry.clone());
        *last = Some(key.clone());
        let place = NodeHandle::new(&parent.sight, cursor);
        self.hand_out(place).map(Some)
    }

    fn read(&mut self, this: Resource<Entries>, max: u32, extent: Extent) -> Trapping<wit::Tree> {
        let Entries { parent, id, list, last } = self.handles.get_mut(&this)?;
        let after = last.clone();
        let page = list.iter_after(after.as_ref()).take(max as usize).map(|(key, entry)| {
            *last = Some(key.clone());
            parent.cursor.adopt(Step::entry(*id, key.clone()), entry.clone())
        });
        let items = parent.sight.nodes(*id, page, extent.into());
        self.pass(items)
    }

    fn drop(&mut self, this: Resource<Entries>) -> Trapping<()> {
        self.discard(this)
    }
}
