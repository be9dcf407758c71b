//! A grant on another module.

use serde::{Deserialize, Serialize};

use super::Grant;
use crate::manifest::is_name;

/// A module, by name. There is no wildcard: the operator sees each module that is reached.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String")]
pub struct ModuleGrant(String);

impl ModuleGrant {
    pub fn name(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for ModuleGrant {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        if is_name(&name) {
            Ok(Self(name))
        } else {
            Err(format!("{name:?} is not a module's name"))
        }
    }
}

impl Grant for ModuleGrant {
    fn overlap(&self, other: &Self) -> Option<Self> {
        (self == other).then(|| self.clone())
    }
}
