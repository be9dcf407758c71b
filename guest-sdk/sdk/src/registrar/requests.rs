use super::{Registrar, add};
use crate::bindings::requests::{GetRequest, Invocation};
use crate::node::{ConfigTarget, OperationTarget, StateListTarget, StateTarget, Target};
use crate::paging::Pager;
use crate::{Call, Error, Get, Page, Plugin, Reply, Result, Tree};

pub(crate) type StateHandler<P> = Box<dyn FnMut(&mut P, &GetRequest) -> Result<Page>>;

type Step<P, T> = Box<dyn FnMut(&mut P, &Invocation) -> Result<T>>;

pub(crate) struct OperationHandlers<P> {
    pub validate: Step<P, ()>,
    pub invoke: Step<P, Tree>,
    pub post_reply: Step<P, ()>,
}

/// State. A handler answers for its node and for descendants that have no handler of their own.
/// On a configuration node, what it returns is merged with what is configured.
impl<P: Plugin> Registrar<'_, P> {
    /// Supplies a container or a leaf, or none if it does not exist now.
    pub fn state<N: StateTarget>(
        &mut self,
        node: N,
        mut get: impl FnMut(&mut P, &Get<'_, N::Keys>) -> Result<Option<N::Content>> + 'static,
    ) -> Result {
        let name = name(&node);
        self.state_page(node, move |plugin, request| {
            let mut nodes = Tree::new();
            nodes.push_all(&name, get(plugin, request)?);
            Ok(Page::new(nodes, false))
        })
    }

    /// Supplies the entries of a list or leaf-list: a `Vec`, or an iterator that makes them as they
    /// are needed. The SDK does the paging.
    pub fn state_list<N: StateListTarget, I: IntoIterator<Item = N::Entry> + 'static>(
        &mut self,
        node: N,
        mut get: impl FnMut(&mut P, &Get<'_, N::Keys>) -> Result<I> + 'static,
    ) -> Result {
        let mut pager = Pager::new(name(&node));
        self.state_page(node, move |plugin, request| {
            pager.answer(request, || Ok(get(plugin, request)?.into_iter()))
        })
    }

    /// Supplies any node a page at a time, by [`Get::after`] and [`Get::max_entries`].
    pub fn state_page<N: Target>(
        &mut self,
        node: N,
        mut get: impl FnMut(&mut P, &Get<'_, N::Keys>) -> Result<Page> + 'static,
    ) -> Result {
        let handler: StateHandler<P> = Box::new(move |plugin, raw| get(plugin, &Get::new(raw)));
        add(&mut self.handlers.states, handler, |id| self.raw.state(&node.schema_path(), id))?;
        Ok(())
    }

    /// Says that the state handler of a configuration node, which is registered first, reports all
    /// that is in use of it. What it leaves out, defaults too, is then left out of operational.
    pub fn reports_in_use(&mut self, node: impl ConfigTarget) -> Result {
        self.raw.reports_in_use(&node.schema_path()).map_err(Error::from_wit)
    }
}

/// RPCs and actions. The input has been checked and has its defaults.
impl<P: Plugin> Registrar<'_, P> {
    /// Carries out an operation and returns its output.
    pub fn operation<N: OperationTarget>(
        &mut self,
        node: N,
        mut invoke: impl FnMut(&mut P, N::Input, &Call<'_, N::Keys>) -> Result<N::Output> + 'static,
    ) -> Result {
        self.steps_of(&node)?.invoke =
            step::<P, N, _>(move |plugin, input, call| invoke(plugin, input, call).map(Tree::of));
        Ok(())
    }

    /// Starts a slow operation. The handler keeps the [`Reply`] and sends it from a later call.
    pub fn deferred_operation<N: OperationTarget>(
        &mut self,
        node: N,
        mut start: impl FnMut(&mut P, N::Input, &Call<'_, N::Keys>, Reply<N::Output>) -> Result
        + 'static,
    ) -> Result {
        self.steps_of(&node)?.invoke = step::<P, N, _>(move |plugin, input, call| {
            start(plugin, input, call, call.defer()).map(|()| Tree::new())
        });
        Ok(())
    }

    /// Accepts or refuses a call before it is carried out.
    pub fn validate_operation<N: OperationTarget>(
        &mut self,
        node: N,
        validate: impl FnMut(&mut P, N::Input, &Call<'_, N::Keys>) -> Result + 'static,
    ) -> Result {
        self.steps_of(&node)?.validate = step::<P, N, _>(validate);
        Ok(())
    }

    /// Runs after a successful reply has been sent. An error goes to the log.
    pub fn post_reply<N: OperationTarget>(
        &mut self,
        node: N,
        post_reply: impl FnMut(&mut P, N::Input, &Call<'_, N::Keys>) -> Result + 'static,
    ) -> Result {
        self.steps_of(&node)?.post_reply = step::<P, N, _>(post_reply);
        Ok(())
    }

    fn steps_of(&mut self, node: &impl Target) -> Result<&mut OperationHandlers<P>> {
        let path = node.schema_path();
        let id = match self.operation_ids.get(&path) {
            Some(&id) => id,
            None => {
                let steps = OperationHandlers {
                    validate: Box::new(|_, _| Ok(())),
                    invoke: Box::new(|_, _| Ok(Tree::new())),
                    post_reply: Box::new(|_, _| Ok(())),
                };
                add(&mut self.handlers.operations, steps, |id| self.raw.operation(&path, id))?
            }
        };
        self.operation_ids.insert(path, id);
        Ok(&mut self.handlers.operations[id])
    }
}

fn step<P, N: OperationTarget, T>(
    mut run: impl FnMut(&mut P, N::Input, &Call<'_, N::Keys>) -> Result<T> + 'static,
) -> Step<P, T> {
    Box::new(move |plugin, raw| {
        let call = Call::new(raw);
        run(plugin, call.input()?, &call)
    })
}

fn name(node: &impl Target) -> String {
    node.schema_path().rsplit('/').next().unwrap_or_default().to_owned()
}
