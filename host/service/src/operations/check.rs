//! YANG's constraints on an operation's input and output.

use wasil_data::{
    Cursor, ErrorTag, Node, Path, RequestResult, RpcError, Step, Tree, View, WithDefaults, xpath,
};
use wasil_engine::{Provider, ServerSnapshot};
use wasil_instrumentation::accounts::Job;
use wasil_yang::{NodeId, NodeKind};

use crate::access::Permissions;
use crate::principal::Principal;
use crate::read::{Demand, Precedence, StateGathering};

pub(super) struct MessageChecker<'a> {
    pub principal: &'a Principal,
    pub job: &'a Job,
    pub snapshot: &'a ServerSnapshot,
    pub permissions: &'a Permissions,
}

impl MessageChecker<'_> {
    /// The input with its defaults, if it is valid.
    pub async fn input(&self, path: &Path, given: &Node) -> RequestResult<Node> {
        let schema = &self.snapshot.schema;
        let Some(input) = schema.node(path.id()).input() else {
            let message = "the operation's module is no longer loaded";
            return Err(RpcError::new(ErrorTag::OperationNotSupported, message).into());
        };
        self.require_parent(path).await?;
        let tree = self.check(path, input.id(), given).await?;
        let at = Cursor::new(tree).reach(schema, path).adopt(Step::new(input.id()), given.clone());
        let with_defaults = || {
            View {
                defaults: WithDefaults::ReportAll,
                state_defaults: true,
                when: Some(&|at, id| xpath::when_holds(schema, at, id)),
                ..View::new(schema)
            }
            .subtree(&at)
        };
        Ok(self.job.compute(with_defaults).await?.unwrap_or_default())
    }

    /// Refuses output that breaks the module's constraints, and blames its plugin.
    pub async fn output(&self, path: &Path, output: &Node, provider: &Provider) -> RequestResult {
        let operation = self.snapshot.schema.node(path.id());
        let Some(definition) = operation.output() else { return Ok(()) };
        let Err(errors) = self.check(path, definition.id(), output).await else { return Ok(()) };
        if self.job.was_refused() {
            return Err(errors);
        }
        let why = errors.first().map(|error| error.message.as_str()).unwrap_or_default();
        let (title, name) = (provider.title(), operation.name());
        let message = format!("{title} answered {name} with output that is not valid: {why}");
        provider.note_error(&message);
        Err(RpcError::operation_failed(message).into())
    }

    /// Checks a message, and gives the datastore that it was checked against.
    async fn check(&self, operation: &Path, id: NodeId, message: &Node) -> RequestResult<Tree> {
        let (schema, validator) = (&self.snapshot.schema, self.snapshot.validity.validator());
        let state = validator.state_read_by(id);
        let paths: Vec<_> = state.into_iter().map(|id| Path::of(schema.node(id))).collect();
        let tree = match paths.is_empty() {
            true => self.snapshot.running.clone(),
            false => self.with_state(&paths).await?,
        };
        let parent = operation.parent().unwrap_or_default();
        self.job.compute(|| validator.check_message(&tree, &parent, id, message)).await??;
        Ok(tree)
    }

    /// Refuses an action on an entry or presence container of the configuration that neither is
    /// configured nor was made by the system.
    async fn require_parent(&self, action: &[Step]) -> Result<(), RpcError> {
        let schema = &self.snapshot.schema;
        let is_created = |step: &Step| {
            let node = schema.node(step.id);
            node.is_config() && (node.kind() == NodeKind::List || node.is_presence())
        };
        let Some(last) = action.iter().rposition(is_created) else { return Ok(()) };
        let parent = Path::from(&action[..=last]);
        if self.snapshot.running.get(&parent).is_some()
            || self.with_state(std::slice::from_ref(&parent)).await?.get(&parent).is_some()
        {
            return Ok(());
        }
        let message = "the node that the action is called on does not exist";
        Err(RpcError::new(ErrorTag::DataMissing, message).at(schema, &parent))
    }

    async fn with_state(&self, paths: &[Path]) -> Result<Tree, RpcError> {
        let Self { principal, job, snapshot, permissions } = *self;
        let demand = &Demand::of_paths(&snapshot.schema, paths);
        StateGathering { principal, job, snapshot, permissions, demand }
            .run(Precedence::Reported, None)
            .await
    }
}
