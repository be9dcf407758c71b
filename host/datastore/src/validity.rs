//! YANG's constraints, with what is known of the last valid tree.

use std::sync::Arc;

use wasil_data::validate::{Checked, Validator};
use wasil_data::{Edit, RequestResult, RpcError, Tree};
use wasil_yang::Schema;

use crate::conditions::Conditions;

/// A schema's constraints, and the indexes that make checking a tree near the last valid one quick.
#[derive(Clone)]
pub struct Validity {
    validator: Validator,
    /// This is the default until some tree has passed, which makes the next check a full one.
    checked: Checked,
}

impl Default for Validity {
    fn default() -> Self {
        Self { validator: Validator::new(Arc::default()), checked: Checked::default() }
    }
}

impl Validity {
    /// A schema's constraints. The `must`, `when` and references of `lenient_modules` only warn.
    pub fn new(schema: &Arc<Schema>, lenient_modules: &[String]) -> Self {
        let validator = Validator::lenient(Arc::clone(schema), lenient_modules.into());
        Self { validator, checked: Checked::default() }
    }

    /// The same for a schema that was compiled from the present one. What both have is not checked again.
    pub fn for_schema(&self, schema: &Arc<Schema>) -> Self {
        let lenient_modules = Arc::clone(self.validator.lenient_modules());
        let validator = Validator::lenient(Arc::clone(schema), lenient_modules);
        Self { validator, checked: self.checked.clone() }
    }

    /// Like [`for_schema`](Self::for_schema), with constraints that are compiled already.
    pub fn with_validator(&self, strict: Validator) -> Self {
        match self.validator.lenient_modules().is_empty() {
            true => Self { validator: strict, checked: self.checked.clone() },
            false => self.for_schema(strict.schema()),
        }
    }

    /// What the last check found broken in lenient modules, among what it had to look at.
    pub fn warnings(&self) -> &[RpcError] {
        self.checked.warnings()
    }

    pub fn validator(&self) -> &Validator {
        &self.validator
    }

    /// The conditions as they stand in the last valid tree.
    pub fn conditions(&self) -> Conditions {
        Conditions { validator: self.validator.clone(), settled: self.checked.indexed().clone() }
    }

    /// `after` without the nodes whose `when` has turned false. It is an error if `edit` wrote one.
    pub fn settle(&self, before: &Tree, after: &Tree, edit: Option<&Edit>) -> RequestResult<Tree> {
        self.validator.settle(&self.checked, before, after.clone(), edit)
    }

    /// Checks all of a tree that was committed, with no limit on the sum of the work.
    pub fn check_stored(&self, tree: &Tree) -> RequestResult<Self> {
        Ok(Self { validator: self.validator.clone(), checked: self.validator.check_stored(tree)? })
    }

    /// Checks `tree`, at a cost that follows how it differs from the last valid one.
    pub fn check(&self, tree: &Tree) -> RequestResult<Self> {
        let checked = self.validator.check(&self.checked, tree)?;
        Ok(Self { validator: self.validator.clone(), checked })
    }
}
