use super::{Registrar, add};
use crate::bindings::registration::Scope;
use crate::bindings::{data, transactions, types};
use crate::datastore::Node;
use crate::node::{ConfigTarget, Target};
use crate::transaction::Handle;
use crate::{Edit, Editor, Encode, Error, Keys, Phase, Plugin, Result, Transaction, Value};

type SetHook<P> = Box<dyn FnMut(&mut P, &transactions::Edit, &Editor<'_>) -> Result>;
type EditHook<P, T> = Box<dyn FnMut(&mut P, &transactions::Edit) -> Result<T>>;
type DefaultHook<P> = Box<dyn FnMut(&mut P, &data::Node) -> Result<Option<Value>>>;
pub(crate) type TransactionHook<P, A> = Box<dyn FnMut(&mut P, &Transaction<'_>, A) -> Result>;

pub(crate) struct Hooks<P> {
    /// Both set and post-set hooks.
    pub set: Vec<SetHook<P>>,
    pub committed: Vec<EditHook<P, ()>>,
    pub order: Vec<EditHook<P, u8>>,
    pub dynamic_default: Vec<DefaultHook<P>>,
    pub start: Vec<TransactionHook<P, ()>>,
    pub phase_complete: Vec<TransactionHook<P, Phase>>,
    pub edit_phase_complete: Vec<TransactionHook<P, Phase>>,
    pub complete: Vec<TransactionHook<P, bool>>,
    pub startup: Vec<TransactionHook<P, ()>>,
    /// The phases that `phase_complete` has been registered for.
    phases: Vec<Phase>,
}

impl<P> Hooks<P> {
    pub fn new() -> Self {
        Self {
            set: Vec::new(),
            committed: Vec::new(),
            order: Vec::new(),
            dynamic_default: Vec::new(),
            start: Vec::new(),
            phase_complete: Vec::new(),
            edit_phase_complete: Vec::new(),
            complete: Vec::new(),
            startup: Vec::new(),
            phases: Vec::new(),
        }
    }
}

/// Hooks on a schema node.
///
/// All but `transaction_hook` run before YANG's constraints are checked, so a struct with a
/// mandatory leaf may not decode yet: [`Edit::proposed_at`] reads one leaf.
impl<P: Plugin> Registrar<'_, P> {
    /// Runs before validation when the node itself is created, deleted, moved or given a new value.
    /// It may add edits.
    pub fn set_hook<N: ConfigTarget>(
        &mut self,
        node: N,
        hook: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>, &Editor<'_>) -> Result + 'static,
    ) -> Result {
        self.add_set_hook(&node, Scope::Node, hook)
    }

    /// [`set_hook`](Self::set_hook), also when something below the node changes.
    pub fn subtree_set_hook<N: ConfigTarget>(
        &mut self,
        node: N,
        hook: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>, &Editor<'_>) -> Result + 'static,
    ) -> Result {
        self.add_set_hook(&node, Scope::Subtree, hook)
    }

    /// [`set_hook`](Self::set_hook), after the edit is validated.
    pub fn post_set_hook<N: ConfigTarget>(
        &mut self,
        node: N,
        hook: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>, &Editor<'_>) -> Result + 'static,
    ) -> Result {
        self.add_post_set_hook(&node, Scope::Node, hook)
    }

    /// [`post_set_hook`](Self::post_set_hook), also when something below the node changes.
    pub fn subtree_post_set_hook<N: ConfigTarget>(
        &mut self,
        node: N,
        hook: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>, &Editor<'_>) -> Result + 'static,
    ) -> Result {
        self.add_post_set_hook(&node, Scope::Subtree, hook)
    }

    /// Runs after the commit phase of an edit of the node, before the save.
    pub fn transaction_hook<N: ConfigTarget>(
        &mut self,
        node: N,
        hook: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>) -> Result + 'static,
    ) -> Result {
        self.add_transaction_hook(&node, Scope::Node, hook)
    }

    /// [`transaction_hook`](Self::transaction_hook), also when something below the node changes.
    pub fn subtree_transaction_hook<N: ConfigTarget>(
        &mut self,
        node: N,
        hook: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>) -> Result + 'static,
    ) -> Result {
        self.add_transaction_hook(&node, Scope::Subtree, hook)
    }

    /// Ranks an entry among the edited entries of its list: the lowest goes first.
    pub fn order_hook<N: ConfigTarget>(
        &mut self,
        list: N,
        mut rank: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>) -> Result<u8> + 'static,
    ) -> Result {
        let hook: EditHook<P, u8> =
            Box::new(move |plugin, edit| rank(plugin, &Edit::new(edit, Phase::Validate)));
        let register = |id| self.raw.order_hook(&list.schema_path(), id);
        add(&mut self.handlers.hooks.order, hook, register).map(drop)
    }

    /// Supplies a value for a leaf without a default, which its new parent lacks.
    ///
    /// The hook is given the keys and the parent. Name an untyped leaf as
    /// `Config::<Value>::new("/m:a/b")`.
    pub fn dynamic_default<N: ConfigTarget<Content: Encode>>(
        &mut self,
        leaf: N,
        mut supply: impl FnMut(&mut P, N::Keys, &Node<'_>) -> Result<Option<N::Content>> + 'static,
    ) -> Result {
        let hook: DefaultHook<P> = Box::new(move |plugin, parent| {
            let keys = N::Keys::from_keys(&parent.keys())?;
            let content = supply(plugin, keys, &Node(Handle::Lent(parent)))?;
            Ok(content.and_then(|content| content.value()))
        });
        let register = |id| self.raw.dynamic_default(&leaf.schema_path(), id);
        add(&mut self.handlers.hooks.dynamic_default, hook, register).map(drop)
    }

    fn add_set_hook<T, K>(
        &mut self,
        node: &impl Target,
        scope: Scope,
        hook: impl FnMut(&mut P, &Edit<'_, T, K>, &Editor<'_>) -> Result + 'static,
    ) -> Result {
        let register = |id| self.raw.set_hook(&node.schema_path(), scope, id);
        add(&mut self.handlers.hooks.set, erase_types(hook), register).map(drop)
    }

    fn add_post_set_hook<T, K>(
        &mut self,
        node: &impl Target,
        scope: Scope,
        hook: impl FnMut(&mut P, &Edit<'_, T, K>, &Editor<'_>) -> Result + 'static,
    ) -> Result {
        let register = |id| self.raw.post_set_hook(&node.schema_path(), scope, id);
        add(&mut self.handlers.hooks.set, erase_types(hook), register).map(drop)
    }

    fn add_transaction_hook<T, K>(
        &mut self,
        node: &impl Target,
        scope: Scope,
        mut hook: impl FnMut(&mut P, &Edit<'_, T, K>) -> Result + 'static,
    ) -> Result {
        let hook: EditHook<P, ()> =
            Box::new(move |plugin, edit| hook(plugin, &Edit::new(edit, Phase::Commit)));
        let register = |id| self.raw.transaction_hook(&node.schema_path(), scope, id);
        add(&mut self.handlers.hooks.committed, hook, register).map(drop)
    }
}

fn erase_types<P, T, K>(
    mut hook: impl FnMut(&mut P, &Edit<'_, T, K>, &Editor<'_>) -> Result + 'static,
) -> SetHook<P> {
    Box::new(move |plugin, edit, editor| hook(plugin, &Edit::new(edit, Phase::Validate), editor))
}

/// Hooks on a whole transaction.
impl<P: Plugin> Registrar<'_, P> {
    /// Runs first of all.
    pub fn transaction_start(
        &mut self,
        mut hook: impl FnMut(&mut P, &Transaction<'_>) -> Result + 'static,
    ) -> Result {
        let hook = Box::new(move |plugin: &mut P, transaction: &Transaction<'_>, ()| {
            hook(plugin, transaction)
        });
        join(&mut self.handlers.hooks.start, hook, || self.raw.transaction_start())
    }

    /// Runs last of all, and is told whether the transaction succeeded. An error goes to the log.
    ///
    /// This is the place for what cannot be rolled back.
    pub fn transaction_complete(
        &mut self,
        hook: impl FnMut(&mut P, &Transaction<'_>, bool) -> Result + 'static,
    ) -> Result {
        join(&mut self.handlers.hooks.complete, Box::new(hook), || self.raw.transaction_complete())
    }

    /// Runs after one phase of a `commit`: validate, apply, commit or rollback complete.
    pub fn phase_complete(
        &mut self,
        phase: Phase,
        mut hook: impl FnMut(&mut P, &Transaction<'_>) -> Result + 'static,
    ) -> Result {
        let hooks = &mut self.handlers.hooks;
        if !hooks.phases.contains(&phase) {
            self.raw.phase_complete(phase).map_err(Error::from_wit)?;
            hooks.phases.push(phase);
        }
        hooks.phase_complete.push(Box::new(move |plugin, transaction, completed| {
            if completed == phase { hook(plugin, transaction) } else { Ok(()) }
        }));
        Ok(())
    }

    /// Runs after each phase of any transaction.
    pub fn edit_phase_complete(
        &mut self,
        hook: impl FnMut(&mut P, &Transaction<'_>, Phase) -> Result + 'static,
    ) -> Result {
        let hooks = &mut self.handlers.hooks.edit_phase_complete;
        join(hooks, Box::new(hook), || self.raw.edit_phase_complete())
    }

    /// Runs before the startup datastore changes.
    pub fn startup_hook(
        &mut self,
        mut hook: impl FnMut(&mut P, &Transaction<'_>) -> Result + 'static,
    ) -> Result {
        let hook = Box::new(move |plugin: &mut P, transaction: &Transaction<'_>, ()| {
            hook(plugin, transaction)
        });
        join(&mut self.handlers.hooks.startup, hook, || self.raw.startup_hook())
    }
}

/// Adds a hook to those that share one call from the server.
fn join<P, A>(
    hooks: &mut Vec<TransactionHook<P, A>>,
    hook: TransactionHook<P, A>,
    register: impl FnOnce() -> Result<(), types::Error>,
) -> Result {
    if hooks.is_empty() {
        register().map_err(Error::from_wit)?;
    }
    hooks.push(hook);
    Ok(())
}
