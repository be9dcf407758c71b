//! What a user may be allowed to do to a node.

/// RFC 8341's access operations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Right {
    Create,
    Read,
    Update,
    Delete,
    Exec,
}

impl Right {
    pub const ALL: [Self; 5] = [Self::Create, Self::Read, Self::Update, Self::Delete, Self::Exec];
    pub const WRITES: [Self; 3] = [Self::Create, Self::Update, Self::Delete];

    pub fn name(self) -> &'static str {
        match self {
            Self::Create => "create",
            Self::Read => "read",
            Self::Update => "update",
            Self::Delete => "delete",
            Self::Exec => "exec",
        }
    }

    pub fn is_write(self) -> bool {
        Self::WRITES.contains(&self)
    }
}
