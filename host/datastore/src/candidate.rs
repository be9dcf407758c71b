//! Changes that wait for a commit.

use itertools::Itertools;
use wasil_data::{Tree, rebase};

use crate::commit::Author;
use crate::conditions::Conditions;
use crate::validity::Validity;

/// A version of running with edits that have not been committed. Each method makes a new value.
#[derive(Clone)]
pub struct Candidate {
    /// The version of running that the edits were made to.
    base: Tree,
    tree: Tree,
    /// These follow the edits, so that the next costs what it changes and not all that is uncommitted.
    conditions: Conditions,
    /// The tree as users edited it, if plugins or `when` have changed it further.
    as_authored: Option<Tree>,
    authors: Vec<Author>,
}

impl Default for Candidate {
    fn default() -> Self {
        Self::new(&Tree::new(), &Validity::default())
    }
}

impl Candidate {
    /// A candidate with no changes to `running`, which `validity` has checked.
    pub fn new(running: &Tree, validity: &Validity) -> Self {
        Self {
            base: running.clone(),
            tree: running.clone(),
            conditions: validity.conditions(),
            as_authored: None,
            authors: Vec::new(),
        }
    }

    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// The tree without what plugins and `when` did to it. A commit needs access rights for this much only.
    pub fn as_authored(&self) -> &Tree {
        self.as_authored.as_ref().unwrap_or(&self.tree)
    }

    /// Who has edited it since it was last the same as running.
    pub fn authors(&self) -> &[Author] {
        &self.authors
    }

    /// Whether it has changes that were neither committed nor discarded.
    pub fn is_modified(&self) -> bool {
        self.tree != self.base
    }

    pub fn conditions(&self) -> &Conditions {
        &self.conditions
    }

    /// This candidate after an edit. The user made it `edited`, and plugins and `when` made that `result`.
    #[must_use]
    pub fn with_edit(
        &self,
        edited: Tree,
        result: Tree,
        conditions: Conditions,
        authors: Vec<Author>,
    ) -> Self {
        let schema = conditions.validator.schema();
        let as_authored = match &self.as_authored {
            Some(earlier) => Some(rebase(schema, &self.tree, &edited, earlier)),
            None => (result != edited).then_some(edited),
        };
        let authors = self.authors.iter().cloned().chain(authors).unique().collect();
        Self { base: self.base.clone(), tree: result, conditions, as_authored, authors }
    }

    /// The same edits on a new version of running. Where both changed a node, the edit stands.
    #[must_use]
    pub fn following(&self, running: &Tree, validity: &Validity) -> Self {
        let follow = |tree: &Tree| {
            if tree == running || *tree == self.base {
                return running.clone();
            }
            let followed = rebase(validity.validator().schema(), &self.base, running, tree);
            // Should the conditions be too costly to evaluate, the next commit says so.
            let settled = self.conditions.settle(tree, &followed, None);
            settled.map_or(followed, |it| it.tree().clone())
        };
        let followed = self.carried_over(follow(&self.tree), running, validity);
        if !followed.is_modified() {
            return followed;
        }
        let (as_authored, conditions) =
            (self.as_authored.as_ref().map(follow), self.conditions.clone());
        Self { as_authored, conditions, ..followed }
    }

    /// The same edits as `tree` has them, on a version of running that may be in another schema.
    #[must_use]
    pub fn carried_over(&self, tree: Tree, running: &Tree, validity: &Validity) -> Self {
        let authors = if tree.ptr_eq(running) { Vec::new() } else { self.authors.clone() };
        Self { tree, authors, ..Self::new(running, validity) }
    }
}
