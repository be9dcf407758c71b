//! A user, for whom everything is checked and to whom everything is charged.

use std::net::IpAddr;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;
use wasil_data::{ErrorTag, Parser, RequestResult, RpcError, Step, Style, WithDefaults};
use wasil_engine::{Requester, Writer};
use wasil_instrumentation::accounts::{Account, AccountHolder, Job};
use wasil_instrumentation::{SessionInfo, Transport};
use wasil_yang::Schema;

use crate::access::{Standing, UserAccess};
use crate::capabilities::capabilities;
use crate::service::Service;

/// A user whom a transport has authenticated.
#[derive(Clone, Debug)]
pub struct Login {
    pub user: String,
    pub source_host: Option<IpAddr>,
    pub transport: Transport,
}

/// A user's way into the server. Each of its calls refuses what NACM does not allow.
pub struct Principal {
    pub(crate) service: Service,
    pub(crate) access: Arc<UserAccess>,
    /// This is cancelled when nobody waits for the user's requests any more.
    pub(crate) abandoned: CancellationToken,
    pub(crate) preferences: Mutex<Preferences>,
}

/// What a session has chosen for itself, by `yuma-mysession`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Preferences {
    pub with_defaults: Option<WithDefaults>,
    pub indent: Option<i64>,
    pub message_indent: Option<i64>,
    /// The module calls this only a suggestion. No value is ever broken across lines.
    pub linesize: Option<i64>,
}

impl Preferences {
    /// Data is written on one line unless the server's settings or the session ask for indentation.
    pub fn style(self) -> Style {
        let spaces = self.message_indent.or(self.indent).and_then(|it| usize::try_from(it).ok());
        Style { indent: spaces.map(|_| 1), level_width: spaces, ..Style::default() }
    }
}

impl Service {
    /// A principal for requests that are part of no session, and so can hold no locks.
    pub async fn principal(&self, login: Login) -> Principal {
        Principal::new(self, Arc::new(self.identify(login).await))
    }

    pub(crate) async fn identify(
        &self,
        Login { user, source_host, transport }: Login,
    ) -> SessionInfo {
        SessionInfo {
            groups: self.engine.groups_of(&user).await,
            transport,
            ..SessionInfo::new(0, user, source_host)
        }
    }

    /// The account that pays for a user, also before the user has a principal.
    pub fn account_of(&self, user: &str) -> Account {
        self.accounts.of(match self.access.is_superuser(user) {
            true => AccountHolder::Superuser(user.into()),
            false => AccountHolder::User(user.into()),
        })
    }
}

impl Principal {
    pub(crate) fn new(service: &Service, session: Arc<SessionInfo>) -> Self {
        let (control, account) = (Arc::clone(&service.access), service.account_of(&session.user));
        Self {
            service: service.clone(),
            abandoned: session.ended.child_token(),
            access: Arc::new(UserAccess { control, session, account }),
            preferences: Mutex::new(Preferences {
                indent: service.config.read.indent.map(i64::from),
                ..Preferences::default()
            }),
        }
    }

    pub fn info(&self) -> &Arc<SessionInfo> {
        &self.access.session
    }

    pub fn account(&self) -> &Account {
        &self.access.account
    }

    /// A job for the front end's own work on a request, such as parsing it.
    pub fn new_job(&self) -> Job {
        Job::new(self.account(), self.abandoned.clone())
    }

    /// Stops this principal's long computations once `gone` is cancelled, as it is when the client has left.
    pub fn stop_work_when(&self, gone: CancellationToken) {
        let abandoned = self.abandoned.clone();
        tokio::spawn(async move {
            abandoned.run_until_cancelled(gone.cancelled()).await;
            abandoned.cancel();
        });
    }

    /// The schema that requests are to be parsed with.
    pub fn schema(&self) -> Arc<Schema> {
        Arc::clone(&self.service.snapshot().schema)
    }

    /// Everything that the server advertises in a hello.
    pub fn capabilities(&self) -> Vec<String> {
        capabilities(&self.service.snapshot(), self.service.config.read.default_style)
    }

    /// Gives `parse` a parser of configuration in `schema`, which gives up early on a large request
    /// that this user is sure to be denied.
    pub fn parse_config<T>(&self, schema: &Arc<Schema>, parse: impl FnOnce(Parser<'_>) -> T) -> T {
        let snapshot = self.service.snapshot();
        parse(Parser::new(schema).inspected_by(&self.access.inspector(&snapshot)))
    }

    /// This may look at every node of the schema, so it is not for an async worker.
    pub fn standing(&self) -> Standing {
        self.access.permissions(&self.service.snapshot()).standing()
    }

    /// Whether [`authorize`](Self::authorize) would pass. A no from here is not counted as a denial.
    pub fn may_invoke(&self, operation: &[Step]) -> bool {
        self.access.permissions(&self.service.snapshot()).may_invoke(operation)
    }

    /// Refuses an rpc or action that this user may not invoke. Every call of a principal does this
    /// itself. A front end needs it only before it reports a fault in the request, or acts on its own.
    pub fn authorize(&self, operation: &[Step]) -> Result<(), RpcError> {
        let snapshot = self.service.snapshot();
        if operation.iter().any(|step| snapshot.schema.get(step.id).is_none()) {
            let message = "the operation's module is no longer loaded";
            return Err(RpcError::new(ErrorTag::OperationNotSupported, message));
        }
        self.access.check_invoke(&self.access.permissions(&snapshot), operation)
    }

    /// Like [`authorize`](Self::authorize), for an rpc of a built-in module.
    pub(crate) fn authorize_rpc(&self, module: &str, name: &str) -> Result<(), RpcError> {
        let schema = self.schema();
        let rpc = schema.module_by_name(module).and_then(|it| schema.root().child(it.id, name));
        let missing = || {
            RpcError::protocol(
                ErrorTag::OperationNotSupported,
                format!("this server has no operation {name}"),
            )
        };
        self.authorize(&[Step::new(rpc.ok_or_else(missing)?.id())])
    }

    pub(crate) fn requester(&self) -> Requester {
        Requester::user(Arc::clone(self.info()), self.new_job(), self.access.clone())
    }

    /// Does `work` as the writer. Its errors say nothing of what this user may not read.
    pub(crate) async fn write<T, F>(
        &self,
        work: impl FnOnce(Writer) -> F + Send + 'static,
    ) -> RequestResult<T>
    where
        T: Send + 'static,
        F: Future<Output = RequestResult<T>> + Send + 'static,
    {
        self.redacted(self.service.engine.write(self.requester(), work).await)
    }

    pub(crate) fn redacted<T>(&self, result: RequestResult<T>) -> RequestResult<T> {
        result.map_err(|errors| self.access.redact(&self.service.snapshot(), errors))
    }
}
