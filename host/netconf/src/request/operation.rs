//! What a request asks for.

use std::sync::Arc;

use wasil_data::{Edit, Parsed, Path, RequestResult, WithDefaults};
use wasil_instrumentation::Datastore;
use wasil_service::{CommitOptions, ErrorOption, Invocation, Query, Select, Subscribe, TestOption};
use wasil_yang::Schema;

pub(crate) struct Request {
    /// The rpc, or the action with its ancestors. It is empty if the request names none.
    pub path: Path,
    /// A fault in the parameters is reported only to a user who may invoke the operation.
    pub operation: RequestResult<Box<Operation>>,
}

pub(crate) enum Operation {
    /// The namespace is that of the reply's `<data>`.
    Read(&'static str, Query),
    Edit(EditRequest),
    Copy {
        source: SourceParameter,
        target: TargetParameter,
        with_defaults: Option<WithDefaults>,
    },
    Delete(TargetParameter),
    Validate(SourceParameter),
    Commit(CommitOptions),
    CancelCommit {
        persist_id: Option<String>,
    },
    DiscardChanges,
    Lock(Datastore),
    Unlock(Datastore),
    PartialLock(Vec<Select>),
    PartialUnlock(u32),
    Subscribe(Subscribe),
    KillSession(u32),
    CloseSession,
    /// Any rpc or action that is not the protocol's own.
    Invoke {
        invocation: Invocation,
        /// The namespace that the request came in, if that only stands for the operation's own.
        alias: Option<&'static str>,
    },
}

/// `edit-config` or `edit-data`.
pub(crate) struct EditRequest {
    pub target: Datastore,
    pub content: Content,
    pub default_operation: wasil_data::Operation,
    pub test_option: TestOption,
    pub error_option: ErrorOption,
    pub is_nmda: bool,
}

/// Configuration that is not in a datastore.
pub(crate) enum Content {
    Inline(Arc<Schema>, Parsed<Edit>),
    Url(String),
}

/// Where configuration is taken from.
pub(crate) enum SourceParameter {
    Datastore(Datastore),
    Content(Content),
}

/// Where configuration is kept.
pub(crate) enum TargetParameter {
    Datastore(Datastore),
    Url(String),
}
