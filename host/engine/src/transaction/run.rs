//! The state of a transaction that is under way.

use std::sync::Arc;

use itertools::Itertools;
use wasil_data::{Path, RequestResult, RpcError, Tree};
use wasil_datastore::Author;
use wasil_instrumentation::accounts::{Account, AccountHolder};
use wasil_instrumentation::{Datastore, Fault, Proposal, Purpose, Transaction};
use wasil_store::EditInDoubt;

use super::delivery::{Applied, Stage};
use super::member::Member;
use super::route::Adjustments;
use crate::providers::Provider;
use crate::shared::Shared;

/// Gives a tree that an edit made of another without the nodes whose `when` is now false.
pub(crate) type SettleWhens<'a> = dyn Fn(&Tree, &Tree) -> RequestResult<Tree> + Sync + 'a;

/// One transaction, from the first callback to the last. It must be [finished](Self::finish).
pub(crate) struct TransactionRun {
    pub(super) shared: Arc<Shared>,
    pub(super) transaction: Transaction,
    /// Whether a fault stops the transaction. If not, it ends the instance that had it.
    pub(super) refusable: bool,
    /// Whether it may delete the nodes of a plugin that is down.
    pub(super) is_by_superuser: bool,
    /// The providers that the transaction has not concerned so far.
    pub(super) bystanders: Vec<Arc<Provider>>,
    pub(super) members: Vec<Member>,
    pub(super) adjustments: Adjustments,
    /// The edit callbacks, if they were planned for the tree that is proposed now.
    pub(super) plan: Option<Vec<Stage>>,
    /// What a rollback has to undo. None until the apply phase begins.
    pub(super) applied: Option<Vec<Vec<Applied>>>,
    /// What a member that is lost from the apply phase on leaves to its successor.
    pub(super) doubt: Option<EditInDoubt>,
    /// The plugins that added edits.
    pub(super) contributors: Vec<Arc<str>>,
}

impl TransactionRun {
    pub fn new(shared: &Arc<Shared>, proposal: Proposal) -> Self {
        Self {
            shared: Arc::clone(shared),
            refusable: proposal.purpose != Purpose::Forced,
            transaction: Transaction::new(shared.next_transaction_id(), proposal),
            bystanders: shared.snapshot().routes.providers().to_vec(),
            is_by_superuser: false,
            members: Vec::new(),
            adjustments: Adjustments::default(),
            plan: None,
            applied: None,
            doubt: None,
            contributors: Vec::new(),
        }
    }

    #[must_use]
    pub fn paid_by(self, account: &Account) -> Self {
        Self { is_by_superuser: matches!(account.holder(), AccountHolder::Superuser(_)), ..self }
    }

    pub fn transaction(&self) -> &Transaction {
        &self.transaction
    }

    /// Whether a hook has added an edit.
    pub fn has_added_edits(&self) -> bool {
        !self.contributors.is_empty()
    }

    /// Who began it, and the plugins that added edits.
    pub fn authors(&self) -> Vec<Author> {
        let plugins = self.contributors.iter().cloned().map(Author::Plugin);
        Author::of(self.transaction.actor()).into_iter().chain(plugins).unique().collect()
    }

    /// The tree that a member knows.
    pub(super) fn known_to(&self, member: &Member) -> Tree {
        if member.is_new { Tree::new() } else { self.transaction.current_tree().clone() }
    }

    /// Turns a fault into the transaction's error; or, where nobody may say no, into the end of the
    /// instance, which is then restarted and replayed.
    pub(super) fn judge(
        &self,
        member: &Member,
        fault: Fault,
        during: &str,
        about: Option<Path>,
    ) -> Result<(), RpcError> {
        let Some(instance) = member.instance() else { return Ok(()) };
        let fault = match fault {
            Fault::Refused(error) if !self.refusable => Fault::Failed(format!(
                "it refused in {during}, where it may not: {}",
                error.message
            )),
            fault => fault,
        };
        let error = member.provider.blame(instance, fault);
        match about.filter(|_| error.path.is_none()) {
            _ if !self.refusable => Ok(()),
            Some(path) => Err(error.at(self.transaction.schema(), &path)),
            None => Err(error),
        }
    }

    /// Whether validate handlers and set hooks are called at all.
    pub(super) fn consults_plugins(&self) -> bool {
        self.transaction.target() != Datastore::Candidate
            || self.shared.config.sil_validate_candidate
    }
}
