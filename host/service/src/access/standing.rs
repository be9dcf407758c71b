//! How much a user may do to the configuration as a whole.

use super::permissions::Permissions;
use super::right::Right;

/// It decides about what NACM has no rules for, such as the files that URLs name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// The user may write nothing.
    Reader,
    /// The user may write some of the configuration.
    Editor,
    /// The user may read and write everything.
    Administrator,
}

impl Permissions {
    pub fn standing(&self) -> Standing {
        let mut rights = Right::WRITES.into_iter().chain([Right::Read]);
        if self.is_unrestricted() || rights.all(|right| self.allows_throughout(right, &[])) {
            return Standing::Administrator;
        }
        let mut config = self.schema().nodes().filter(|it| it.is_config() && it.kind().is_data());
        if config.any(|it| self.may_write_some(it.id())) {
            Standing::Editor
        } else {
            Standing::Reader
        }
    }
}
