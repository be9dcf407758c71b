use std::cell::RefCell;
use std::rc::Rc;

use super::{Registrar, add};
use crate::bindings::transactions;
use crate::node::ConfigTarget;
use crate::{Decode, Edit, Error, Keys, Phase, Plugin, Result};

pub(crate) type Handler<P> = Box<dyn FnMut(&mut P, &transactions::Edit, Phase) -> Result>;

/// Edits. A handler is called for each changed instance of its node, and for changes to
/// descendants that have no handler of their own.
impl<P: Plugin> Registrar<'_, P> {
    /// Keeps the device in step with the node, which is all that most plugins need.
    ///
    /// `configure` is given an instance's keys and what it should now be, or none when it should be
    /// gone: the proposed content in the commit phase, and the earlier one in a rollback. It may be
    /// asked for what is already so. It gets a copy of the whole subtree, so give a long list a
    /// handler of its own.
    ///
    /// A node that is not set but has defaults is given as those: at a load, in a new list entry,
    /// and when it is deleted.
    pub fn configure<N: ConfigTarget>(
        &mut self,
        node: N,
        configure: impl FnMut(&mut P, N::Keys, Option<N::Content>) -> Result + 'static,
    ) -> Result {
        const PHASES: &[Phase] = &[Phase::Commit, Phase::Rollback];
        let for_defaults = self.handler_of_defaults(node.schema_path())?;
        let configure = Rc::new(RefCell::new(configure));
        let handle = move |plugin: &mut P, edit: &Edit<'_, N::Content, N::Keys>| {
            configure.borrow_mut()(plugin, edit.keys()?, wanted(edit, for_defaults.is_some())?)
        };
        if let Some(id) = for_defaults {
            self.add_to_handler(id, PHASES, handle.clone())?;
        }
        self.in_phases(PHASES, node, handle)
    }

    /// Accepts or refuses an edit, and changes nothing.
    ///
    /// YANG's constraints do not hold yet. When the handler reads a node that still lacks a
    /// mandatory leaf, it is skipped; it is called again when the candidate is committed.
    pub fn validate<N: ConfigTarget>(
        &mut self,
        node: N,
        validate: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>) -> Result + 'static,
    ) -> Result {
        self.in_phases(&[Phase::Validate], node, validate)
    }

    /// Reserves what an edit needs. YANG's constraints hold from here on.
    pub fn apply<N: ConfigTarget>(
        &mut self,
        node: N,
        apply: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>) -> Result + 'static,
    ) -> Result {
        self.in_phases(&[Phase::Apply], node, apply)
    }

    /// Puts an edit into effect.
    pub fn commit<N: ConfigTarget>(
        &mut self,
        node: N,
        commit: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>) -> Result + 'static,
    ) -> Result {
        self.in_phases(&[Phase::Commit], node, commit)
    }

    /// Returns to [`Edit::current`] after `apply` or `commit`. If it fails, the plugin is restarted.
    pub fn rollback<N: ConfigTarget>(
        &mut self,
        node: N,
        rollback: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>) -> Result + 'static,
    ) -> Result {
        self.in_phases(&[Phase::Rollback], node, rollback)
    }

    /// One handler for all four phases, which [`Edit::phase`] tells apart.
    pub fn edits<N: ConfigTarget>(
        &mut self,
        node: N,
        handle: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>) -> Result + 'static,
    ) -> Result {
        self.in_phases(
            &[Phase::Validate, Phase::Apply, Phase::Commit, Phase::Rollback],
            node,
            handle,
        )
    }

    fn in_phases<N: ConfigTarget>(
        &mut self,
        phases: &'static [Phase],
        node: N,
        handle: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>) -> Result + 'static,
    ) -> Result {
        let path = node.schema_path();
        let id = match self.edit_ids.get(&path) {
            Some(&id) => id,
            None => add(&mut self.handlers.edits, Vec::new(), |id| self.raw.edits(&path, id))?,
        };
        self.edit_ids.insert(path, id);
        self.add_to_handler(id, phases, handle)
    }

    /// Defaults have a handler of their own, which keeps them from the node's other handlers.
    /// None if the node has no defaults.
    fn handler_of_defaults(&mut self, path: String) -> Result<Option<usize>> {
        if let Some(&id) = self.default_ids.get(&path) {
            return Ok(Some(id));
        }
        let id = self.handlers.edits.len();
        if !self.raw.defaults_in_use(&path, u32::try_from(id)?).map_err(Error::from_wit)? {
            return Ok(None);
        }
        self.handlers.edits.push(Vec::new());
        self.default_ids.insert(path, id);
        Ok(Some(id))
    }

    fn add_to_handler<T, K>(
        &mut self,
        id: usize,
        phases: &'static [Phase],
        mut handle: impl FnMut(&mut P, &Edit<'_, T, K>) -> Result + 'static,
    ) -> Result {
        let handler: Handler<P> = Box::new(move |plugin, edit, phase| {
            // Another handler of the same node may have asked for this phase.
            if !phases.contains(&phase) {
                return Ok(());
            }
            match handle(plugin, &Edit::new(edit, phase)) {
                Err(error) if phase == Phase::Validate && error.is_incomplete() => Ok(()),
                outcome => outcome,
            }
        });
        self.handlers.edits[id].push(handler);
        let id = u32::try_from(id)?;
        phases.iter().try_for_each(|&phase| self.raw.edit_phase(id, phase).map_err(Error::from_wit))
    }
}

/// What a node should be after this phase: its content, or else its defaults if those are in use.
fn wanted<T: Decode, K: Keys>(edit: &Edit<'_, T, K>, has_defaults: bool) -> Result<Option<T>> {
    let is_commit = edit.phase() == Phase::Commit;
    let content = if is_commit { edit.proposed() } else { edit.current() }?;
    if content.is_some() || !has_defaults {
        return Ok(content);
    }
    let transaction = edit.transaction();
    let datastore = if is_commit { transaction.proposed() } else { transaction.current() };
    match datastore.get(edit.path()) {
        // It has mandatory leaves too, which are gone at an unload and before a load.
        Err(error) if error.is_incomplete() => Ok(None),
        defaults => defaults,
    }
}
