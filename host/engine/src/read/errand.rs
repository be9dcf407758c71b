//! One plugin's share of a read, taken in page by page.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::future::join;
use wasil_data::{ErrorTag, RpcError};
use wasil_yang::{Node, NodeKind};

use super::merge::Harvest;
use super::{StateReply, StateRequest};
use crate::Provider;
use crate::engine::blocking;

pub(super) struct Errand<'a> {
    pub provider: &'a Arc<Provider>,
    /// Its registered nodes that are wanted, by wave.
    pub waves: BTreeMap<usize, Vec<Node<'a>>>,
    pub entries_left: usize,
}

impl Errand<'_> {
    /// Each page is taken in while the plugin makes the next.
    pub async fn read_pages(
        &mut self,
        mut request: StateRequest,
        harvest: &mut Harvest,
    ) -> Result<(), RpcError> {
        let schema = Arc::clone(&request.schema);
        let node = schema.node(request.node);
        let is_paged = matches!(node.kind(), NodeKind::List | NodeKind::LeafList);
        harvest.begin(&request.keys);
        let mut page = self.ask_for(request.clone()).await?;
        loop {
            self.count(node, &page)?;
            let StateReply { count, last_key, more, read } = page;
            let take_in = || {
                let instances = read().inspect_err(|error| self.note_error(node, error))?;
                let added = harvest.add(node, instances, self.provider);
                added.map_err(|why| self.unfit(ErrorTag::OperationFailed, node, &why))
            };
            if !(more && is_paged) {
                return take_in();
            }
            request.offset += count as u64;
            request.after = last_key;
            let (next, taken) =
                join(self.ask_for(request.clone()), async { blocking(take_in) }).await;
            page = taken.and(next)?;
        }
    }

    async fn ask_for(&self, request: StateRequest) -> Result<StateReply, RpcError> {
        let (schema, node) = (Arc::clone(&request.schema), request.node);
        let page = self.provider.get(request).await;
        page.inspect_err(|error| self.note_error(schema.node(node), error))
    }

    fn count(&mut self, node: Node<'_>, page: &StateReply) -> Result<(), RpcError> {
        if page.more && page.count == 0 {
            let why = "a page is empty, and yet says that more follows";
            return Err(self.unfit(ErrorTag::OperationFailed, node, why));
        }
        self.entries_left = self.entries_left.checked_sub(page.count).ok_or_else(|| {
            let limit = self.provider.grants().max_state_entries;
            let why = format!("it has more than {limit} entries, which is the limit");
            self.unfit(ErrorTag::ResourceDenied, node, &why)
        })?;
        Ok(())
    }

    fn note_error(&self, node: Node<'_>, error: &RpcError) {
        if self.provider.instance().is_some() {
            self.provider.note_error(format!("reading {}: {}", node.path(), error.message));
        }
    }

    fn unfit(&self, tag: ErrorTag, node: Node<'_>, why: &str) -> RpcError {
        let (title, path) = (self.provider.title(), node.path());
        let message = format!("{title} returned state for {path} that cannot be used: {why}");
        tracing::warn!("{message}");
        self.provider.note_error(&message);
        RpcError::new(tag, message)
    }
}
