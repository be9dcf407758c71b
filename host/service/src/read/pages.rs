//! One plugin's share of a read, taken in page by page.

use std::collections::BTreeMap;
use std::sync::Arc;

use tokio::sync::mpsc;
use wasil_data::{ErrorTag, Node as DataNode, RpcError};
use wasil_engine::Provider;
use wasil_instrumentation::accounts::Job;
use wasil_instrumentation::{StateReply, StateRequest};
use wasil_yang::{Node, NodeId, NodeKind, Schema};

use super::merge::ReportedState;

/// How many pages may wait to be taken in, so that neither side stops for the other at each one.
const PAGES_AHEAD: usize = 4;

/// What one read still wants of one plugin or sub-agent.
pub(super) struct ProviderRead<'a> {
    pub provider: &'a Arc<Provider>,
    pub job: &'a Job,
    /// Its registered nodes that are wanted, by wave.
    pub waves: BTreeMap<usize, Vec<Node<'a>>>,
    pub entries_left: usize,
}

/// One registered node of one plugin.
#[derive(Clone)]
struct StateSource {
    provider: Arc<Provider>,
    schema: Arc<Schema>,
    node: NodeId,
}

impl ProviderRead<'_> {
    /// A long list is taken in by a task of its own, while the plugin makes the next pages.
    pub async fn read_pages(
        &mut self,
        request: StateRequest,
        mut reported: ReportedState,
    ) -> Result<ReportedState, RpcError> {
        let (provider, schema) = (Arc::clone(self.provider), Arc::clone(&request.schema));
        let source = StateSource { provider, schema, node: request.node };
        reported.begin(&request.keys);
        let first = self.ask_for(&source, request.clone()).await?;
        if !(first.more && matches!(source.node().kind(), NodeKind::List | NodeKind::LeafList)) {
            let instances = self.job.compute_here(|| source.read(first, self.job))??;
            return self.job.compute_here(|| source.take_in(instances, reported))?;
        }
        let (pages, waiting) = mpsc::channel(PAGES_AHEAD);
        let taken = tokio::spawn(source.clone().take_in_all(self.job.clone(), waiting, reported));
        let asked = self.ask_for_all(&source, request, first, pages).await;
        let reported = taken.await.map_err(|end| RpcError::operation_failed(end.to_string()))??;
        asked.map(|()| reported)
    }

    /// Sends `page` and those after it, until one is the last or is refused.
    async fn ask_for_all(
        &mut self,
        source: &StateSource,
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
            page = self.ask_for(source, request.clone()).await?;
        }
    }

    async fn ask_for(
        &mut self,
        source: &StateSource,
        request: StateRequest,
    ) -> Result<StateReply, RpcError> {
        let page =
            self.provider.get(request).await.inspect_err(|error| source.note_error(error))?;
        if page.more && page.count == 0 {
            let why = "a page is empty, and yet says that more follows";
            return Err(source.unfit(ErrorTag::OperationFailed, why));
        }
        self.entries_left = self.entries_left.checked_sub(page.count).ok_or_else(|| {
            let limit = self.provider.grants().max_state_entries;
            let why = format!("it has more than {limit} entries, which is the limit");
            source.unfit(ErrorTag::ResourceDenied, &why)
        })?;
        Ok(page)
    }
}

impl StateSource {
    fn node(&self) -> Node<'_> {
        self.schema.node(self.node)
    }

    async fn take_in_all(
        self,
        job: Job,
        mut pages: mpsc::Receiver<StateReply>,
        mut reported: ReportedState,
    ) -> Result<ReportedState, RpcError> {
        while let Some(page) = pages.recv().await {
            let instances = job.compute_at_length(|| self.read(page, &job)).await??;
            reported = job.compute_at_length(|| self.take_in(instances, reported)).await??;
        }
        Ok(reported)
    }

    /// This frees the page. In one computation with [`take_in`](Self::take_in), that would hide the
    /// growth of the list from the memory budget.
    fn read(&self, page: StateReply, job: &Job) -> Result<Vec<DataNode>, RpcError> {
        // A page that the reader could not pay for is no fault of its plugin.
        (page.read)().inspect_err(|error| {
            if !job.was_refused() {
                self.note_error(error)
            }
        })
    }

    fn take_in(
        &self,
        instances: Vec<DataNode>,
        mut reported: ReportedState,
    ) -> Result<ReportedState, RpcError> {
        let added = reported.add(self.node(), instances, &self.provider);
        added.map(|()| reported).map_err(|why| self.unfit(ErrorTag::OperationFailed, &why))
    }

    fn note_error(&self, error: &RpcError) {
        if self.provider.is_running() {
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
