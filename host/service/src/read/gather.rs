//! Asking plugins for the state that a read can reach.
//!
//! A handler inside a list needs the list's entries, which another handler may source. So handlers
//! are asked in waves, the outermost first, and within a wave all plugins at the same time.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::future::join_all;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use wasil_data::filter::{Demand as Wanted, Selector};
use wasil_data::{Cursor, Key, Path, RpcError, Step, Tree, defaults, xpath};
use wasil_engine::{Provider, ServerSnapshot};
use wasil_instrumentation::StateRequest;
use wasil_instrumentation::accounts::Job;
use wasil_yang::{Node, NodeId, NodeKind};

use super::demand::Demand;
use super::in_use::InUse;
use super::merge::{Precedence, ReportedState};
use super::pages::ProviderRead;
use crate::access::Permissions;
use crate::built_in::{StateContext, built_in_state};
use crate::principal::Principal;

/// Above this many named entries, one pass over the list is cheaper than a call for each.
const MAX_KEYED_CALLS: usize = 256;

/// One read of state, for one user.
pub(crate) struct StateGathering<'a> {
    pub principal: &'a Principal,
    pub job: &'a Job,
    pub snapshot: &'a ServerSnapshot,
    pub permissions: &'a Permissions,
    pub demand: &'a Demand<'a>,
}

impl<'a> StateGathering<'a> {
    /// Running, with the wanted state in it. `config` is the read's `config-filter`.
    pub async fn run(
        &self,
        precedence: Precedence,
        config: Option<bool>,
    ) -> Result<Tree, RpcError> {
        let mut tree = self.snapshot.running.clone();
        let mut reads = self.reads(config);
        let id = self.principal.service.next_request_id();
        while let Some(wave) = reads.iter().filter_map(|it| it.waves.keys().next().copied()).min() {
            let nodes = reads.iter().filter_map(|it| it.waves.get(&wave)).flatten().copied();
            let nodes: Vec<_> = nodes.unique_by(|it| it.id()).collect();
            let asking = reads.iter_mut().map(|read| self.ask(read, wave, &tree, id));
            let reports: Vec<_> = join_all(asking).await.into_iter().flatten_ok().try_collect()?;
            self.compute_by_demand(|| self.merge(&nodes, reports, &mut tree, precedence)).await?;
        }
        // Last, so that /plugins tells of the failures in this very read.
        if config != Some(true) {
            let Self { principal, snapshot, permissions, demand, .. } = *self;
            let context = StateContext { service: &principal.service, snapshot, permissions };
            let state =
                self.job.compute(|| built_in_state(context, |path| demand.reaches(path))).await?;
            tree.merge(&snapshot.schema, &state);
        }
        Ok(tree)
    }

    fn reads(&self, config: Option<bool>) -> Vec<ProviderRead<'a>> {
        let (schema, routes) = (&self.snapshot.schema, &self.snapshot.routes);
        let is_wanted = |node: &Node<'_>| {
            let path = Path::of(*node);
            (node.is_config() || config != Some(true))
                && self.demand.reaches(&path)
                && path.iter().all(|step| self.permissions.may_read_some(step.id))
        };
        let nodes = routes.state_nodes().filter_map(|id| schema.get(id)).filter(is_wanted);
        let nodes: Vec<_> = nodes.sorted_by_key(|node| node.order()).collect();
        let read = |provider: &'a Arc<Provider>| {
            let mut waves: BTreeMap<_, Vec<_>> = BTreeMap::new();
            for &node in &nodes {
                if routes.state(node.id()).iter().any(|it| Arc::ptr_eq(&it.provider, provider)) {
                    let wave = node.ancestors().filter(|&it| self.is_registered(it.id())).count();
                    waves.entry(wave).or_default().push(node);
                }
            }
            ProviderRead {
                provider,
                job: self.job,
                waves,
                entries_left: provider.grants().max_state_entries,
            }
        };
        routes.providers().iter().map(read).filter(|it| !it.waves.is_empty()).collect()
    }

    /// Adds the reports of one wave, which has asked about `nodes`.
    fn merge(
        &self,
        nodes: &[Node<'a>],
        reports: Vec<ReportedState>,
        tree: &mut Tree,
        precedence: Precedence,
    ) {
        let is_in_use = |node: &Node<'_>| {
            precedence == Precedence::Reported && self.snapshot.routes.reports_in_use(node.id())
        };
        // All parents are found first, since a `when` may rest on what is withdrawn.
        let places: Vec<_> = nodes
            .iter()
            .copied()
            .filter(is_in_use)
            .map(|it| (it, self.parents(it, tree)))
            .collect();
        let mut in_use = FxHashMap::default();
        for (node, parents) in places {
            let reported = InUse::new(self.snapshot, node, self.demand);
            parents.iter().for_each(|parent| reported.withdraw(tree, &parent.path()));
            in_use.insert(node.id(), reported);
        }
        reports.into_iter().for_each(|it| it.merge_into(self.snapshot, tree, precedence, &in_use));
    }

    /// Does work that cannot be begun anew, and whose size follows the demand.
    async fn compute_by_demand(&self, work: impl FnOnce()) -> Result<(), RpcError> {
        if self.demand.is_small() {
            self.job.compute_here(work)
        } else {
            self.job.compute_at_length(work).await
        }
    }

    fn is_registered(&self, node: NodeId) -> bool {
        !self.snapshot.routes.state(node).is_empty()
    }

    /// One plugin's part of one wave. Its failure fails the read only if that names its nodes.
    async fn ask(
        &self,
        read: &mut ProviderRead<'a>,
        wave: usize,
        tree: &Tree,
        id: u64,
    ) -> Result<Vec<ReportedState>, RpcError> {
        let mut reports = Vec::new();
        for node in read.waves.remove(&wave).unwrap_or_default() {
            match self.ask_about(read, node, tree, id).await {
                Ok(more) => reports.extend(more),
                // The reader must not take a part of the state for all of it.
                Err(error) if self.job.was_refused() => return Err(error),
                Err(error) if self.is_named(read.provider, node) => {
                    let redacted = self.principal.access.redact(self.snapshot, vec![error]).pop();
                    return redacted.map_or(Ok(Vec::new()), Err);
                }
                Err(error) => tracing::debug!("{} is left out of a read: {error}", node.path()),
            }
        }
        Ok(reports)
    }

    fn is_named(&self, provider: &Provider, node: Node<'_>) -> bool {
        let owns = |it: &Node<'_>| provider.modules().iter().any(|name| name == it.module().name);
        let line = std::iter::successors(Some(node), |it| it.data_parent());
        line.chain(node.descendants()).filter(owns).any(|it| self.demand.names(it))
    }

    async fn ask_about(
        &self,
        read: &mut ProviderRead<'a>,
        node: Node<'a>,
        tree: &Tree,
        id: u64,
    ) -> Result<Vec<ReportedState>, RpcError> {
        let mut reports = Vec::new();
        for parent in self.job.compute(|| self.parents(node, tree)).await? {
            let mut reported = ReportedState::new(parent.path(), node);
            for request in self.requests(node, &parent, id) {
                reported = read.read_pages(request, reported).await?;
            }
            reports.push(reported);
        }
        Ok(reports)
    }

    /// The wanted and readable instances of `node`'s parent under which it may exist.
    fn parents(&self, node: Node<'_>, tree: &Tree) -> Vec<Cursor> {
        let line = Path::of(node);
        let mut level = vec![Cursor::new(tree.clone())];
        for step in &line[..line.len().saturating_sub(1)] {
            level = level.iter().flat_map(|parent| self.instances(parent, step.id)).collect();
        }
        level.retain(|parent| self.may_exist(parent, node));
        level
    }

    fn instances(&self, parent: &Cursor, id: NodeId) -> Vec<Cursor> {
        let node = self.snapshot.schema.node(id);
        let mut found: Vec<_> = match self.demand.at(&parent.path().join(Step::new(id))) {
            Wanted::Nothing => return Vec::new(),
            Wanted::Selected(selectors) if selectors.iter().all(|it| it.key.is_some()) => {
                let keys = selectors.iter().filter_map(|it| it.key.as_ref()).unique();
                keys.filter_map(|key| parent.entry(id, key)).collect()
            }
            _ => parent.instances(id).take_while(|_| wasil_data::meter::spend(1).is_ok()).collect(),
        };
        let is_structural = node.kind() == NodeKind::Container && !node.is_presence();
        if found.is_empty() && is_structural && self.may_exist(parent, node) {
            found.push(parent.adopt(Step::new(id), Tree::new()));
        }
        if !self.permissions.is_unrestricted() {
            found.retain(|at| self.permissions.may_read(&at.path()));
        }
        found
    }

    /// Whether the configuration leaves room for `node`. What state's own `when` says is for its
    /// plugin to know, since it may rest on state that was not gathered.
    fn may_exist(&self, parent: &Cursor, node: Node<'_>) -> bool {
        let schema = &self.snapshot.schema;
        let is_displaced = node.cases().any(|(choice, case)| {
            defaults::active_case(schema, parent.node(), choice.id())
                .is_some_and(|it| it != case.id())
        });
        let is_conditional = node.is_config() && node.all_whens().next().is_some();
        !is_displaced && (!is_conditional || xpath::when_holds(schema, parent, node.id()))
    }

    /// The first page of each request that is needed under `parent`.
    fn requests(&self, node: Node<'_>, parent: &Cursor, id: u64) -> Vec<StateRequest> {
        let whole = StateRequest {
            id,
            handler: 0,
            schema: Arc::clone(&self.snapshot.schema),
            session: Some(Arc::clone(self.principal.info())),
            node: node.id(),
            parent: parent.clone(),
            keys: Vec::new(),
            keys_only: false,
            after: None,
            offset: 0,
            max_entries: self.principal.service.config.read.page_entries,
            matches: Vec::new(),
            selected: None,
        };
        let selectors = match self.demand.at(&parent.path().join(Step::new(node.id()))) {
            Wanted::Nothing => return Vec::new(),
            Wanted::Selected(selectors) if node.ty().is_none() => selectors,
            Wanted::Selected(_) | Wanted::Everything => return vec![whole],
        };
        let mut by_key: BTreeMap<Option<&Key>, Vec<&Selector>> = BTreeMap::new();
        selectors.iter().for_each(|it| by_key.entry(it.key.as_ref()).or_default().push(it));
        if by_key.contains_key(&None) || by_key.len() > MAX_KEYED_CALLS {
            return vec![self.narrowed(whole, node, &selectors)];
        }
        by_key.values().map(|selectors| self.narrowed(whole.clone(), node, selectors)).collect()
    }

    /// `request`, with the hints that hold for all of `selectors`.
    fn narrowed(
        &self,
        request: StateRequest,
        node: Node<'_>,
        selectors: &[&Selector],
    ) -> StateRequest {
        let tests_of =
            |it: &Selector| it.matches.iter().map(|it| (it.id, it.value.clone())).collect();
        let mut tests: Vec<Vec<_>> = selectors.iter().map(|it| tests_of(it)).collect();
        let mut shared = tests.pop().unwrap_or_default();
        shared.retain(|test| tests.iter().all(|other| other.contains(test)));

        let keys = node.key_ids().iter().filter_map(|key| shared.iter().find(|it| it.0 == *key));
        let keys = keys.cloned().collect();
        // A handler cannot judge by leaves that come from elsewhere.
        shared.retain(|(id, _)| {
            let leaf = self.snapshot.schema.node(*id);
            !leaf.is_key() && !leaf.is_config() && !self.is_registered(*id)
        });
        let children = selectors.iter().flat_map(|it| &it.children).map(|child| child.id);
        let selected: Option<Vec<_>> = (!selectors.iter().any(|it| it.everything))
            .then(|| node.key_ids().iter().copied().chain(children).unique().collect());
        let keys_only = selected.as_ref().is_some_and(|it| !it.is_empty() && it == node.key_ids());
        StateRequest { keys, keys_only, matches: shared, selected, ..request }
    }
}
