//! What the engine calls.

use std::sync::Arc;

use async_trait::async_trait;
use wasil_data::{Cursor, ErrorTag, RpcError, Tree};
use wasil_yang::value::Value;
use wasil_yang::{NodeId, Schema};

use crate::edit::Batch;
use crate::editor::Editor;
use crate::operation::{Call, Reply};
use crate::registration::{Handler, Registration};
use crate::state::{StateReply, StateRequest};
use crate::transaction::{Phase, Transaction};

/// One running instance of a plugin, or one connection of a sub-agent.
///
/// Its life is [`init`](Self::init), the configuration as `load` edits, [`start`](Self::start), and
/// at last [`cleanup`](Self::cleanup) and [`stop`](Self::stop). It is called only for what it
/// registered. Reads and operations may arrive at any time, also between the phases of a
/// transaction. The engine sets no time limit, so every method must keep a deadline of its own.
#[async_trait]
pub trait Instrumentation: Send + Sync {
    /// Fills in a [`Host::registration`](crate::Host::registration).
    async fn init(&self) -> Result<Registration, Fault>;

    /// Top-level nodes for modules that have no configuration yet.
    async fn factory_defaults(&self) -> Result<Tree, Fault> {
        Ok(Tree::new())
    }

    /// The data in the new schema, or none if the plugin has no migration.
    async fn migrate(&self, _migration: Migration) -> Result<Option<Tree>, Fault> {
        Ok(None)
    }

    /// After the configuration has loaded.
    async fn start(&self) -> Result<(), Fault> {
        Ok(())
    }

    /// At unload, upgrade and shutdown, but not after a failure.
    async fn cleanup(&self) {}

    /// Last of all, however the instance ended, and perhaps more than once: cancels its timers and
    /// frees what it holds.
    fn stop(&self) {}

    /// One phase of the batch's edits, in order, up to the first fault.
    async fn edit(&self, phase: Phase, batch: Batch) -> Result<(), BatchFault>;

    /// One hook for each of the batch's edits, in order, up to the first fault.
    async fn node_hook(&self, _hook: NodeHook, _batch: Batch) -> Result<(), BatchFault> {
        Ok(())
    }

    /// The set-order hook: a rank for each of the batch's list entries. The lowest goes first.
    async fn order(&self, batch: Batch) -> Result<Vec<u8>, BatchFault> {
        Ok(vec![u8::MAX; batch.calls.len()])
    }

    /// A value, or none, for each call.
    async fn dynamic_defaults(
        &self,
        _transaction: Transaction,
        calls: Vec<DefaultCall>,
    ) -> Result<Vec<Option<Value>>, BatchFault> {
        Ok(vec![None; calls.len()])
    }

    async fn transaction_hook(
        &self,
        _hook: TransactionHook,
        _transaction: Transaction,
    ) -> Result<(), Fault> {
        Ok(())
    }

    /// No further call will name this transaction. Unlike [`TransactionHook::Complete`], this
    /// needs no registration and is not meant for the plugin's own code.
    fn release(&self, _transaction: &Transaction) {}

    /// One page of state.
    async fn get(&self, request: StateRequest) -> Result<StateReply, Fault>;

    /// Validates and invokes an rpc or action. While it waits to answer, other calls go on.
    async fn invoke(&self, call: Call) -> Result<Reply, Fault>;

    async fn post_reply(&self, _call: Call) -> Result<(), Fault> {
        Ok(())
    }

    /// The system role: before the saved configuration loads.
    async fn before_load(&self) -> Result<(), Fault> {
        Ok(())
    }

    /// The system role: after the saved configuration has loaded.
    async fn after_load(&self) -> Result<(), Fault> {
        Ok(())
    }

    /// The system role: further NACM groups of a user who has just logged in.
    async fn groups(&self, _user: String) -> Result<Vec<String>, Fault> {
        Ok(Vec::new())
    }

    /// The system role: a `<config>` document to boot from.
    async fn load_config(&self) -> Result<Option<String>, Fault> {
        Ok(None)
    }

    /// The system role: the `<config>` document that the server has saved.
    async fn save_config(&self, _document: String) -> Result<(), Fault> {
        Ok(())
    }

    /// What this instance has used. It must not wait for a call in progress.
    fn usage(&self) -> Usage {
        Usage::default()
    }
}

/// Why a call did not succeed.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Fault {
    /// The instance said no, and is well.
    #[error("{}", .0.message)]
    Refused(RpcError),
    /// It trapped, ran out of a budget or was cut off, and is not called again. The text is the
    /// cause, without the plugin's name.
    #[error("{0}")]
    Failed(String),
}

impl From<RpcError> for Fault {
    fn from(error: RpcError) -> Self {
        Self::Refused(error)
    }
}

impl Fault {
    /// A refusal of something that the instance does not do.
    pub fn unsupported(what: &str) -> Self {
        RpcError::new(ErrorTag::OperationNotSupported, format!("{what} is not supported")).into()
    }
}

/// The call at which a batch stopped. Those before it succeeded.
#[derive(Clone, Debug)]
pub struct BatchFault {
    pub index: usize,
    pub fault: Fault,
}

impl From<Fault> for BatchFault {
    fn from(fault: Fault) -> Self {
        Self { index: 0, fault }
    }
}

/// A hook on a schema node.
#[derive(Clone)]
pub enum NodeHook {
    Set(Editor),
    PostSet(Editor),
    /// Yuma's transaction hook: after the commit phase, before the save.
    Committed,
}

/// A hook on a whole transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransactionHook {
    Start,
    /// After a phase of a `commit`.
    PhaseComplete(Phase),
    /// After a phase of any transaction.
    EditPhaseComplete(Phase),
    Complete {
        succeeded: bool,
    },
    /// Before the startup datastore changes.
    Startup,
}

/// A new node that lacks a leaf or leaf-list with a dynamic default.
#[derive(Clone, Debug)]
pub struct DefaultCall {
    pub handler: Handler,
    pub parent: Cursor,
    pub leaf: NodeId,
}

/// Data that no longer fits its module.
#[derive(Clone, Debug)]
pub struct Migration {
    pub module: String,
    pub old_revision: Option<String>,
    /// The schema that `data` is in. The result is in that of the [`Host`](crate::Host).
    pub old_schema: Arc<Schema>,
    /// The module's nodes, from the top level down.
    pub data: Tree,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub calls: u64,
    pub fuel: u64,
    /// In bytes.
    pub memory: u64,
}
