use super::{Registrar, add};
use crate::bindings::transactions;
use crate::node::ConfigTarget;
use crate::{Edit, Error, Phase, Plugin, Result};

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
    pub fn configure<N: ConfigTarget>(
        &mut self,
        node: N,
        mut configure: impl FnMut(&mut P, N::Keys, Option<N::Content>) -> Result + 'static,
    ) -> Result {
        self.in_phases(&[Phase::Commit, Phase::Rollback], node, move |plugin, edit| {
            let wanted =
                if edit.phase() == Phase::Commit { edit.proposed() } else { edit.current() };
            configure(plugin, edit.keys()?, wanted?)
        })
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
        mut handle: impl FnMut(&mut P, &Edit<'_, N::Content, N::Keys>) -> Result + 'static,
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
        let path = node.schema_path();
        let id = match self.edit_ids.get(&path) {
            Some(&id) => id,
            None => add(&mut self.handlers.edits, Vec::new(), |id| self.raw.edits(&path, id))?,
        };
        self.edit_ids.insert(path, id);
        self.handlers.edits[id].push(handler);
        let id = u32::try_from(id)?;
        phases.iter().try_for_each(|&phase| self.raw.edit_phase(id, phase).map_err(Error::from_wit))
    }
}
