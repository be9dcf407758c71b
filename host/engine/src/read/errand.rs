//! One plugin's share of a read, taken in page by page.

use std::collections::BTreeMap;
use std::sync::Arc;

use tokio::sync::mpsc;
use wasil_data::{ErrorTag, RpcError};
use wasil_yang::{Node, NodeId, NodeKind, Schema};

use super::merge::Harvest;
use super::{StateReply, StateRequest};
use crate::Provider;
use crate::engine::blocking;

/// How many pages may wait to be taken in, so that neither side stops for the other at each one.
const PAGES_AHEAD: usize = 4;

pub(super) struct Errand<'a> {
    pub provider: &'a Arc<Provider>,
    /// Its registered nodes that are wanted, by wave.
    pub waves: BTreeMap<usize, Vec<Node<'a>>>,
    pub entries_left: usize,
}

/// One registered node of one plugin.
#[derive(Clone)]
struct Supply {
    provider: Arc<Provider>,
    schema: Arc<Schema>,
    node: NodeId,
}

impl Errand<'_> {
    /// A long list is taken in by a task of its own, while the plugin makes the next pages.
    pub async fn read_pages(
        &mut self,
        request: StateRequest,
        mut harvest: Harvest,
    ) -> Result<Harvest, RpcError> {
        let (provider, schema) = (Arc::clone(self.provider), Arc::clone(&request.schema));
        let supply = Supply { provider, schema, node: request.node };
        harvest.begin(&request.keys);
        let first = self.ask_for(&supply, request.clone()).await?;
        if !(first.more && matches!(supply.node().kind(), NodeKind::List | NodeKind::LeafList)) {
            return supply.take_in(first, harvest);
        }
        let (pages, waiting) = mpsc::channel(PAGES_AHEAD);
        let taken = tokio::spawn(supply.clone().take_in_all(waiting, harvest));
        let asked = self.ask_for_all(&supply, request, first, pages).await;
        let harvest = taken.await.map_err(|end| RpcError::operation_failed(end.to_string()))??;
        asked.map(|()| harvest)
    }

    /// Sends `page` and those after it, until one is the last or is refused.
    async fn ask_for_all(
        &mut self,
        supply: &Supply,
        mut request: StateRequest,
        mut page: StateReply,
        pages: mpsc::Sender<StateReply>,
    ) -> Result<(), RpcError> {
        loop {
            request.offset += page.count as u64;
            request.after = page.last_key.take();
            let is_last = !page.more;
            if pages.send(page).await.is_err() || is_last {
                return Ok(());
            }
            page = self.ask_for(supply, request.clone()).await?;
        }
    }

    async fn ask_for(
        &mut self,
        supply: &Supply,
        request: StateRequest,
    ) -> Result<StateReply, RpcError> {
        let page =
            self.provider.get(request).await.inspect_err(|error| supply.note_error(error))?;
        if page.more && page.count == 0 {
            let why = "a page is empty, and yet says that more follows";
            return Err(supply.unfit(ErrorTag::OperationFailed, why));
        }
        self.entries_left = self.entries_left.checked_sub(page.count).ok_or_else(|| {
            let limit = self.provider.grants().max_state_entries;
            let why = format!("it has more than {limit} entries, which is the limit");
            supply.unfit(ErrorTag::ResourceDenied, &why)
        })?;
        Ok(page)
    }
}

impl Supply {
    fn node(&self) -> Node<'_> {
        self.schema.node(self.node)
    }

    async fn take_in_all(
        self,
        mut pages: mpsc::Receiver<StateReply>,
        mut harvest: Harvest,
    ) -> Result<Harvest, RpcError> {
        while let Some(page) = pages.recv().await {
            harvest = blocking(|| self.take_in(page, harvest))?;
        }
        Ok(harvest)
    }

    fn take_in(&self, page: StateReply, mut harvest: Harvest) -> Result<Harvest, RpcError> {
        let instances = (page.read)().inspect_err(|error| self.note_error(error))?;
        let added = harvest.add(self.node(), instances, &self.provider);
        added.map(|()| harvest).map_err(|why| self.unfit(ErrorTag::OperationFailed, &why))
    }

    fn note_error(&self, error: &RpcError) {
        if self.provider.instance().is_some() {
            self.provider.note_error(format!("reading {}: {}", self.node().path(), error.message));
        }
    }

    fn unfit(&self, tag: ErrorTag, why: &str) -> RpcError {
        let (title, path) = (self.provider.title(), self.node().path());
        let message = format!("{title} returned state for {path} that cannot be used: {why}");
        tracing::warn!("{message}");
        self.provider.note_error(&message);
        RpcError::new(tag, message)
    }
}
