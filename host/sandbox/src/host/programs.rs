//! `wasil:sil/programs`.

use std::sync::Arc;

use parking_lot::Mutex;
use tokio_util::task::AbortOnDropHandle;
use wasil_data::{ErrorTag, RpcError, excerpt};
use wasmtime::component::Resource;

use super::{Answer, Host, Trapping, answer};
use crate::bindings::imports::programs::{self, HostProcess, Output};
use crate::budget::Exceeded;
use crate::convert::Weight;
use crate::instance::Role;
use crate::process::{Command, Process, Progress, RunError, STDERR, STDOUT, Sink};

type Handle = Resource<Process>;

impl From<RunError> for RpcError {
    fn from(error: RunError) -> Self {
        match error {
            RunError::Exceeded(exceeded) => exceeded.into(),
            other => Self::operation_failed(other.to_string()),
        }
    }
}

impl Host {
    fn command(
        &mut self,
        program: String,
        arguments: Vec<String>,
        stdin: Vec<u8>,
    ) -> Trapping<Result<Command, RpcError>> {
        self.allowance.transfer(program.weight() + arguments.weight() + stdin.len())?;
        if !self.terms.grants.programs.iter().any(|grant| grant.allows(&program, &arguments)) {
            let line = excerpt(&[&[program], &arguments[..]].concat().join(" "));
            let message = format!("plugin {} has no grant in programs for {line}", self.terms.name);
            return Ok(Err(RpcError::new(ErrorTag::AccessDenied, message)));
        }
        let Ok(slot) = Arc::clone(&self.program_slots).try_acquire_owned() else {
            return Ok(Err(Exceeded::Programs(self.terms.limits.programs).into()));
        };
        let mut lease = self.memory.lease();
        lease.grow(stdin.len())?;
        Ok(Ok(Command { program, arguments, stdin, _slot: slot, _lease: lease }))
    }

    fn start_process(&self, command: Command, token: u64) -> Process {
        let progress = Arc::new(Mutex::new(Progress::new(self.memory.lease())));
        let announce = self.agenda.announcer(&progress, token);
        let (terms, shared) = (Arc::clone(&self.terms), Arc::clone(&progress));
        let task = tokio::spawn(async move {
            let sink =
                Sink { progress: &shared, limit: terms.limits.program_output, announce: &announce };
            let status = command.run(&terms, &sink).await;
            shared.lock().status = Some(status);
            announce();
        });
        Process { progress, _task: AbortOnDropHandle::new(task) }
    }
}

impl programs::Host for Host {
    async fn run(
        &mut self,
        program: String,
        arguments: Vec<String>,
        stdin: Vec<u8>,
    ) -> Trapping<Answer<Output>> {
        let command = match self.command(program, arguments, stdin)? {
            Ok(command) => command,
            Err(error) => return answer(Err(error)),
        };
        let progress = Mutex::new(Progress::new(self.memory.lease()));
        let sink =
            Sink { progress: &progress, limit: self.terms.limits.program_output, announce: &|| () };
        let status = command.run(&self.terms, &sink).await;
        let Progress { stdout, stderr, .. } = progress.into_inner();
        self.allowance.transfer(stdout.len() + stderr.len())?;
        answer(status.map(|status| Output { status, stdout, stderr }).map_err(RpcError::from))
    }
}

impl HostProcess for Host {
    fn spawn(
        &mut self,
        program: String,
        arguments: Vec<String>,
        stdin: Vec<u8>,
        token: u64,
    ) -> Trapping<Answer<Handle>> {
        let command = self.require(Role::Events).and(self.command(program, arguments, stdin)?);
        self.hand_out_ok(command.map(|command| self.start_process(command, token)))
    }

    fn take_stdout(&mut self, this: Handle) -> Trapping<Vec<u8>> {
        Ok(self.handles.get(&this)?.progress.lock().take(STDOUT))
    }

    fn take_stderr(&mut self, this: Handle) -> Trapping<Vec<u8>> {
        Ok(self.handles.get(&this)?.progress.lock().take(STDERR))
    }

    fn status(&mut self, this: Handle) -> Trapping<Option<Answer<i32>>> {
        let status = self.handles.get(&this)?.progress.lock().status.clone();
        status.map(|status| answer(status.map_err(RpcError::from))).transpose()
    }

    fn drop(&mut self, this: Handle) -> Trapping<()> {
        self.discard(this)
    }
}
