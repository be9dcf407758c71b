//! The component's exports: each finds what the plugin registered and calls it.

use std::any::Any;
use std::cell::RefCell;
use std::marker::PhantomData;

use crate::bindings::exports::{
    edit_handler, event_handler, lifecycle, migration, node_hooks, operation_handler,
    state_handler, system, timer_handler, transaction_hooks,
};
use crate::bindings::requests::{GetRequest, Invocation};
use crate::bindings::transactions::{Edit, Transaction};
use crate::bindings::types::{self, Item};
use crate::bindings::{changes, data, registration};
use crate::registrar::hooks::{Hooks, TransactionHook};
use crate::registrar::{Handlers, find};
use crate::transaction::Handle;
use crate::{
    Editor, Error, Migration, Phase, Plugin, Registrar, Result, Tree, Value, callbacks, log,
};

type Answer<T = ()> = Result<T, types::Error>;

thread_local! {
    /// A `(P, Handlers<P>)`, since a static cannot be generic.
    static INSTANCE: RefCell<Option<Box<dyn Any>>> = const { RefCell::new(None) };
}

/// Implements every exported interface for the plugin `P`.
pub struct Component<P>(PhantomData<P>);

impl<P: Plugin> Component<P> {
    /// Does nothing but name `P`.
    pub const fn is_used() {}

    fn with<T>(run: impl FnOnce(&mut P, &mut Handlers<P>) -> Result<T>) -> Answer<T> {
        let outcome = INSTANCE.with_borrow_mut(|instance| {
            match instance.as_mut().and_then(|instance| instance.downcast_mut()) {
                Some((plugin, handlers)) => run(plugin, handlers),
                None => Err(Error::failed("the plugin was called before its init")),
            }
        });
        outcome.map_err(Error::into_wit)
    }

    fn edit(id: u32, edit: &Edit, phase: Phase) -> Answer {
        Self::with(|plugin, handlers| {
            let mut handlers = find(&mut handlers.edits, id)?.iter_mut();
            handlers.try_for_each(|handle| handle(plugin, edit, phase))
        })
    }

    fn transaction_hooks<A: Copy>(
        choose: impl FnOnce(&mut Hooks<P>) -> &mut Vec<TransactionHook<P, A>>,
        transaction: &Transaction,
        argument: A,
    ) -> Answer {
        let transaction = crate::Transaction(Handle::Lent(transaction));
        Self::with(|plugin, handlers| {
            let mut hooks = choose(&mut handlers.hooks).iter_mut();
            hooks.try_for_each(|hook| hook(plugin, &transaction, argument))
        })
    }
}

/// For the calls that have nobody to refuse.
fn log_failure(what: &str, answer: Answer) {
    if let Err(error) = answer {
        log::error!("{what} failed: {}", error.message);
    }
}

impl<P: Plugin> lifecycle::Guest for Component<P> {
    fn init(registrar: &registration::Registrar) -> Answer {
        let mut registrar = Registrar::new(registrar);
        let plugin = P::init(&mut registrar).map_err(Error::into_wit)?;
        INSTANCE.set(Some(Box::new((plugin, registrar.handlers))));
        Ok(())
    }

    fn factory_defaults() -> Answer<Vec<Item>> {
        Self::with(|plugin, _| plugin.factory_defaults().map(Tree::into_wit))
    }

    fn start() -> Answer {
        Self::with(|plugin, _| plugin.start())
    }

    fn cleanup() {
        if let Some(Ok(mut instance)) = INSTANCE.take().map(Box::<dyn Any>::downcast) {
            let (plugin, _): &mut (P, Handlers<P>) = &mut instance;
            plugin.cleanup();
        }
    }
}

impl<P: Plugin> migration::Guest for Component<P> {
    fn migrate(module: String, old_revision: Option<String>, data: Vec<Item>) -> Answer<Vec<Item>> {
        let migration = Migration { module, old_revision, data: Tree::from_wit(data) };
        Self::with(|plugin, _| plugin.migrate(migration).map(Tree::into_wit))
    }
}

impl<P: Plugin> edit_handler::Guest for Component<P> {
    fn validate(id: u32, edit: &Edit) -> Answer {
        Self::edit(id, edit, Phase::Validate)
    }

    fn apply(id: u32, edit: &Edit) -> Answer {
        Self::edit(id, edit, Phase::Apply)
    }

    fn commit(id: u32, edit: &Edit) -> Answer {
        Self::edit(id, edit, Phase::Commit)
    }

    fn rollback(id: u32, edit: &Edit) -> Answer {
        Self::edit(id, edit, Phase::Rollback)
    }
}

impl<P: Plugin> state_handler::Guest for Component<P> {
    fn get(id: u32, request: &GetRequest) -> Answer<state_handler::Page> {
        let page = Self::with(|plugin, handlers| find(&mut handlers.states, id)?(plugin, request))?;
        Ok(state_handler::Page { nodes: page.nodes.into_wit(), more: page.more })
    }
}

impl<P: Plugin> operation_handler::Guest for Component<P> {
    fn validate(id: u32, call: &Invocation) -> Answer {
        Self::with(|plugin, handlers| (find(&mut handlers.operations, id)?.validate)(plugin, call))
    }

    fn invoke(id: u32, call: &Invocation) -> Answer<Vec<Item>> {
        Self::with(|plugin, handlers| (find(&mut handlers.operations, id)?.invoke)(plugin, call))
            .map(Tree::into_wit)
    }

    fn post_reply(id: u32, call: &Invocation) {
        let answer = Self::with(|plugin, handlers| {
            (find(&mut handlers.operations, id)?.post_reply)(plugin, call)
        });
        log_failure("a post-reply handler", answer);
    }
}

impl<P: Plugin> timer_handler::Guest for Component<P> {
    fn fired(token: u64) {
        log_failure("a timer", Self::with(|plugin, _| callbacks::call(plugin, token, Ok(()))));
    }
}

impl<P: Plugin> event_handler::Guest for Component<P> {
    fn ready(token: u64) {
        log_failure("an event", Self::with(|plugin, _| callbacks::call(plugin, token, Ok(()))));
    }

    fn submitted(token: u64, outcome: Answer) {
        let outcome = outcome.map_err(Error::from_wit);
        let answer = Self::with(|plugin, _| callbacks::call_last(plugin, token, outcome));
        log_failure("a submitted edit", answer);
    }
}

impl<P: Plugin> node_hooks::Guest for Component<P> {
    fn set(id: u32, edit: &Edit, editor: &changes::Editor) -> Answer {
        let editor = Editor(editor);
        Self::with(|plugin, handlers| find(&mut handlers.hooks.set, id)?(plugin, edit, &editor))
    }

    fn post_set(id: u32, edit: &Edit, editor: &changes::Editor) -> Answer {
        Self::set(id, edit, editor)
    }

    fn committed(id: u32, edit: &Edit) -> Answer {
        Self::with(|plugin, handlers| find(&mut handlers.hooks.committed, id)?(plugin, edit))
    }

    fn order(id: u32, edit: &Edit) -> Answer<u8> {
        Self::with(|plugin, handlers| find(&mut handlers.hooks.order, id)?(plugin, edit))
    }

    fn dynamic_default(id: u32, parent: &data::Node) -> Answer<Option<Value>> {
        Self::with(|plugin, handlers| {
            find(&mut handlers.hooks.dynamic_default, id)?(plugin, parent)
        })
    }
}

impl<P: Plugin> transaction_hooks::Guest for Component<P> {
    fn start(transaction: &Transaction) -> Answer {
        Self::transaction_hooks(|hooks| &mut hooks.start, transaction, ())
    }

    fn phase_complete(transaction: &Transaction, phase: Phase) -> Answer {
        Self::transaction_hooks(|hooks| &mut hooks.phase_complete, transaction, phase)
    }

    fn edit_phase_complete(transaction: &Transaction, phase: Phase) -> Answer {
        Self::transaction_hooks(|hooks| &mut hooks.edit_phase_complete, transaction, phase)
    }

    fn complete(transaction: &Transaction, succeeded: bool) {
        let answer = Self::transaction_hooks(|hooks| &mut hooks.complete, transaction, succeeded);
        log_failure("a transaction-complete hook", answer);
    }

    fn startup(transaction: &Transaction) -> Answer {
        Self::transaction_hooks(|hooks| &mut hooks.startup, transaction, ())
    }
}

impl<P: Plugin> system::Guest for Component<P> {
    fn before_load() -> Answer {
        Self::with(|plugin, handlers| (handlers.system.before_load)(plugin))
    }

    fn after_load() -> Answer {
        Self::with(|plugin, handlers| (handlers.system.after_load)(plugin))
    }

    fn groups(user: String) -> Answer<Vec<String>> {
        Self::with(|plugin, handlers| (handlers.system.groups)(plugin, &user))
    }

    fn load_config() -> Answer<Option<String>> {
        Self::with(|plugin, handlers| (handlers.system.load_config)(plugin))
    }

    fn save_config(document: String) -> Answer {
        Self::with(|plugin, handlers| (handlers.system.save_config)(plugin, &document))
    }
}
