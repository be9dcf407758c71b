//! YANG's constraints, with what is known of the last valid tree.

use std::sync::Arc;

use wasil_data::validate::{Checked, Validator};
use wasil_data::{Edit, RequestResult, Tree};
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
    /// The same for a schema that was compiled from the present one. What both have is not checked again.
    pub fn for_schema(&self, schema: &Arc<Schema>) -> Self {
        Self { validator: Validator::new(Arc::clone(schema)), checked: self.checked.clone() }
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
