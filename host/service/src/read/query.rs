//! What a read asks for, and what it gives.

use std::sync::Arc;

use wasil_data::{Cursor, Style, Tree, WithDefaults};
use wasil_instrumentation::Datastore;
use wasil_instrumentation::accounts::Job;
use wasil_yang::{IdentityId, Schema};

use crate::select::Select;

/// What to read from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadSource {
    Config(Datastore),
    /// The same as running, since there are neither templates nor inactive nodes.
    Intended,
    /// What `get` reads. Where a plugin reports a configured leaf, the configuration stands.
    RunningAndState,
    /// What is in use: running, its defaults, and all that plugins report.
    Operational,
}

/// RFC 8526's origin filters. Each identity stands for those derived from it too.
#[derive(Clone, Debug)]
pub enum Origins {
    Only(Vec<IdentityId>),
    Except(Vec<IdentityId>),
}

/// The parameters of a read.
#[derive(Clone, Debug)]
pub struct Query {
    pub source: ReadSource,
    pub filter: Option<Select>,
    /// How defaults are reported. Without it, the mode is the session's own, or else the server's.
    pub with_defaults: Option<WithDefaults>,
    /// True for configuration only, and false for state only.
    pub config: Option<bool>,
    pub origins: Option<Origins>,
    /// How many levels of each selected subtree to keep, the selected node being the first.
    pub max_depth: Option<usize>,
    pub with_origin: bool,
    /// Whether access rules know the request as RFC 8526's `get-data`, and not as `get` or `get-config`.
    pub is_nmda: bool,
}

/// What a read found, and how to write it.
pub struct Answer {
    pub schema: Arc<Schema>,
    pub tree: Tree,
    pub style: Style,
    /// The job that the tree is charged to, for as long as the answer is kept.
    pub job: Job,
}

impl Query {
    /// Everything in `source`.
    pub fn new(source: ReadSource) -> Self {
        Self {
            source,
            filter: None,
            with_defaults: None,
            config: None,
            origins: None,
            max_depth: None,
            with_origin: false,
            is_nmda: matches!(source, ReadSource::Intended | ReadSource::Operational),
        }
    }

    pub(super) fn wants(&self, schema: &Schema, at: &Cursor) -> bool {
        let is_config = at.id().is_none_or(|id| schema.node(id).is_config());
        self.config.is_none_or(|config| config == is_config)
            && (!is_config || self.origins.as_ref().is_none_or(|it| it.admit(schema, at)))
    }
}

impl Origins {
    fn admit(&self, schema: &Schema, at: &Cursor) -> bool {
        let origin = wasil_data::origin(schema, at);
        let origin = origin.split_once(':').and_then(|(module, name)| {
            schema.find_identity(schema.module_by_name(module)?.id, name)
        });
        let is_among = |bases: &[IdentityId]| {
            origin.is_some_and(|it| bases.iter().any(|&id| it.id == id || it.is_derived_from(id)))
        };
        match self {
            Self::Only(bases) => is_among(bases),
            Self::Except(bases) => !is_among(bases),
        }
    }
}
