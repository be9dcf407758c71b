//! From a query to the tree that its user may see.

use std::sync::Arc;

use itertools::Itertools;
use wasil_data::{Cursor, Path, RequestResult, RpcError, Style, View, WithDefaults, xpath};
use wasil_datastore::Snapshot;

use super::demand::Demand;
use super::gather::StateGathering;
use super::in_use::needs_reporting;
use super::merge::Precedence;
use super::query::{Answer, Query, ReadSource};
use crate::access::Permissions;
use crate::principal::Principal;
use crate::select::{CompiledSelect, Select};

impl Principal {
    /// What this user may see of what `query` selects.
    pub async fn read(&self, query: Query) -> RequestResult<Answer> {
        match query.source {
            ReadSource::Config(_) if !query.is_nmda => {
                self.authorize_rpc("ietf-netconf", "get-config")?
            }
            ReadSource::RunningAndState if !query.is_nmda => {
                self.authorize_rpc("ietf-netconf", "get")?
            }
            _ => self.authorize_rpc("ietf-netconf-nmda", "get-data")?,
        }
        if query.source != ReadSource::Operational && (query.with_origin || query.origins.is_some())
        {
            return Err(
                RpcError::invalid_value("only the operational datastore has origins").into()
            );
        }
        let (config, snapshot, job) =
            (&self.service.config, self.service.snapshot(), self.new_job());
        let (schema, permissions) = (&snapshot.schema, self.access.permissions(&snapshot));
        let filter = job
            .compute(|| query.filter.as_ref().map(|it| it.compile(schema)).transpose())
            .await??;
        let with_state = async |precedence| {
            let demand = &Demand::of(schema, filter.as_ref());
            let gathering = StateGathering {
                principal: self,
                job: &job,
                snapshot: &snapshot,
                permissions: &permissions,
                demand,
            };
            gathering.run(precedence, query.config).await
        };
        let tree = match query.source {
            ReadSource::Config(datastore) => {
                config.engine.require(datastore)?;
                snapshot.tree(datastore).clone()
            }
            ReadSource::Intended => snapshot.running.clone(),
            ReadSource::RunningAndState => with_state(Precedence::Configured).await?,
            ReadSource::Operational => with_state(Precedence::Reported).await?,
        };

        let preferences = *self.preferences.lock();
        let asked = query.with_defaults.or(preferences.with_defaults);
        let defaults = match (query.source, query.with_defaults) {
            // RFC 8526 section 3.1.1.2: defaults that are in use are part of operational.
            (ReadSource::Operational, None | Some(WithDefaults::Explicit)) => {
                WithDefaults::ReportAll
            }
            _ => asked.unwrap_or(config.read.default_style),
        };
        let has_state =
            matches!(query.source, ReadSource::RunningAndState | ReadSource::Operational);
        let select = || {
            let wanted = |at: &Cursor| query.wants(schema, at);
            let is_default_unused = |id| {
                query.source == ReadSource::Operational
                    && needs_reporting(&snapshot.routes, schema.node(id))
            };
            let is_choosy = query.config.is_some() || query.origins.is_some();
            with_view(&permissions, |view| {
                let view = View {
                    defaults,
                    state_defaults: has_state,
                    explicit_state_defaults: has_state
                        .then(|| snapshot.validity.validator().state_defaults()),
                    is_default_unused: Some(&is_default_unused),
                    wanted: is_choosy.then_some(&wanted),
                    max_depth: query.max_depth,
                    ..view
                };
                match &filter {
                    Some(filter) => filter.apply(&view, &tree, config.read.xpath_steps),
                    None => Ok(view.all(&tree)),
                }
            })
        };
        let selected = job.compute(select).await;
        job.discard(tree);
        let style = Style {
            tag_defaults: defaults == WithDefaults::ReportAllTagged,
            origins: query.with_origin,
            ..preferences.style()
        };
        Ok(Answer { schema: Arc::clone(schema), tree: selected??, style, job })
    }

    /// The nodes of running that some XPaths select and this user may read, each once.
    pub(crate) fn nodes_selected_by(
        &self,
        snapshot: &Snapshot,
        selects: &[Select],
    ) -> Result<Vec<Path>, RpcError> {
        let (permissions, steps) =
            (self.access.permissions(snapshot), self.service.config.read.xpath_steps);
        let paths_of = |select: &Select| {
            let CompiledSelect::XPath(expression) = select.compile(&snapshot.schema)? else {
                return Err(RpcError::invalid_value("only an XPath can select nodes"));
            };
            let found = with_view(&permissions, |view| {
                xpath::select(&view, &snapshot.running, &expression, steps)
            })?;
            Ok(found.into_iter().map(|at| at.path()))
        };
        let counted = |_: &Path| wasil_data::meter::spend(1).is_ok();
        selects
            .iter()
            .map(paths_of)
            .process_results(|paths| paths.flatten().take_while(counted).unique().collect())
    }
}

/// Runs `look` on the view that a user has of a datastore.
fn with_view<T>(permissions: &Permissions, look: impl FnOnce(View<'_>) -> T) -> T {
    let schema = permissions.schema();
    let sight = |at: &Cursor| permissions.sight(at);
    look(View {
        access: (!permissions.is_unrestricted()).then_some(&sight),
        when: Some(&|at, id| xpath::when_holds(schema, at, id)),
        ..View::new(schema)
    })
}
