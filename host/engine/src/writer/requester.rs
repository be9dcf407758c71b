//! For whom the writer works.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;
use wasil_data::{Edit, RpcError, Tree};
use wasil_instrumentation::accounts::{AccountHolder, Accounts, Job};
use wasil_instrumentation::{Actor, Data, SessionInfo};

/// What one user may write. The engine knows no access rules itself: it asks here.
pub trait WriteRules: Send + Sync {
    /// Refuses an edit for what it names, whether or not it changes anything.
    fn check_edit(&self, rules_in: &Data, edit: &Edit) -> Result<(), RpcError>;

    /// Refuses a change from `before` to `after`. `rules_in` is running, with the schema of all three.
    fn check_change(&self, rules_in: &Data, before: &Tree, after: &Tree) -> Result<(), RpcError>;
}

/// Who asks for a write, what they may change, and who pays for it.
#[derive(Clone)]
pub struct Requester {
    pub(crate) actor: Actor,
    pub(crate) job: Job,
    /// The server and its plugins are bound by no access rules.
    pub(crate) rules: Option<Arc<dyn WriteRules>>,
}

impl Requester {
    pub fn user(session: Arc<SessionInfo>, job: Job, rules: Arc<dyn WriteRules>) -> Self {
        Self { actor: Actor::Session(session), job, rules: Some(rules) }
    }

    pub(crate) fn server(accounts: &Accounts) -> Self {
        let job = Job::new(&accounts.of(AccountHolder::Server), CancellationToken::new());
        Self { actor: Actor::Server, job, rules: None }
    }

    pub(crate) fn plugin(accounts: &Accounts, name: &Arc<str>) -> Self {
        let account = accounts.of(AccountHolder::Plugin(Arc::clone(name)));
        let job = Job::new(&account, CancellationToken::new());
        Self { actor: Actor::Plugin(Arc::clone(name)), job, rules: None }
    }
}
